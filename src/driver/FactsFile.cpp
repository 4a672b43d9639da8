#include "memsafe/driver/FactsFile.h"

#include "memsafe/plan/Stored.h"
#include "memsafe/support/Failure.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/MemoryBuffer.h>

#include <filesystem>

namespace json = llvm::json;

namespace memsafe {
namespace {

namespace fs = std::filesystem;

constexpr int FactsFormat = 1;

/// A source's path from the directory of the facts, so that both can move. JSON holds only UTF-8.
std::string keyOf(const std::string &Facts, const Unit &File, const std::string &Name) {
  fs::path Source = fs::weakly_canonical(fs::absolute(fs::path(File.input().Directory) / Name));
  std::string Key =
      Source.lexically_proximate(fs::weakly_canonical(fs::absolute(Facts)).parent_path()).string();
  return json::isUTF8(Key) ? Key : "//" + llvm::toHex(Key);
}

fs::path pathOf(const std::string &Facts, llvm::StringRef Key) {
  std::string Name = Key.str();
  if (Key.consume_front("//"))
    llvm::tryGetFromHex(Key, Name);
  return fs::weakly_canonical(fs::absolute(Facts)).parent_path() / Name;
}

/// All that changes which checks there are.
std::string optionsOf(const Settings &Given) {
  return fmt::format("disable={} subobject={} only-tainted={} exclude={}",
                     fmt::join(Given.Plan.Disabled, ","), Given.Model.Subobjects,
                     Given.Plan.OnlyTainted, fmt::join(Given.Model.ExcludedFunctions, ","));
}

std::string textOf(const json::Value &It) {
  std::string Text;
  llvm::raw_string_ostream(Text) << It;
  return Text;
}

json::Value entryOf(const Rewritten &It) {
  json::Array Functions;
  for (const FunctionPlan &Plan : It.Plans)
    Functions.push_back(store(Plan));
  json::Object Skipped;
  for (const auto &[Name, Reason] : It.Modelled.Skipped)
    Skipped[Name] = Reason;
  return json::Object{{"model", digestOf(It.Code)},
                      {"skipped", std::move(Skipped)},
                      {"slots", json::Array(It.Modelled.KeepSlots)},
                      {"functions", std::move(Functions)}};
}

class FactsReader {
public:
  explicit FactsReader(const std::string &Path) : Path(Path), Document(parse(Path)) {
    const json::Object *Top = Document.getAsObject();
    if (!Top || !Top->getInteger("memsafe-facts"))
      throw Failure(fmt::format("'{}' is not a facts file", Path));
    if (*Top->getInteger("memsafe-facts") != FactsFormat)
      refuse(fmt::format("it has format {}, and this release reads format {}",
                         *Top->getInteger("memsafe-facts"), FactsFormat));
    Body = Top->getObject("facts");
    if (!Body || Top->getString("digest") != digestOf(textOf(*Top->get("facts"))) ||
        !Body->getObject("sources") || !Body->getObject("files"))
      refuse("it is damaged");
  }

  [[noreturn]] void refuse(const std::string &Why) const {
    throw Failure(fmt::format(
        "cannot use the facts in '{}': {}; make them again with --write-facts", Path, Why));
  }

  const json::Object &entry(const Unit &File, const Settings &Given) const {
    if (Body->getString("options") != optionsOf(Given))
      refuse("they were made with other options");
    for (const auto &[Key, Digest] : *Body->getObject("sources")) {
      auto Text = llvm::MemoryBuffer::getFile(pathOf(Path, Key).string());
      if (!Text || Digest.getAsString() != digestOf((*Text)->getBuffer()))
        refuse(fmt::format("they are stale, as '{}' has changed", Key.str()));
    }
    const json::Object *Found =
        Body->getObject("files")->getObject(keyOf(Path, File, File.input().Path));
    if (!Found || !Found->getObject("skipped") || !Found->getArray("slots") ||
        !Found->getArray("functions"))
      refuse(fmt::format("'{}' is not part of their program", File.name()));
    return *Found;
  }

private:
  static json::Value parse(const std::string &Path) {
    auto Text = llvm::MemoryBuffer::getFile(Path);
    if (!Text)
      throw Failure(fmt::format("cannot read '{}': {}", Path, Text.getError().message()));
    llvm::Expected<json::Value> Parsed = json::parse((*Text)->getBuffer());
    if (!Parsed)
      throw Failure(
          fmt::format("'{}' is not a facts file: {}", Path, toString(Parsed.takeError())));
    return std::move(*Parsed);
  }

  const std::string &Path;
  json::Value Document;
  const json::Object *Body = nullptr;
};

} // namespace

std::string writeFacts(const std::string &Path, const std::vector<const Unit *> &Files,
                       const std::vector<Rewritten> &Results, const Settings &Given) {
  json::Object Sources, Entries;
  for (auto [File, Result] : llvm::zip(Files, Results)) {
    for (const auto &[Name, Text] : File->projectFiles())
      Sources[keyOf(Path, *File, Name)] = digestOf(Text);
    Entries[keyOf(Path, *File, File->input().Path)] = entryOf(Result);
  }
  json::Value Body = json::Object{{"options", optionsOf(Given)},
                                  {"sources", std::move(Sources)},
                                  {"files", std::move(Entries)}};
  std::string Digest = digestOf(textOf(Body));
  return textOf(json::Object{
             {"memsafe-facts", FactsFormat}, {"digest", Digest}, {"facts", std::move(Body)}}) +
         '\n';
}

Rewritten rewriteWithFacts(const std::string &Path, const Unit &File, const Settings &Given,
                           const EmitOptions &Emitting) {
  FactsReader Reader(Path);
  const json::Object &Entry = Reader.entry(File, Given);
  Rewritten Result;
  Result.Modelled = Given.Model;
  for (const auto &[Name, Reason] : *Entry.getObject("skipped"))
    Result.Modelled.Skipped[Name.str()] = Reason.getAsString().value_or("");
  for (const json::Value &Name : *Entry.getArray("slots"))
    Result.Modelled.KeepSlots.insert(Name.getAsString().value_or("").str());
  const std::string Differs =
      fmt::format("they are stale, as '{}' now has other flags or system headers", File.name());
  try {
    Result.Code = prepareModel(File, Result.Modelled, Given.Plan);
    if (Entry.getString("model") != digestOf(Result.Code))
      Reader.refuse(Differs);
    std::vector<Knowledge> Known;
    for (auto [F, Stored] : llvm::zip(Result.Code.Functions, *Entry.getArray("functions")))
      if (std::optional<Knowledge> Its = restore(Stored, F))
        Known.push_back(std::move(*Its));
    if (Known.size() != Result.Code.Functions.size())
      Reader.refuse("it is damaged");
    Result.Plans = makePlan(Result.Code, Known, Given.Plan);
    Result.Text = emit(File, Result.Code, Result.Plans, Emitting);
  } catch (const Unsupported &) {
    Reader.refuse(Differs);
  }
  return Result;
}

} // namespace memsafe
