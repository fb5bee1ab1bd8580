# The installed package, which is relocatable and needs no build step, and its .deb and tarball.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_DATADIR}/cmake/polyspline)
write_basic_package_version_file(${PROJECT_BINARY_DIR}/polysplineConfigVersion.cmake
  COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)
install(TARGETS polyspline EXPORT polysplineTargets)
install(EXPORT polysplineTargets NAMESPACE polyspline:: DESTINATION ${package_folder})
install(FILES cmake/polysplineConfig.cmake cmake/polysplineDependencies.cmake
              ${PROJECT_BINARY_DIR}/polysplineConfigVersion.cmake DESTINATION ${package_folder})
install(DIRECTORY include/polyspline TYPE INCLUDE FILES_MATCHING PATTERN *.hpp)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/polyspline RENAME copyright)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/polyspline)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/polyspline OPTIONAL)
if(TARGET polyspline_program)
  install(TARGETS polyspline_program OPTIONAL)
endif()
if(TARGET polyspline_program_step)
  install(TARGETS polyspline_program_step OPTIONAL)
endif()
if(TARGET polyspline_program_mpi)
  install(TARGETS polyspline_program_mpi OPTIONAL)
endif()

# A program for this machine's processor is not for handing on.
if(PROJECT_IS_TOP_LEVEL AND NOT POLYSPLINE_NATIVE)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_VENDOR "The polyspline authors")
  set(CPACK_PACKAGE_CONTACT "${CPACK_PACKAGE_VENDOR}")
  set(CPACK_PACKAGE_DESCRIPTION "A header-only C++20 library, and a program that meshes and solves.")
  set(CPACK_PACKAGE_FILE_NAME
      polyspline-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR})
  set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libeigen3-dev (>= 3.4), libboost-dev (>= 1.74)")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
      "libsuitesparse-dev, libopenblas0, libpugixml-dev, zlib1g-dev, liblzma-dev, liblz4-dev")
  include(CPack)
endif()
