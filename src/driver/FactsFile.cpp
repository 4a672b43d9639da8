#include "memsafe/driver/FactsFile.h"

#include "memsafe/driver/Reanalysis.h"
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

constexpr int FactsFormat = 2, OldestFormat = 1;

/// A source's path from the directory of the facts, so that both can move. JSON holds only UTF-8.
std::string keyOf(const std::string &Facts, const Unit &File, const std::string &Name) {
  fs::path Source = canonicalPath(File, Name);
  std::string Key =
      Source.lexically_proximate(fs::weakly_canonical(fs::absolute(Facts)).parent_path()).string();
  return json::isUTF8(Key) ? Key : "//" + llvm::toHex(Key);
}

fs::path pathOf(const std::string &Facts, llvm::StringRef Key) {
  std::string Name = Key.str();
  if (Key.consume_front("//"))
    llvm::tryGetFromHex(Key, Name);
  return fs::weakly_canonical(fs::weakly_canonical(fs::absolute(Facts)).parent_path() / Name);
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

/// The flags and their directory let a release with another model analyse the file again.
json::Value entryOf(const std::string &Facts, const Unit &File, const Rewritten &It) {
  json::Array Flags, Functions;
  for (const std::string &Flag : File.input().Flags)
    Flags.push_back(json::isUTF8(Flag) ? Flag : "//" + llvm::toHex(Flag));
  for (const FunctionPlan &Plan : It.Plans)
    Functions.push_back(store(Plan));
  return json::Object{{"model", digestOf(It.Code)},
                      {"flags", std::move(Flags)},
                      {"directory", keyOf(Facts, File, ".")},
                      {"functions", std::move(Functions)}};
}

/// In format 1 a function's list of numbers and runs ends with whether its callers fill the slots.
std::vector<bool> slotsOf(const json::Object &Entry) {
  std::vector<bool> Slots;
  const json::Object *Skipped = Entry.getObject("skipped");
  const json::Array *Functions = Entry.getArray("functions");
  if (!Skipped || !Skipped->empty() || !Functions)
    return Slots;
  for (const json::Value &It : *Functions) {
    const json::Array *Runs = It.getAsArray();
    const json::Value *Last = Runs && !Runs->empty() ? &Runs->back() : nullptr;
    if (const json::Array *Run = Last ? Last->getAsArray() : nullptr; Run && !Run->empty())
      Last = &Run->front();
    Slots.push_back(!Last || Last->getAsInteger() != 0);
  }
  return Slots;
}

class FactsReader {
public:
  explicit FactsReader(const std::string &Path) : Path(Path), Document(parse(Path)) {
    const json::Object *Top = Document.getAsObject();
    if (!Top || !Top->getInteger("memsafe-facts"))
      throw Failure(fmt::format("'{}' is not a facts file", Path));
    Format = *Top->getInteger("memsafe-facts");
    if (Format < OldestFormat || Format > FactsFormat)
      refuse(fmt::format("it has format {}, and this release reads formats {} to {}", Format,
                         OldestFormat, FactsFormat));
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
    if (!Found || !Found->getArray("functions"))
      refuse(fmt::format("'{}' is not part of their program", File.name()));
    return *Found;
  }

  bool isCurrent() const { return Format == FactsFormat; }

  ListedProgram listed() const {
    ListedProgram Result{Path, {}, {}};
    for (const auto &[Key, Digest] : *Body->getObject("sources"))
      Result.Sources.insert(pathOf(Path, Key));
    for (const auto &[Key, Entry] : *Body->getObject("files")) {
      if (!Entry.getAsObject())
        refuse("it is damaged");
      Result.Files.push_back({pathOf(Path, Key), slotsOf(*Entry.getAsObject())});
    }
    llvm::sort(Result.Files, [](const auto &A, const auto &B) { return A.Path < B.Path; });
    return Result;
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
  int64_t Format = 0;
  const json::Object *Body = nullptr;
};

} // namespace

std::string writeFacts(const std::string &Path, const std::vector<const Unit *> &Files,
                       const std::vector<Rewritten> &Results, const Settings &Given) {
  json::Object Sources, Entries;
  for (auto [File, Result] : llvm::zip(Files, Results)) {
    for (const auto &[Name, Text] : File->projectFiles())
      Sources[keyOf(Path, *File, Name)] = digestOf(Text);
    Entries[keyOf(Path, *File, File->input().Path)] = entryOf(Path, *File, Result);
  }
  json::Value Body = json::Object{{"options", optionsOf(Given)},
                                  {"closed", Given.Closed},
                                  {"sources", std::move(Sources)},
                                  {"files", std::move(Entries)}};
  std::string Digest = digestOf(textOf(Body));
  return textOf(json::Object{
             {"memsafe-facts", FactsFormat}, {"digest", Digest}, {"facts", std::move(Body)}}) +
         '\n';
}

Rewritten rewriteWithFacts(const Job &Own, const Unit &File, const Options &Given,
                           const EmitOptions &Emitting) {
  FactsReader Reader(Given.Facts);
  const json::Object &Entry = Reader.entry(File, Given);
  const std::string Differs =
      fmt::format("they are stale, as '{}' now has other flags or system headers", File.name());
  if (!Reader.isCurrent()) {
    std::optional<Rewritten> Again = reanalyse(Reader.listed(), Own, File, Given, Emitting);
    if (!Again)
      Reader.refuse(Differs);
    return std::move(*Again);
  }
  Rewritten Result;
  Result.Code = prepareModel(File, Given.Model, Given.Plan);
  if (Entry.getString("model") != digestOf(Result.Code))
    Reader.refuse(Differs);
  std::vector<Knowledge> Known;
  for (auto [F, Stored] : llvm::zip(Result.Code.Functions, *Entry.getArray("functions")))
    if (std::optional<Knowledge> Its = restore(Stored, F))
      Known.push_back(std::move(*Its));
  if (Known.size() != Result.Code.Functions.size())
    Reader.refuse("it is damaged");
  Result.Plans = makePlan(Result.Code, Known, Given.Plan);
  writeText(Result, File, Given, Emitting);
  return Result;
}

} // namespace memsafe
