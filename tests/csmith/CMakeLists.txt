find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_test(NAME csmith.checksums
         COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/run.py $<TARGET_FILE:memsafe-cc>
                 --seed 1 --count 12)
set_tests_properties(csmith.checksums PROPERTIES LABELS csmith TIMEOUT 600)
