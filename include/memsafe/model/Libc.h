// Libc.h: what the functions of the C library do with their pointer arguments.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace memsafe {

/// C in which $N is argument N, @N the same with its bounds (a memsafe_ref), #N its handle, $r the
/// result, $s the site of the call, $h a handle variable, $v a void * variable and $f the function.
class Recipe {
public:
  struct Hole {
    char Sigil, Name;
    std::optional<unsigned> argument() const;
  };

  Recipe(std::string_view Text = "");
  bool empty() const { return Pieces.size() == 1 && Pieces[0].empty(); }
  bool isOneHole() const { return Pieces == std::vector<std::string>(2); }
  const std::vector<Hole> &holes() const { return Holes; }
  bool has(char Sigil, unsigned Argument) const;
  /// The C, with one text for each hole.
  std::string filled(const std::vector<std::string> &Texts) const;

private:
  std::vector<std::string> Pieces;
  std::vector<Hole> Holes;
};

struct LibcModel {
  /// Bytes that the call touches: the product of Factors, each a number, $N or * for the size of
  /// what the argument points to.
  struct Range {
    unsigned Argument;
    bool Writes;
    std::vector<std::string> Factors;
    bool AtMost;           ///< The call may store fewer bytes.
    bool Optional = false; ///< The argument may be null.
    Recipe Size = {};
    /// A range that the call may not use up goes through $v, which is scratch space if it might not
    /// fit. These come before and after the call; the last is for one that returns the buffer.
    Recipe Begin = {}, End = {}, EndReturning = {};
  };
  struct Format {
    enum class Kind { Printf, Scanf } What;
    unsigned Argument;
    bool TakesList = false, Wide = false;
    std::optional<unsigned> Destination = {}, Limit = {};
    /// If the arguments are in a va_list, the checks of those and of the destination.
    Recipe CheckList = {}, CheckDestination = {};
    Recipe Scanner = {}; ///< The first arguments of memsafe_scanf or memsafe_vscanf.
  };
  enum class Role { Plain, Alloca, SetJump, VaStart, VaEnd, OwnStorage };

  std::vector<Range> Ranges;
  std::vector<unsigned> Strings; ///< The arguments that are read up to their terminator.
  std::vector<Recipe> Before, After;
  std::optional<unsigned> ResultFrom; ///< The result points into this argument's object.
  bool MayReturnNull = false;
  Recipe Result; ///< Otherwise, the handle of the result.
  /// A function of the runtime to call, with more arguments; and one for a block without a record.
  Recipe Replacement, Appended, Unrecorded;
  std::vector<std::string> Allocates; ///< The factors of the size of the new block.
  std::optional<Format> Formats;
  Role Does = Role::Plain;
  bool Copies = false; ///< From argument CopyFrom to CopyTo, as many bytes as the first range.
  unsigned CopyTo = 0, CopyFrom = 0;
  bool MayFree = false;  ///< It frees, calls back or may wait for another thread.
  bool MayWrite = false; ///< Other memory than its ranges.
  bool UsesHeap = false;
  bool Releases = false; ///< It ends the block of its first argument, and nothing else.
  bool Fills = false;    ///< It stores its second argument in every byte.
  bool Keeps = false;    ///< It may keep, store or call an argument.

  /// Whether any text has the placeholder, such as "#0".
  bool mentions(char Sigil, unsigned Argument) const;
  /// The same for the texts that are evaluated before the call, and after it.
  bool mentionsBefore(char Sigil, unsigned Argument) const;
  bool mentionsAfter(char Sigil, unsigned Argument) const;
  bool needsPointer(unsigned Argument) const;
  unsigned argumentCount() const;
};

/// The model for a function of this name, with or without __builtin_, or null.
const LibcModel *findLibcModel(std::string_view Name);

/// A conversion of a literal printf format that reads or writes through its argument.
struct Conversion {
  unsigned Argument; ///< Counted from the first variable one.
  bool Wide;
  unsigned Stores; ///< For %n, the size in bytes.
  std::optional<unsigned> Precision, PrecisionArgument;
};
struct PrintfFormat {
  std::vector<Conversion> Conversions;
  std::optional<uint64_t> Longest; ///< The most it can print, with the terminator.
};
/// Returns nothing for a format that only the run-time parser can follow.
std::optional<PrintfFormat> parsePrintfFormat(std::string_view Format, unsigned LongSize);

} // namespace memsafe
