foreach(script prefix debian examples)
  add_test(NAME install.${script}
           COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/${script}.sh
                   ${PROJECT_BINARY_DIR} ${MEMSAFE_CLANG_VERSION})
  set_tests_properties(install.${script} PROPERTIES LABELS install TIMEOUT 600)
endforeach()

# Both write install_manifest.txt in the build directory.
set_tests_properties(install.prefix install.debian PROPERTIES RESOURCE_LOCK install_manifest)
