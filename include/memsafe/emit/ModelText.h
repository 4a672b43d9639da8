// ModelText.h: fills in the texts of a libc model, for a call or for a stand-in.
#pragma once

#include "memsafe/model/Libc.h"

namespace memsafe {

/// Libc.h explains the placeholders that these answer.
class ModelText {
public:
  virtual ~ModelText() = default;

protected:
  virtual std::string value(unsigned Argument) = 0;
  virtual std::string ref(unsigned Argument) = 0;
  virtual std::string handle(unsigned Argument) = 0;
  /// For 'r', 's', 'h' and 'v'.
  virtual std::string special(char Letter) = 0;

  std::string fill(std::string_view Text);
  std::string sizeOf(const LibcModel::Range &Range);

  /// A range that the call may not use up goes through `$v`, which is scratch space if it might not
  /// fit. These come before and after the call.
  std::string beginBounce(const LibcModel::Range &Range);
  std::string endBounce(const LibcModel::Range &Range, bool ReturnsBuffer);

  /// The checks of a format whose arguments are in a va_list.
  std::vector<std::string> listFormatChecks(const LibcModel::Format &Format);
  /// The first arguments of memsafe_scanf or memsafe_vscanf, up to the format.
  std::string scannerArguments(const LibcModel::Format &Format, const std::string &Function);
};

} // namespace memsafe
