find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_test(NAME growth.shapes
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/growth.py
                 $<TARGET_FILE:memsafe-rewrite>)
set_tests_properties(growth.shapes PROPERTIES LABELS growth TIMEOUT 600)
