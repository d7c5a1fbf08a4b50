add_executable(coppice_bench)
coppice_add_unit(coppice_bench bench harness.cpp kernels/*.cpp mesh/*.cpp partition/*.cpp solvers/*.cpp)
target_include_directories(coppice_bench PRIVATE .)
target_link_libraries(coppice_bench PRIVATE coppice_drivers benchmark::benchmark)
coppice_enable_warnings(coppice_bench)

if(COPPICE_BUILD_TESTS)
  foreach(ranks 1 2)
    coppice_add_test(bench.ranks${ranks} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
      $<TARGET_FILE:coppice_bench> --smoke)
    set_property(TEST bench.ranks${ranks} APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=1)
  endforeach()
endif()

if(COPPICE_BUILD_PEERS)
  add_subdirectory(peers)
endif()
