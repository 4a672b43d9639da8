// HostCompiler.h: what the compiler that will build the output says about itself.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

namespace memsafe {

/// The user's code is read by Clang but must see this compiler's macros, so that the branches that
/// are analysed are the ones that get compiled.
class HostCompiler {
public:
  /// Runs Command, a shell-style command line, once. Throws Failure if that does not work.
  HostCompiler(const std::string &Command, const std::vector<std::string> &Flags);

  /// Name to the rest of its #define line, such as "(x) x" or " 12".
  const std::map<std::string, std::string> &macros() const { return Macros; }
  bool defines(const std::string &Name) const { return Macros.contains(Name); }

  /// Operators such as __has_builtin, which no list of macros shows.
  static const std::vector<std::string> &featureTests();
  bool knowsFeatureTest(const std::string &Name) const { return KnownTests.contains(Name); }
  /// The value of `Test(Argument)` in an #if. Runs the compiler again.
  std::string answer(const std::string &Test, const std::string &Argument) const;

  /// Both are empty if the compiler does not say.
  const std::string &target() const { return Target; }
  const std::vector<std::string> &systemDirectories() const { return SystemDirectories; }

  /// -fopenmp or -fopenmp-simd, whichever says which directives it obeys; empty for none.
  std::string openMpFlag() const;

  /// Whether it evaluates the last argument of a call first, as GCC does on x86.
  bool evaluatesArgumentsBackwards() const;

private:
  struct Output {
    std::string Out, Err;
    int Status;
  };
  Output preprocess(const std::string &Source, const std::vector<std::string> &Extra) const;
  void readMacros(const std::string &Text);
  void readSearchPath(const std::string &Text);

  std::vector<std::string> Command;
  std::map<std::string, std::string> Macros;
  std::set<std::string> KnownTests;
  std::string Target;
  std::vector<std::string> SystemDirectories;
};

} // namespace memsafe
