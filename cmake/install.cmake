include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Coppice)

install(TARGETS coppice EXPORT CoppiceTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT CoppiceTargets NAMESPACE Coppice:: DESTINATION ${config_folder})
install(DIRECTORY include/coppice/ ${coppice_forwarding_folder}/coppice/ ${coppice_layers}
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/coppice FILES_MATCHING PATTERN *.hpp)
if(COPPICE_BUILD_COMMAND)
  set_target_properties(coppice_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS coppice_command)
  install(PROGRAMS drivers/convert/convert.py TYPE BIN RENAME coppice-convert)
endif()
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/coppice)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/coppice)
install(FILES README.md CONTRIBUTING.md LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/coppice)

# A Kokkos from the scripts' cache goes along, in a folder where nothing else will find it. Its
# headers have its licence. Any other stays where it is.
cmake_path(IS_PREFIX coppice_kokkos_prefix "${Kokkos_DIR}" NORMALIZE has_cached_kokkos)
set(coppice_kokkos_hint ${Kokkos_DIR})
set(coppice_kokkos_kernels_hint ${KokkosKernels_DIR})
if(has_cached_kokkos)
  install(DIRECTORY ${coppice_kokkos_prefix}/ DESTINATION ${CMAKE_INSTALL_LIBDIR}/coppice/kokkos
    USE_SOURCE_PERMISSIONS PATTERN complete EXCLUDE)
  set(coppice_kokkos_hint "\${CMAKE_CURRENT_LIST_DIR}/../../coppice/kokkos")
  set(coppice_kokkos_kernels_hint ${coppice_kokkos_hint})
endif()

if(HYPRE_DIR)
  set(coppice_hypre_prefix ${HYPRE_DIR})
elseif(coppice_has_hypre)
  cmake_path(GET HYPRE_LIBRARY PARENT_PATH coppice_hypre_prefix)
  cmake_path(GET coppice_hypre_prefix PARENT_PATH coppice_hypre_prefix)
endif()

configure_package_config_file(cmake/CoppiceConfig.cmake.in CoppiceConfig.cmake
  INSTALL_DESTINATION ${config_folder})
# Later versions keep the interface of all earlier ones.
write_basic_package_version_file(CoppiceConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/find_hypre.cmake ${PROJECT_BINARY_DIR}/CoppiceConfig.cmake
  ${PROJECT_BINARY_DIR}/CoppiceConfigVersion.cmake DESTINATION ${config_folder})
