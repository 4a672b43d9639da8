# Installation and the Debian package. Every installed file finds the others by a relative path, so
# the directories under the prefix are fixed.
include(CMakePackageConfigHelpers)

set(generated ${PROJECT_BINARY_DIR}/packaging)
set(package_dir share/cmake/memsafe)

set_target_properties(memsafe-rewrite PROPERTIES INSTALL_RPATH ${LLVM_LIBRARY_DIR})
install(TARGETS memsafe-rewrite memsafe-cc RUNTIME DESTINATION bin)
install(PROGRAMS src/tools/memsafe-symbolize DESTINATION bin)
install(DIRECTORY rt/ DESTINATION ${MEMSAFE_RUNTIME_DIR} FILES_MATCHING PATTERN *.h)
install(FILES docs/man/memsafe-rewrite.1 docs/man/memsafe-cc.1 DESTINATION share/man/man1)
install(DIRECTORY docs/ DESTINATION share/doc/memsafe
        FILES_MATCHING PATTERN *.md PATTERN man EXCLUDE)

configure_package_config_file(cmake/memsafe-config.cmake.in ${generated}/memsafe-config.cmake
  INSTALL_DESTINATION ${package_dir} PATH_VARS MEMSAFE_RUNTIME_DIR)
write_basic_package_version_file(${generated}/memsafe-config-version.cmake
  COMPATIBILITY SameMinorVersion ARCH_INDEPENDENT)
install(FILES ${generated}/memsafe-config.cmake ${generated}/memsafe-config-version.cmake
        DESTINATION ${package_dir})

configure_file(cmake/memsafe.pc.in ${generated}/memsafe.pc @ONLY)
install(FILES ${generated}/memsafe.pc DESTINATION share/pkgconfig)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The memsafe maintainers" CACHE STRING "Maintainer of the package")
set(CPACK_PACKAGE_DESCRIPTION
    "memsafe-rewrite adds bounds and lifetime checks to C source. memsafe-cc does so
for a whole build, standing in for the compiler. The runtime is header-only.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
# dpkg-shlibdeps adds the shared libraries. The rewriter also reads Clang's own headers.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "libllvm${LLVM_VERSION_MAJOR}, libclang-common-${LLVM_VERSION_MAJOR}-dev, gcc | c-compiler, \
libc6-dev | libc-dev")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS binutils) # For memsafe-symbolize.
include(CPack)
