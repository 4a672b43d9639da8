cmake_minimum_required(VERSION 3.25)
project(memsafe VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Rewrites C so that memory errors stop the program")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
  set(CMAKE_CXX_FLAGS_RELEASE -O1) # Clang's library does the heavy work; -O2 only slows the build.
endif()

option(MEMSAFE_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra $<$<BOOL:${MEMSAFE_WERROR}>:-Werror>)

set(MEMSAFE_CLANG_VERSION 19 CACHE STRING "Major version of the Clang libraries to build against")
find_package(Clang REQUIRED CONFIG HINTS /usr/lib/llvm-${MEMSAFE_CLANG_VERSION})
find_package(fmt REQUIRED)
find_library(ISL_LIBRARY isl REQUIRED)
option(MEMSAFE_VERIFIER "Build --verify, which needs Z3" ON)
if(MEMSAFE_VERIFIER)
  find_library(Z3_LIBRARY z3 REQUIRED)
endif()

# The programs find the runtime relative to themselves, in the build tree as when installed.
set(MEMSAFE_RUNTIME_DIR share/memsafe/include)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/share/memsafe)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/rt ${PROJECT_BINARY_DIR}/${MEMSAFE_RUNTIME_DIR} SYMBOLIC)

configure_file(src/tools/memsafe-symbolize bin/memsafe-symbolize COPYONLY)

add_subdirectory(src)
include(cmake/Install.cmake)

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
