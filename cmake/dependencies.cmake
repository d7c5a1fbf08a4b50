# The user's Kokkos comes first. After it comes the one that scripts/build keeps in the per-user
# cache. System folders come last, because Debian's own Kokkos has no threads.
find_package(Kokkos 3.4 REQUIRED HINTS ${coppice_kokkos_prefix})
if(COPPICE_CACHED_KOKKOS STREQUAL cuda AND NOT Kokkos_ENABLE_CUDA)
  message(FATAL_ERROR "${Kokkos_DIR} has no CUDA; name one that has in CMAKE_PREFIX_PATH, or none")
endif()
message(STATUS "Kokkos ${Kokkos_VERSION} (${Kokkos_DEVICES}): ${Kokkos_DIR}")
if(COPPICE_BUILD_BENCHMARKS)
  find_package(KokkosKernels REQUIRED HINTS ${coppice_kokkos_prefix})
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI 3.0 REQUIRED COMPONENTS CXX)
find_package(fmt 9 REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_package(HYPRE QUIET CONFIG)
if(NOT TARGET HYPRE::HYPRE)  # Only its CMake build has a package file.
  find_path(HYPRE_INCLUDE_DIR HYPRE.h PATH_SUFFIXES hypre REQUIRED)
  find_library(HYPRE_LIBRARY HYPRE REQUIRED)
  add_library(HYPRE::HYPRE UNKNOWN IMPORTED)
  set_target_properties(HYPRE::HYPRE PROPERTIES
    IMPORTED_LOCATION ${HYPRE_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${HYPRE_INCLUDE_DIR})
endif()
find_path(METIS_INCLUDE_DIR metis.h)
find_library(METIS_LIBRARY metis)
find_package(PNG 1.6 REQUIRED)
find_package(CLI11 2 REQUIRED)
find_package(tomlplusplus 3 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
