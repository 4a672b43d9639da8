# Uses the parts of the package that examples/cmake does not. It is built beside a copy of examples/.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C)

find_package(memsafe REQUIRED)
set(examples ${PROJECT_SOURCE_DIR}/../examples)

add_custom_command(OUTPUT login.safe.c DEPENDS ${examples}/login.c VERBATIM
                   COMMAND memsafe::rewrite ${examples}/login.c -o login.safe.c)
add_executable(generated login.safe.c)
target_link_libraries(generated PRIVATE memsafe::runtime)

add_executable(cached ${examples}/login.c)
set_target_properties(cached PROPERTIES C_COMPILER_LAUNCHER ccache)
memsafe_harden(cached)

add_executable(lenient ${examples}/login.c)
memsafe_harden(lenient OPTIONS --no-subobject "--exclude=it's not here/*")
add_executable(lenient-inventory ${examples}/inventory.c)
memsafe_harden(lenient-inventory OPTIONS --no-subobject)
