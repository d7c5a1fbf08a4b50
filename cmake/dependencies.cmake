# The user's Kokkos comes first. After it comes the one that scripts/build keeps in the per-user
# cache. System folders come last, because Debian's own Kokkos has no threads.
find_package(Kokkos 3.4 REQUIRED HINTS ${coppice_kokkos_prefix})
if(COPPICE_CACHED_KOKKOS STREQUAL cuda AND NOT Kokkos_ENABLE_CUDA)
  message(FATAL_ERROR "${Kokkos_DIR} has no CUDA; name one that has in CMAKE_PREFIX_PATH, or none")
endif()
if(COPPICE_CACHED_KOKKOS STREQUAL hip AND NOT Kokkos_ENABLE_HIP)
  message(FATAL_ERROR "${Kokkos_DIR} has no HIP; name one that has in CMAKE_PREFIX_PATH")
endif()
message(STATUS "Kokkos ${Kokkos_VERSION} (${Kokkos_DEVICES}): ${Kokkos_DIR}")
# It must be built for the same Kokkos, so only the one beside that is taken unasked.
if(COPPICE_WITH_KOKKOS_KERNELS)
  find_package(KokkosKernels QUIET HINTS ${Kokkos_DIR}/../KokkosKernels
    NO_CMAKE_SYSTEM_PATH NO_SYSTEM_ENVIRONMENT_PATH NO_CMAKE_PACKAGE_REGISTRY)
endif()
if(COPPICE_WITH_KOKKOS_KERNELS AND KokkosKernels_FOUND)
  set(coppice_has_kokkos_kernels ON)
  message(STATUS "Kokkos Kernels: ${KokkosKernels_DIR}")
else()
  set(coppice_has_kokkos_kernels OFF)
  message(STATUS "Kokkos Kernels: none")
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI 3.0 REQUIRED COMPONENTS CXX)
find_package(fmt 9 REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)  # Eigen 5 rejects a request for an earlier version.
include(${CMAKE_CURRENT_LIST_DIR}/find_hypre.cmake)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "The HDF5 that was found has no MPI; name a parallel one in HDF5_ROOT")
endif()
find_path(METIS_INCLUDE_DIR metis.h)
find_library(METIS_LIBRARY metis)
# It must be built for the same MPI, so only the one beside that is taken unasked.
cmake_path(GET MPIEXEC_EXECUTABLE PARENT_PATH coppice_mpi_programs)
find_path(MUMPS_INCLUDE_DIR dmumps_c.h PATHS ${MUMPS_ROOT} ${coppice_mpi_programs}/..
  PATH_SUFFIXES include NO_DEFAULT_PATH)
find_library(MUMPS_LIBRARY dmumps PATHS ${MUMPS_ROOT} ${coppice_mpi_programs}/..
  PATH_SUFFIXES lib lib64 lib/${CMAKE_LIBRARY_ARCHITECTURE} NO_DEFAULT_PATH)
find_package(PNG 1.6 REQUIRED)
find_package(ZLIB REQUIRED)
if(COPPICE_BUILD_COMMAND)
  find_package(CLI11 2 REQUIRED)
  find_package(tomlplusplus 3 REQUIRED)
  find_package(nlohmann_json 3 REQUIRED)
  find_package(benchmark 1.6 REQUIRED)
endif()
