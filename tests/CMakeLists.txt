find_package(GTest REQUIRED)

add_subdirectory(fuzz)

add_library(coppice_fault_tool MODULE support/fault_tool.cpp)
target_include_directories(coppice_fault_tool PRIVATE ${PROJECT_BINARY_DIR}/include)
target_link_libraries(coppice_fault_tool PRIVATE MPI::MPI_CXX)

# Every test file runs on each rank count, so there is one program with one suite prefix per folder.
add_executable(coppice_tests)
coppice_add_unit(coppice_tests tests_kernels kernels/*.cpp support/*.cpp
  EXCEPT support/fault_tool.cpp)
foreach(folder mesh partition solvers)
  coppice_add_unit(coppice_tests tests_${folder} ${folder}/*.cpp)
endforeach()
coppice_add_unit(coppice_tests tests_drivers drivers/*.cpp fuzz/replay_test.cpp)
target_include_directories(coppice_tests PRIVATE .)
target_link_libraries(coppice_tests PRIVATE coppice_drivers coppice_fuzz_targets GTest::gmock)
target_compile_options(coppice_tests PRIVATE -O1)  # Halves their compile time.

# A further argument is a filter in place of the prefix.
function(coppice_add_suite prefix ranks threads)
  string(TOLOWER ${prefix} folder)
  set(name ${folder}.ranks${ranks})
  set(filter ${prefix}* ${ARGN})
  list(GET filter -1 filter)
  if(filter MATCHES -)
    set(name ${name}.slow)
  endif()
  coppice_add_test(${name} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
    $<TARGET_FILE:coppice_tests> --gtest_filter=${filter})
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=${threads})
  coppice_thread_every_loop(${name})
  if(prefix STREQUAL Solvers)  # The longest start first.
    set_property(TEST ${name} PROPERTY COST 1000)
  endif()
  if(COPPICE_DEVICE_BRANCHES AND (ranks EQUAL 2 OR prefix MATCHES "Kernels|Drivers"))
    set_property(TEST ${name} PROPERTY LABELS device)
  endif()
endfunction()

foreach(prefix Kernels Mesh Partition)
  coppice_add_suite(${prefix} 1 2)
  foreach(ranks 2 3 8)
    coppice_add_suite(${prefix} ${ranks} 1)
  endforeach()
endforeach()

# Every solver test runs on 1 and 3 ranks. On 2 and 8, and with a GPU's branches, the presets take
# those that are about the ranks or reach each kind of kernel, and scripts/check takes the others.
coppice_add_suite(Solvers 1 2)
coppice_add_suite(Solvers 3 1)
set(on_8 Solvers*Rank* SolversKrylov* SolversHighOrder* SolversMarking* SolversMultigrid* SolversRestart/0*)
set(on_2 ${on_8} Solvers*/0.* SolversAdaptive/1* SolversElasticity/1.Linear* SolversFormula*
  SolversLambdas* SolversRemesh* SolversScheme* SolversShapes*)
foreach(ranks 2 8)
  list(JOIN on_${ranks} : chosen)
  coppice_add_suite(Solvers ${ranks} 1 ${chosen})
  coppice_add_suite(Solvers ${ranks} 1 Solvers*-${chosen})
endforeach()
coppice_add_suite(Drivers 1 1)
if(NOT Kokkos_ENABLE_CUDA AND NOT Kokkos_ENABLE_HIP)  # The guard stands in for a device.
  coppice_add_suite(Device 1 2)
  coppice_add_suite(Device 2 1)
endif()

