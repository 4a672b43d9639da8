// Json.cpp: our own JSON report, and SARIF. docs/review.md describes both.
#include "memsafe/report/Review.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/JSON.h>

namespace json = llvm::json;

namespace memsafe {
namespace {

constexpr int ReportFormat = 1;

std::string written(const json::Value &Document) {
  std::string Text;
  llvm::raw_string_ostream Stream(Text);
  json::OStream(Stream, 1).value(Document);
  return Text + '\n';
}

json::Object located(const Location &Where) {
  return json::Object{{"file", asUtf8(Where.File)}, {"line", Where.Line}, {"column", Where.Column}};
}

json::Object describe(const Finding &It) {
  json::Object Result = located(It.Where);
  Result["decision"] = Verdicts[It.Verdict];
  Result["reason"] = asUtf8(It.Reason);
  for (auto [Key, Text] : {std::pair{"function", &It.Function},
                           {"expression", &It.Expression},
                           {"form", &It.Form},
                           {"pass", &It.Pass},
                           {"obstacle", &It.Obstacle},
                           {"advice", &It.Advice}})
    if (!Text->empty())
      Result[Key] = asUtf8(*Text);
  if (!It.Expression.empty())
    Result["access"] = It.Writes ? "write" : "read";
  return Result;
}

std::string uriOf(llvm::StringRef Path) {
  std::string Uri = Path.starts_with("/") ? "file://" : "";
  for (char C : Path)
    Uri += llvm::isAlnum(C) || llvm::StringRef("/-._~").contains(C)
               ? std::string(1, C)
               : fmt::format("%{:02X}", static_cast<unsigned char>(C));
  return Uri;
}

json::Object sarifLocation(const Location &Where, const Sources &Texts) {
  llvm::StringRef Line = Texts.line(Where);
  std::string Before = asUtf8(Line.take_front(Where.Column - 1));
  int64_t Column = Line.empty()
                       ? Where.Column
                       : 1 + llvm::count_if(Before, [](char C) { return (C & 0xc0) != 0x80; });
  json::Object Region{{"startLine", std::max(Where.Line, 1U)},
                      {"startColumn", std::max<int64_t>(Column, 1)}};
  return json::Object{{"physicalLocation",
                       json::Object{{"artifactLocation", json::Object{{"uri", uriOf(Where.File)}}},
                                    {"region", std::move(Region)}}}};
}

json::Object message(const std::string &Text) { return json::Object{{"text", asUtf8(Text)}}; }

class SarifRun {
public:
  void add(const Review &File) {
    for (const Finding &It : File.Findings) {
      bool Alone = It.Verdict + 1 == Verdicts.size();
      std::string Rule = Alone ? "not-instrumented" : Verdicts[It.Verdict];
      std::string What = It.Expression.empty() ? "" : It.Expression + ": ";
      json::Object Result = result(Rule, What + It.explanation(), It.Where, File.Texts,
                                   fmt::format("An access that is {}.", Verdicts[It.Verdict]));
      Result["kind"] = Alone ? "fail" : "informational";
      Result["level"] = Alone ? "warning" : "none";
      Results.push_back(std::move(Result));
    }
    for (const Fault &It : File.Faults) {
      json::Object Result = result(It.Kind, It.Details, It.Where, File.Texts,
                                   fmt::format("A certain error of the kind {}.", It.Kind));
      Result["level"] = "error";
      if (It.Note) {
        json::Object Related = sarifLocation(It.Note->first, File.Texts);
        Related["message"] = message(It.Note->second);
        Result["relatedLocations"] = json::Array{std::move(Related)};
      }
      Results.push_back(std::move(Result));
    }
  }

  json::Object finish() {
    json::Array Described;
    for (const auto &[Rule, Summary] : Rules)
      Described.push_back(json::Object{{"id", Rule}, {"shortDescription", message(Summary)}});
    json::Object Driver{
        {"name", "memsafe-rewrite"}, {"version", MEMSAFE_VERSION}, {"rules", std::move(Described)}};
    return json::Object{{"tool", json::Object{{"driver", std::move(Driver)}}},
                        {"columnKind", "unicodeCodePoints"},
                        {"results", std::move(Results)}};
  }

private:
  json::Object result(const std::string &Rule, const std::string &Text, const Location &Where,
                      const Sources &Texts, const std::string &Summary) {
    Rules.try_emplace(Rule, Summary);
    // Brackets would make a link, and braces a placeholder.
    std::string Plain;
    for (char C : Text)
      Plain += C == '[' || C == ']' || C == '\\' ? std::string{'\\', C}
                                                 : std::string(C == '{' || C == '}' ? 2 : 1, C);
    return json::Object{{"ruleId", Rule},
                        {"message", message(Plain)},
                        {"locations", json::Array{sarifLocation(Where, Texts)}}};
  }

  std::map<std::string, std::string> Rules;
  json::Array Results;
};

} // namespace

std::string jsonReport(const std::vector<Review> &Files) {
  json::Array Units;
  for (const Review &File : Files) {
    json::Array Accesses, Errors;
    for (const Finding &It : File.Findings)
      Accesses.push_back(describe(It));
    for (const Fault &It : File.Faults) {
      json::Object Error = located(It.Where);
      Error["kind"] = It.Kind;
      Error["details"] = asUtf8(It.Details);
      Error["function"] = asUtf8(It.Function);
      Errors.push_back(std::move(Error));
    }
    Units.push_back(json::Object{{"file", asUtf8(File.Name)},
                                 {"accesses", std::move(Accesses)},
                                 {"errors", std::move(Errors)}});
  }
  return written(json::Object{{"version", ReportFormat}, {"files", std::move(Units)}});
}

std::string sarifReport(const std::vector<Review> &Files) {
  SarifRun Run;
  for (const Review &File : Files)
    Run.add(File);
  return written(json::Object{{"version", "2.1.0"},
                              {"$schema", "https://json.schemastore.org/sarif-2.1.0.json"},
                              {"runs", json::Array{Run.finish()}}});
}

} // namespace memsafe
