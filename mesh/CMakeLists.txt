coppice_add_unit(coppice mesh_io input/*.cpp io/*.cpp OPTIONS ${coppice_fuzzer_coverage})
coppice_add_unit(coppice mesh_forest forest/*.cpp adapt/*.cpp FUZZED adapt/regrow.cpp)
coppice_add_unit(coppice mesh_field element/*.cpp field/*.cpp)
foreach(topic bisection red_green geometry remesh)
  coppice_add_unit(coppice mesh_${topic} ${topic}/*.cpp)
endforeach()

target_include_directories(coppice SYSTEM PRIVATE ${HDF5_C_INCLUDE_DIRS})
