enable_language(C)

add_library(coppice_peers STATIC hypre.cpp partitioners.cpp)
find_path(ZOLTAN_INCLUDE_DIR zoltan.h PATH_SUFFIXES trilinos REQUIRED)
target_include_directories(coppice_peers SYSTEM PRIVATE ${ZOLTAN_INCLUDE_DIR})
target_link_libraries(coppice_peers PRIVATE MPI::MPI_CXX HYPRE::HYPRE trilinos_zoltan metis)
coppice_enable_warnings(coppice_peers)

add_executable(coppice_versus versus.cpp)
target_link_libraries(coppice_versus PRIVATE
  coppice_drivers coppice_peers nlohmann_json::nlohmann_json)
coppice_enable_warnings(coppice_versus)

add_executable(coppice_sphere sphere.cpp)
target_link_libraries(coppice_sphere PRIVATE coppice_drivers nlohmann_json::nlohmann_json)
coppice_enable_warnings(coppice_sphere)

add_executable(coppice_incomplete incomplete.cpp)
target_link_libraries(coppice_incomplete PRIVATE
  coppice_drivers nlohmann_json::nlohmann_json)
coppice_enable_warnings(coppice_incomplete)

add_executable(coppice_flow flow.cpp)
target_include_directories(coppice_flow PRIVATE ..)
target_link_libraries(coppice_flow PRIVATE coppice_drivers nlohmann_json::nlohmann_json)
coppice_enable_warnings(coppice_flow)

foreach(dimension 2 3)
  set(program alberta_${dimension}d)
  add_executable(coppice_${program} alberta.c)
  set_target_properties(coppice_${program} PROPERTIES OUTPUT_NAME ${program})
  target_compile_definitions(coppice_${program} PRIVATE DIM_OF_WORLD=${dimension} ALBERTA_DEBUG=0)
  target_link_libraries(coppice_${program} PRIVATE ${program} alberta_utilities m)
endforeach()

if(COPPICE_BUILD_TESTS)
  foreach(name solve large partition methods shadows prediction refine rounds shapes peak
      decomposition cycles family meshing incomplete gas balancers updates algebraic checkpoints
      levels model model_times forecast stepping remesh slivers cuts urb multiplicative)
    coppice_add_test(bench.peers.${name} ${COPPICE_PYTHON} ${PROJECT_SOURCE_DIR}/bench/compare.py
      ${name} --size 5000 --repeats 1 --programs ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  endforeach()
endif()
