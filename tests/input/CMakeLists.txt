# Runs SCRIPT.sh with the arguments that follow.
function(add_input_test script)
  add_test(NAME input.${script}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh
                   $<TARGET_FILE:memsafe-cc> $<TARGET_FILE:memsafe-rewrite> ${ARGN})
  set_tests_properties(input.${script} PROPERTIES LABELS input TIMEOUT 300)
endfunction()

add_input_test(encodings gcc)
add_input_test(paths)
add_input_test(failures)
add_input_test(database)
add_input_test(options)
add_input_test(output)
add_input_test(limits)
