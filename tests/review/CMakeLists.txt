foreach(script check diff facts hooks report)
  add_test(NAME review.${script}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh
                   $<TARGET_FILE:memsafe-cc> $<TARGET_FILE:memsafe-rewrite>)
  set_tests_properties(review.${script} PROPERTIES LABELS review TIMEOUT 300)
endforeach()
