add_library(memsafe_verify OBJECT
  Accesses.cpp Aliases.cpp Calls.cpp Constants.cpp Contents.cpp Image.cpp Instructions.cpp
  Intrinsics.cpp Paths.cpp Primitives.cpp Reachable.cpp Registers.cpp Search.cpp Shapes.cpp
  Simplify.cpp Slice.cpp Solver.cpp Values.cpp Verify.cpp Witness.cpp clang/Translate.cpp)
target_link_libraries(memsafe_verify PRIVATE memsafe_base)
target_precompile_headers(memsafe_verify PRIVATE
  <llvm/IR/IntrinsicInst.h> <llvm/IR/Module.h> <llvm/IR/Operator.h> <fmt/format.h> <chrono> <deque>
  <map> <random> <set>)
