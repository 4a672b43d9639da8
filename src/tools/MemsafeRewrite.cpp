// MemsafeRewrite.cpp: the entry point of memsafe-rewrite.
#include "memsafe/driver/Driver.h"

int main(int Count, char **Arguments) {
  return memsafe::runRewriter({Arguments + 1, Arguments + Count});
}
