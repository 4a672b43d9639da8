# One test for each folder and configuration. `ctest -C Full` runs the configurations that are left
# out by default.
set(clang clang-${MEMSAFE_CLANG_VERSION})

function(add_case_test folder compiler level mode)
  set(configuration ${compiler}-${level}.${mode})
  set(name cases.${folder}.${configuration})
  set(by_default gcc-O2.opt ${clang}-O0.no-opt tcc-O0.opt)
  if(folder MATCHES "^(guards|libc)$")
    list(APPEND by_default ${clang}-O2.opt)
  endif()
  set(when "")
  if(NOT configuration IN_LIST by_default)
    set(when CONFIGURATIONS Full)
  endif()
  set(options "")
  if(mode STREQUAL "no-opt")
    set(options --no-opt)
  elseif(compiler STREQUAL "tcc")
    set(options --open-program)
  endif()
  add_test(NAME ${name} ${when}
           COMMAND ${PROJECT_SOURCE_DIR}/tests/run-case --jobs=1 --wrapper=$<TARGET_FILE:memsafe-cc>
                   --compiler=${compiler} --cflags=-${level} --options=${options}
                   ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
  set_tests_properties(${name} PROPERTIES LABELS cases SKIP_RETURN_CODE 77 TIMEOUT 1500 COST 100)
endfunction()

file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
foreach(folder IN LISTS entries)
  if(IS_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
    foreach(mode opt no-opt)
      foreach(level O0 O2)
        add_case_test(${folder} gcc ${level} ${mode})
        add_case_test(${folder} ${clang} ${level} ${mode})
      endforeach()
      add_case_test(${folder} tcc O0 ${mode})
    endforeach()
  endif()
endforeach()

add_test(NAME cases.runner
         COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/runner.sh $<TARGET_FILE:memsafe-cc>)
set_tests_properties(cases.runner PROPERTIES LABELS cases TIMEOUT 300)
