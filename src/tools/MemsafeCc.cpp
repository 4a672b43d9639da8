// MemsafeCc.cpp: the entry point of memsafe-cc, the stand-in for a C compiler.
#include "memsafe/wrapper/Wrapper.h"

#include "llvm/Support/FileSystem.h"

int main(int Count, char **Arguments) {
  static int AddressInProgram;
  const std::string Self = llvm::sys::fs::getMainExecutable(Arguments[0], &AddressInProgram);
  return memsafe::wrapper::runWrapper(Self, {Arguments + 1, Arguments + Count});
}
