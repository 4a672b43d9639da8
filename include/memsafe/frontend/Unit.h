// Unit.h: reads one C file.
#pragma once

#include <memory>
#include <string>
#include <vector>

namespace clang {
class ASTContext;
class Preprocessor;
} // namespace clang

namespace memsafe {

class HostCompiler;
struct Source;

struct Input {
  std::string Path; ///< "-" is standard input.
  std::vector<std::string> Flags;
  /// The output will hold all of the project's headers, those from -include too.
  bool InlineHeaders = false;
  std::string Directory; ///< What relative paths start from; empty for the current one.
};

/// A parsed file.
class Unit {
public:
  /// Prints Clang's errors to Diagnostics and throws Failure if there are any.
  Unit(const Input &File, const std::string &Compiler, std::string &Diagnostics);
  ~Unit();

  clang::ASTContext &context() const;
  clang::Preprocessor &preprocessor() const;
  const Source &source() const;
  const HostCompiler &host() const;
  const Input &input() const;
  /// The file's name as __FILE__ gives it.
  const std::string &name() const;
  /// The names and texts of the file itself and then of its headers, the system's aside.
  std::vector<std::pair<std::string, std::string_view>> projectFiles() const;

private:
  struct State;
  std::unique_ptr<State> Self;
};

} // namespace memsafe
