add_executable(memsafe_wrapper_tests
  BuildPlanTest.cpp
  CompilerFlagsTest.cpp
  ScratchDirectoryTest.cpp)
target_link_libraries(memsafe_wrapper_tests PRIVATE memsafe_wrapper memsafe_test_main LLVM)
add_test(NAME wrapper.unit COMMAND memsafe_wrapper_tests)

# Runs SCRIPT.sh once for each of the compilers that follow.
function(add_wrapper_test script)
  foreach(compiler IN LISTS ARGN)
    add_test(NAME wrapper.${script}.${compiler}
             COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh
                     $<TARGET_FILE:memsafe-cc> ${compiler})
    set_tests_properties(wrapper.${script}.${compiler} PROPERTIES LABELS wrapper TIMEOUT 120)
  endforeach()
endfunction()

set(clang clang-${MEMSAFE_CLANG_VERSION})
add_wrapper_test(inputs gcc ${clang} tcc)
add_wrapper_test(dependencies gcc ${clang} tcc)
add_wrapper_test(diagnostics gcc ${clang} tcc)
add_wrapper_test(debug-info gcc ${clang} tcc)
add_wrapper_test(linking gcc ${clang})
add_wrapper_test(launcher gcc)
add_wrapper_test(exclude gcc)
add_wrapper_test(failures gcc)
add_wrapper_test(interruption gcc)
add_wrapper_test(ccache gcc)
add_wrapper_test(distcc gcc)
