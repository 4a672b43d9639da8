find_package(Catch2 2 REQUIRED)
add_library(memsafe_test_main STATIC unit/Main.cpp)
target_link_libraries(memsafe_test_main PUBLIC Catch2::Catch2)

add_subdirectory(wrapper)
add_subdirectory(cases)
add_subdirectory(install)
