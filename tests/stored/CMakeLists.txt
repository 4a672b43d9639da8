add_test(NAME stored.rewritten
         COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/stored.sh
                 $<TARGET_FILE:memsafe-cc> $<TARGET_FILE:memsafe-rewrite>)
set_tests_properties(stored.rewritten PROPERTIES TIMEOUT 300)
