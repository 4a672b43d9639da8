// Text.cpp: the reports that are read in a terminal or an editor.
#include "memsafe/support/Text.h"
#include "memsafe/report/Review.h"

#include <fmt/format.h>

namespace memsafe {
namespace {

std::string placeOf(const Location &Where) {
  return fmt::format("{}:{}:{}:", printable(Where.File), Where.Line, Where.Column);
}

std::string quoted(const Location &Where, const Sources &Texts, bool Coloured) {
  llvm::StringRef Line = Texts.line(Where);
  if (Line.empty())
    return "";
  std::string Indent;
  for (char C : asUtf8(Line.take_front(Where.Column - 1)))
    if ((C & 0xc0) != 0x80)
      Indent += C == '\t' ? '\t' : ' ';
  return fmt::format("{:>5} | {}\n      | {}{}\n", Where.Line, printable(Line), Indent,
                     Coloured ? "\x1b[1;32m^\x1b[0m" : "^");
}

} // namespace

std::string diagnostic(const Fault &It, const Sources &Texts, bool Coloured) {
  auto Paint = [&](const char *Colour, const std::string &Text) {
    return Coloured ? fmt::format("\x1b[{}m{}\x1b[0m", Colour, Text) : Text;
  };
  std::string Text =
      fmt::format("{} {} {}: {} [memsafe]\n{}", Paint("1", placeOf(It.Where)),
                  Paint("1;31", "error:"), It.Kind, It.Details, quoted(It.Where, Texts, Coloured));
  if (It.Note)
    Text += fmt::format("{} {} {}\n{}", Paint("1", placeOf(It.Note->first)), Paint("1;36", "note:"),
                        It.Note->second, quoted(It.Note->first, Texts, Coloured));
  return Text;
}

std::string textReport(const std::vector<Review> &Files) {
  std::string Text;
  for (const Review &File : Files) {
    for (const Finding &It : File.Findings) {
      std::string What =
          It.Expression.empty()
              ? ""
              : fmt::format("{} of {}: ", It.Writes ? "write" : "read", printable(It.Expression));
      Text += fmt::format("{} {}: {}{}\n", placeOf(It.Where), Verdicts[It.Verdict], What,
                          It.explanation());
    }
    for (const Fault &It : File.Faults)
      Text += diagnostic(It, File.Texts, false);
  }
  return Text;
}

} // namespace memsafe
