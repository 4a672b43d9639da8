find_package(Python3 REQUIRED COMPONENTS Interpreter)

foreach(script interface task)
  add_test(NAME verify.${script}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh
                   $<TARGET_FILE:memsafe-cc> $<TARGET_FILE:memsafe-rewrite>)
endforeach()
add_test(NAME verify.programs
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/verdicts.py
                 $<TARGET_FILE_DIR:memsafe-cc> ${CMAKE_CURRENT_SOURCE_DIR}/programs)
add_test(NAME verify.cases
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/verdicts.py
                 $<TARGET_FILE_DIR:memsafe-cc> --decided=80
                 ${PROJECT_SOURCE_DIR}/tests/cases/faults ${PROJECT_SOURCE_DIR}/tests/cases/guards
                 ${PROJECT_SOURCE_DIR}/tests/cases/valid)
set_tests_properties(verify.interface verify.task verify.programs verify.cases
                     PROPERTIES LABELS verify TIMEOUT 900)
