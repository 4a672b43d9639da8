// Obstacles.h: finds the functions that must stay as they are, before any is read.
#pragma once

#include "memsafe/model/Reader.h"

namespace memsafe {

class Obstacles {
public:
  explicit Obstacles(const FileFacts &Facts);

  /// Why Function must stay as it is, or "".
  std::string why(const clang::FunctionDecl *Function) const;

private:
  void offload(const clang::FunctionDecl *Function);
  void findOffloaded(const clang::Stmt *S, const clang::FunctionDecl *Within, bool OnDevice);

  const FileFacts &Facts;
  /// What has a target region, or may be compiled for an OpenMP device. By canonical declaration.
  llvm::DenseSet<const clang::FunctionDecl *> Offloading, Offloaded;
};

} // namespace memsafe
