coppice_add_unit(coppice kernels_core core/*.cpp comm/*.cpp graph/*.cpp)
coppice_add_unit(coppice kernels_sparse dense/*.cpp sparse/*.cpp)
coppice_add_unit(coppice kernels_formula formula/*.cpp OPTIONS ${coppice_fuzzer_coverage})
