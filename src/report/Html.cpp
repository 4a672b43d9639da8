// Html.cpp: one page with a chart of each function, and the source beside what it has become.
#include "memsafe/report/Review.h"
#include "memsafe/support/Text.h"

#include <fmt/format.h>
#include <llvm/ADT/MapVector.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/raw_ostream.h>

#include <numeric>

namespace memsafe {
namespace {

#include "Page.inc"

std::string escaped(llvm::StringRef Text) {
  std::string Result;
  llvm::raw_string_ostream Stream(Result);
  llvm::printHTMLEscaped(asUtf8(printable(Text)), Stream);
  return Result;
}

using Place = std::pair<std::string, unsigned>; ///< The name of a file as a C literal, and a line.

std::string literalFor(llvm::StringRef Name) {
  Name.consume_front("./");
  return quoteC(Name);
}

/// The lines of the output that stand for each line of a source, going by its #line directives.
std::map<Place, std::string> rewrittenLines(llvm::StringRef Output) {
  std::map<Place, std::string> Lines;
  Place At;
  for (llvm::StringRef Line : llvm::split(Output, '\n')) {
    llvm::StringRef Rest = Line = Line.rtrim('\r');
    if (Rest.consume_front("#line ") && !Rest.consumeInteger(10, At.second)) {
      if (Rest.consume_front(" \"./") || Rest.consume_front(" \""))
        At.first = '"' + Rest.str();
      continue;
    }
    std::string &Text = Lines[At];
    Text += (Text.empty() ? "" : "\n") + escaped(Line);
    ++At.second;
  }
  return Lines;
}

class Page {
public:
  std::string write(const std::vector<Review> &Files) {
    for (const Review &File : Files)
      add(File);
    std::string Filters;
    for (auto [Index, Name] : llvm::enumerate(Verdicts))
      Filters += fmt::format("<label class=\"v{0}\"><input type=\"checkbox\" data-verdict=\"v{0}\" "
                             "checked> {1} ({2})</label>\n",
                             Index, Name, Totals[Index]);
    return fmt::format(
        "{}<header><h1>memsafe report</h1>\n{}"
        "<label><input type=\"checkbox\" id=\"brief\"> only lines with accesses</label>\n"
        "<input type=\"search\" id=\"function\" placeholder=\"function\" aria-label=\"function\">\n"
        "</header>\n<main>\n<p id=\"empty\" hidden>No access matches.</p>\n{}</main>\n{}",
        PageHead, Filters, Body, PageFoot);
  }

private:
  using Counts = std::array<size_t, Verdicts.size()>;
  using Notes = std::map<unsigned, std::string>; ///< By line.

  std::string anchor(const Location &Where) {
    auto Found = Numbers.try_emplace({Units, Where.File}, Numbers.size()).first;
    return fmt::format("f{}-{}", Found->second, Where.Line);
  }

  void add(const Review &File) {
    ++Units;
    std::map<std::string, Notes> ByFile = {{File.Name, {}}};
    for (const Fault &It : File.Faults)
      ByFile[It.Where.File][It.Where.Line] +=
          fmt::format("<div class=\"note error\" data-function=\"{}\"><b>error: {}</b> {}</div>",
                      escaped(It.Function), It.Kind, escaped(It.Details));
    for (const Finding &It : File.Findings) {
      ++Totals[It.Verdict];
      ByFile[It.Where.File][It.Where.Line] += fmt::format(
          "<div class=\"note v{}\" data-function=\"{}\"><b>{}</b> <code>{}</code> {}</div>",
          It.Verdict, escaped(It.Function), Verdicts[It.Verdict], escaped(It.Expression),
          escaped(It.explanation()));
    }
    chart(File);
    std::map<Place, std::string> Rewritten = rewrittenLines(File.Rewritten);
    for (const auto &[Name, Its] : ByFile)
      listing(Name, File.Texts.lines(Name), Its, Rewritten);
  }

  void chart(const Review &File) {
    llvm::MapVector<llvm::StringRef, std::pair<Location, Counts>> Functions;
    size_t Longest = 1;
    auto Total = [](const Counts &Its) {
      return std::accumulate(Its.begin(), Its.end(), size_t{0});
    };
    for (const Finding &It : File.Findings) {
      Counts &Its = Functions.insert({It.Function, {It.Where, {}}}).first->second.second;
      ++Its[It.Verdict];
      Longest = std::max(Longest, Total(Its));
    }
    Body += fmt::format("<h2>Functions of {}</h2>\n<table class=\"chart\"><thead><tr><th>Function"
                        "<th>Accesses<th>Decisions</thead><tbody>\n",
                        escaped(File.Name));
    for (const auto &[Name, Its] : Functions) {
      Body += fmt::format(
          "<tr data-function=\"{}\"><td><a href=\"#{}\">{}</a><td>{}<td><div class=\"bar\">",
          escaped(Name), anchor(Its.first), Name.empty() ? "(left alone)" : escaped(Name),
          Total(Its.second));
      for (auto [Index, Count] : llvm::enumerate(Its.second))
        if (Count)
          Body +=
              fmt::format("<i class=\"v{}\" style=\"width:{:.2f}%\" title=\"{} {}\"></i>", Index,
                          100.0 * static_cast<double>(Count) / static_cast<double>(Longest), Count,
                          Verdicts[Index]);
      Body += "</div>\n";
    }
    Body += "</tbody></table>\n";
  }

  void listing(const std::string &Name, const std::vector<std::string> &Lines, Notes Rest,
               const std::map<Place, std::string> &Rewritten) {
    Body += fmt::format("<h2>{}</h2>\n<table class=\"code\"><thead><tr><th><th>Original"
                        "<th>Rewritten</thead><tbody>\n",
                        escaped(Name));
    for (unsigned Line = 1; Line <= Lines.size(); ++Line)
      Rest.try_emplace(Line);
    for (const auto &[Line, Its] : Rest) {
      std::string Before = Line - 1 < Lines.size() ? escaped(Lines[Line - 1]) : "";
      auto Found = Rewritten.find({literalFor(Name), Line});
      const std::string &After = Found == Rewritten.end() ? Before : Found->second;
      Body += fmt::format("<tr id=\"{}\"{}><td>{}<td>{}{}<td>{}</tr>\n", anchor({Name, Line, 0}),
                          After == Before ? "" : " class=\"changed\"", Line, Before, Its, After);
    }
    Body += "</tbody></table>\n";
  }

  std::string Body;
  Counts Totals = {};
  size_t Units = 0;
  std::map<std::pair<size_t, std::string>, size_t> Numbers;
};

} // namespace

std::string htmlReport(const std::vector<Review> &Files) { return Page().write(Files); }

} // namespace memsafe
