# What every part compiles with. libLLVM exports a private isl of another version, so the system's
# isl must come before it on the link line.
add_library(memsafe_base INTERFACE)
target_include_directories(memsafe_base INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_include_directories(memsafe_base SYSTEM INTERFACE ${LLVM_INCLUDE_DIRS})
target_compile_definitions(memsafe_base INTERFACE MEMSAFE_VERSION="${PROJECT_VERSION}")
target_link_libraries(memsafe_base INTERFACE fmt::fmt)

add_subdirectory(wrapper)
