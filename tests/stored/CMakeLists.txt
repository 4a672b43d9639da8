function(add_stored_test name script)
  add_test(NAME stored.${name}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}
                   $<TARGET_FILE:memsafe-cc> $<TARGET_FILE:memsafe-rewrite>)
  set_tests_properties(stored.${name} PROPERTIES TIMEOUT 300)
endfunction()

add_stored_test(rewritten stored.sh)
add_stored_test(facts facts.sh)
add_stored_test(reports reports.sh)
