// Summaries.h: what a call may do, looking into the functions of the file.
#pragma once

#include "memsafe/model/Model.h"

namespace memsafe {

struct Effects {
  bool MayFree = false;  ///< It may end an object that existed before the call.
  bool MayWrite = false; ///< To memory other than its own locals.
  bool Returns = true;   ///< Surely, and with no effect that the world could see.
};

class Summaries {
public:
  explicit Summaries(const Program &Code);

  Effects of(const Call &It) const {
    return It.Callee == None ? Effects{It.MayFree, It.MayWrite, It.Returns} : Functions[It.Callee];
  }

private:
  std::vector<Effects> Functions;
};

} // namespace memsafe
