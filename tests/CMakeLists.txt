find_package(Catch2 2 REQUIRED)
add_library(memsafe_test_main STATIC unit/Main.cpp)
target_link_libraries(memsafe_test_main PUBLIC Catch2::Catch2)

add_subdirectory(wrapper)
add_subdirectory(cases)
add_subdirectory(install)
add_subdirectory(differential)
add_subdirectory(generated)
add_subdirectory(csmith)
add_subdirectory(process)
add_subdirectory(input)
add_subdirectory(review)
add_subdirectory(stored)
add_subdirectory(growth)
if(MEMSAFE_VERIFIER)
  add_subdirectory(verify)
endif()

add_executable(memsafe_tests unit/Annotated.cpp unit/CheckersTest.cpp unit/DecisionsTest.cpp
               unit/FrontendTest.cpp unit/LoopsTest.cpp unit/MacrosTest.cpp unit/OutputTest.cpp
               unit/PointersTest.cpp)
target_link_libraries(memsafe_tests PRIVATE memsafe_core memsafe_test_main)
add_test(NAME rewriter.unit COMMAND memsafe_tests)
