# What find_package(thbfit) reads.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/thbfit)
configure_package_config_file(cmake/thbfit-config.cmake.in thbfit-config.cmake
                              INSTALL_DESTINATION ${package_dir})
# Every release keeps the interface of those before it.
write_basic_package_version_file(thbfit-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT thbfit-targets NAMESPACE thbfit:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/thbfit-config.cmake
              ${PROJECT_BINARY_DIR}/thbfit-config-version.cmake DESTINATION ${package_dir})
install(FILES LICENSE README.md TYPE DOC COMPONENT program)
install(DIRECTORY docs TYPE DOC COMPONENT program)
