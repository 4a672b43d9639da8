// ScratchDirectoryTest.cpp: the temporary directory is repeatable, private and removed.
#include "memsafe/wrapper/ScratchDirectory.h"

#include "memsafe/wrapper/Files.h"

#include <catch2/catch.hpp>

#include <filesystem>
#include <list>
#include <set>

#include <unistd.h>

using namespace memsafe::wrapper;
namespace fs = std::filesystem;

TEST_CASE("the same key gives the same private directory, which goes with its contents") {
  const std::string Key = std::to_string(getpid());
  std::string First;
  {
    const ScratchDirectory Scratch(Key);
    First = Scratch.path();
    CHECK(fs::status(First).permissions() == fs::perms::owner_all);
    writeFile(First + "/file", "text");
  }
  CHECK_FALSE(fs::exists(First));
  CHECK(ScratchDirectory(Key).path() == First);
  CHECK(ScratchDirectory(Key + "other").path() != First);
}

TEST_CASE("a name in use is never shared") {
  std::list<ScratchDirectory> Live;
  std::set<std::string> Paths;
  for (int Count = 0; Count < 20; ++Count)
    Paths.insert(Live.emplace_back("one key").path());
  CHECK(Paths.size() == 20);
}
