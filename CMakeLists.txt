cmake_minimum_required(VERSION 3.22)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER
   AND CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  # With relative paths in its hashes, ccache serves every clone.
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${CMAKE_SOURCE_DIR} ${CCACHE_PROGRAM})
endif()

include(cmake/cached_kokkos.cmake)

project(Coppice VERSION 0.1.0 LANGUAGES C CXX)

option(COPPICE_BUILD_COMMAND "Build the command" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_BUILD_TUTORIALS "Build the tutorials" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_BUILD_BENCHMARKS "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_BUILD_PEERS "Build the comparisons with hypre, Zoltan, METIS and ALBERTA" OFF)
option(COPPICE_INSTALL "Add the rules for installing and for CPack" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_WARNINGS_AS_ERRORS "Fail on a warning in the library or the command" OFF)
option(COPPICE_AVX2 "Use AVX2 if the building machine has it" ${PROJECT_IS_TOP_LEVEL})
option(COPPICE_WITH_KOKKOS_KERNELS "Offer the kernels of Kokkos Kernels if it is found" ON)
option(COPPICE_WITH_HYPRE "Offer BoomerAMG if hypre is found" ON)
option(COPPICE_WITH_METIS "Offer the partitioner metis if METIS is found" ON)
option(COPPICE_WITH_MUMPS "Factor large matrices by MUMPS if it is found" ON)
option(COPPICE_WITH_NETCDF "Read Exodus II if netCDF is found" ON)
option(COPPICE_GPU_AWARE_MPI "Hand device buffers to MPI by default, even if it does not say that it takes them" OFF)
option(COPPICE_SANITIZE "Check addresses, undefined behaviour and the bounds of arrays" OFF)
option(COPPICE_DEVICE_BRANCHES "On a CPU, take the branches that a GPU takes, in scrambled order" OFF)
option(COPPICE_CUDA_RESOURCES "Have nvcc print the registers and the stack of each kernel" OFF)
option(COPPICE_UNITY "Compile the files of a topic together, which is far quicker" ON)

if(COPPICE_BUILD_TESTS OR COPPICE_BUILD_BENCHMARKS OR COPPICE_BUILD_PEERS)
  set(COPPICE_BUILD_COMMAND ON)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/dependencies.cmake)
include(cmake/floating_point.cmake)
include(cmake/instruction_set.cmake)
include(cmake/released_headers.cmake)
include(cmake/sanitizers.cmake)
include(cmake/units.cmake)
include(cmake/warnings.cmake)

add_library(coppice)
add_library(Coppice::coppice ALIAS coppice)
target_compile_features(coppice PUBLIC cxx_std_17)
target_link_libraries(coppice
  PUBLIC Kokkos::kokkos MPI::MPI_CXX fmt::fmt
  PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen> PNG::PNG pugixml::pugixml ZLIB::ZLIB ${HDF5_C_LIBRARIES}
          ${CMAKE_DL_LIBS})
target_compile_definitions(coppice
  PUBLIC $<$<BOOL:${COPPICE_GPU_AWARE_MPI}>:COPPICE_GPU_AWARE_MPI>
         $<$<BOOL:${COPPICE_DEVICE_BRANCHES}>:COPPICE_DEVICE_BRANCHES>)
coppice_use_precise_math(coppice)
coppice_enable_warnings(coppice)
target_compile_options(coppice PRIVATE $<$<BOOL:${COPPICE_CUDA_RESOURCES}>:--resource-usage>)

# Links give the top-level folders their include paths, as in <coppice/mesh/forest/forest.hpp>.
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/coppice)
target_include_directories(coppice PUBLIC $<BUILD_INTERFACE:${PROJECT_BINARY_DIR}/include>
  $<BUILD_INTERFACE:${coppice_forwarding_folder}>)
set(coppice_layers kernels mesh partition solvers)
foreach(folder ${coppice_layers} drivers tests bench)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${PROJECT_BINARY_DIR}/include/coppice/${folder}
       SYMBOLIC)
endforeach()
foreach(layer ${coppice_layers})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/include/coppice/${layer}.hpp
       ${PROJECT_BINARY_DIR}/include/coppice/${layer}.hpp SYMBOLIC)
  add_subdirectory(${layer})
endforeach()

if(COPPICE_BUILD_COMMAND)
  add_subdirectory(drivers)
endif()
if(COPPICE_BUILD_TUTORIALS)
  add_subdirectory(examples/tutorials)
endif()
if(COPPICE_BUILD_TESTS)
  include(cmake/testing.cmake)
  add_subdirectory(tests)
endif()
if(COPPICE_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(COPPICE_INSTALL)
  include(cmake/install.cmake)
  include(cmake/packages.cmake)
endif()
