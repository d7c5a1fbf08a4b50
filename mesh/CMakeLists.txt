if(coppice_has_netcdf)
  target_include_directories(coppice SYSTEM PRIVATE ${NETCDF_INCLUDE_DIR})
  target_link_libraries(coppice PRIVATE ${NETCDF_LIBRARY})
  set(reader_options -DCOPPICE_HAS_NETCDF)
endif()
coppice_add_unit(coppice mesh_readers io/detail/readers/*.cpp
  OPTIONS ${reader_options} ${coppice_fuzzer_coverage})
coppice_add_unit(coppice mesh_input input/*.cpp OPTIONS ${coppice_fuzzer_coverage})
coppice_add_unit(coppice mesh_io io/*.cpp EXCEPT io/detail/readers/*.cpp
  OPTIONS ${coppice_fuzzer_coverage})
coppice_add_unit(coppice mesh_forest forest/*.cpp adapt/*.cpp FUZZED adapt/regrow.cpp)
coppice_add_unit(coppice mesh_field element/*.cpp field/*.cpp)
foreach(topic bisection red_green geometry remesh generate)
  coppice_add_unit(coppice mesh_${topic} ${topic}/*.cpp)
endforeach()

target_include_directories(coppice SYSTEM PRIVATE ${HDF5_C_INCLUDE_DIRS})
