find_package(Python3 REQUIRED COMPONENTS Interpreter)

function(add_differential_test compiler)
  add_test(NAME differential.${compiler}
           COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/run.py
                   $<TARGET_FILE:memsafe-cc> --compiler ${compiler} ${ARGN})
  set_tests_properties(differential.${compiler} PROPERTIES LABELS differential TIMEOUT 600)
endfunction()

add_differential_test(tcc --seed 1 --count 188)
add_differential_test(gcc --seed 2 --count 12 --cflags=-O2)
