find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_test(NAME csmith.checksums
         COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/run.py $<TARGET_FILE:memsafe-cc>
                 --seed 1 --count 12 --failures ${CMAKE_CURRENT_BINARY_DIR}/failures)
set_tests_properties(csmith.checksums PROPERTIES LABELS csmith TIMEOUT 600)
