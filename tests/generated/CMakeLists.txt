find_package(Python3 REQUIRED COMPONENTS Interpreter)

function(add_generated_test name)
  add_test(NAME generated.${name}
           COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/run.py
                   $<TARGET_FILE:memsafe-cc> --failures ${CMAKE_CURRENT_BINARY_DIR}/failures ${ARGN})
  set_tests_properties(generated.${name} PROPERTIES LABELS generated TIMEOUT 900)
endfunction()

add_generated_test(verdicts --seed 1 --count 480)
add_generated_test(defined --seed 1 --count 80 --validate)