# The sanitizers make a test some 40 times as slow, so they get the small ones of each folder.
if(COPPICE_SANITIZE)
  set(quick_alone Kernels* MeshRead* MeshWrite* MeshCheckpointRefusal* MeshMatrixMarket*
    SolversFormula* SolversKrylov* Drivers*)
  set(quick_together KernelsExchange* KernelsLimits* KernelsSparse* KernelsGraph* KernelsMatrix*
    MeshHistory*.Coarsening*
    MeshForest*.Migration* MeshRules*.Uniform* MeshCheckpoint/0* MeshFlat/1.Op*
    MeshFlatInPlane* PartitionMethods*.MorePartsOr*
    SolversRestart/0.ASolve* SolversRestart*.Transient* SolversRestartScalar.ASequence*)
  foreach(ranks 1 2)
    if(ranks EQUAL 1)
      list(JOIN quick_alone : filter)
    else()
      list(JOIN quick_together : filter)
    endif()
    coppice_add_test(quick.ranks${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
      $<TARGET_FILE:coppice_tests> --gtest_filter=${filter})
    set_property(TEST quick.ranks${ranks} APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=1)
    set_property(TEST quick.ranks${ranks} PROPERTY LABELS quick)
  endforeach()
  coppice_add_test(quick.threads2 $<TARGET_FILE:coppice_tests> --gtest_filter=MeshFlat/0.*)
  set_property(TEST quick.threads2 APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=2)
  set_property(TEST quick.threads2 PROPERTY LABELS quick)
  coppice_thread_every_loop(quick.threads2)
endif()

if(COPPICE_BUILD_TUTORIALS)
  foreach(name lambdas own_discretisation own_matrix own_mesh own_partitioner)
    set(input ${PROJECT_SOURCE_DIR}/examples/square.msh)
    if(name STREQUAL own_matrix)
      set(input "")
    endif()
    foreach(ranks 1 3)
      coppice_add_test(tutorials.${name}.ranks${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG}
        ${ranks} $<TARGET_FILE:tutorial_${name}> ${input})
      set_property(TEST tutorials.${name}.ranks${ranks} APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=1)
    endforeach()
  endforeach()
endif()

# The command is tested as users meet it. Debian's meshio needs Debian's Python.
find_program(COPPICE_PYTHON python3 HINTS /usr/bin NO_CMAKE_ENVIRONMENT_PATH)
if(NOT COPPICE_PYTHON)  # Building needs none, and ctest looks for it again.
  set(COPPICE_PYTHON python3)
endif()
list(APPEND test_environment
  COPPICE_BUILD=${PROJECT_BINARY_DIR}
  COPPICE_COMMAND=$<TARGET_FILE:coppice_command>
  COPPICE_FAULT_TOOL=$<TARGET_FILE:coppice_fault_tool>
  COPPICE_HAS_KOKKOS_KERNELS=${coppice_has_kokkos_kernels}
  COPPICE_HAS_NETCDF=${coppice_has_netcdf}
  COPPICE_MPIEXEC=${MPIEXEC_EXECUTABLE}
  PYTHONDONTWRITEBYTECODE=1)
foreach(name drivers/bad_input drivers/bench drivers/distributed drivers/generator drivers/command drivers/contrast drivers/examples
    drivers/exchange_formats drivers/failure
    drivers/flow drivers/formats drivers/high_order drivers/hp drivers/limits drivers/linsolve
    drivers/messages drivers/open_flow drivers/output
    drivers/partition drivers/pictures drivers/points drivers/predict drivers/profile drivers/remesh drivers/restart
    drivers/reproducible drivers/results drivers/scale drivers/selftest drivers/sequence drivers/solvers drivers/warnings
    docs/manual package/install scripts/folder_order)
  string(REPLACE / . test ${name})
  coppice_add_test(${test} ${COPPICE_PYTHON} -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
endforeach()
coppice_thread_every_loop(drivers.command drivers.flow drivers.remesh drivers.reproducible
  drivers.results drivers.solvers)
if(COPPICE_DEVICE_BRANCHES)
  coppice_add_test(drivers.device_branches ${COPPICE_PYTHON} -m pytest -q
    ${CMAKE_CURRENT_SOURCE_DIR}/drivers/device_branches_test.py)
  set_property(TEST drivers.device_branches PROPERTY LABELS device)
endif()

# Each header as a source file of its own, to show that it includes all that it needs.
if(NOT COPPICE_UNITY)
  list(TRANSFORM coppice_layers REPLACE .+ "${PROJECT_SOURCE_DIR}/\\0/*.hpp" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE headers RELATIVE ${PROJECT_SOURCE_DIR} ${patterns} ../drivers/*.hpp)
  if(NOT coppice_has_kokkos_kernels)
    list(FILTER headers EXCLUDE REGEX "kokkos_crs|kokkos_kernels/")
  endif()
  add_library(coppice_headers OBJECT EXCLUDE_FROM_ALL)
  target_link_libraries(coppice_headers PRIVATE
    Coppice::coppice CLI11::CLI11 tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json
    pugixml::pugixml)
  target_include_directories(coppice_headers SYSTEM PRIVATE ${HDF5_C_INCLUDE_DIRS})
  foreach(header ${headers})
    file(CONFIGURE OUTPUT headers/${header}.cpp CONTENT "#include <coppice/${header}>\n")
    target_sources(coppice_headers PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/headers/${header}.cpp)
  endforeach()
endif()
