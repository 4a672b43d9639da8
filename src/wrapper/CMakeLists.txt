# The library uses LLVM's Support library. Each executable links that itself, static or shared.
add_library(memsafe_wrapper STATIC
  Arguments.cpp
  CompilerFlags.cpp
  FlagTable.cpp
  Words.cpp)
target_link_libraries(memsafe_wrapper PUBLIC memsafe_base)
