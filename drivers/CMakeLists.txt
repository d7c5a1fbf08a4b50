add_library(coppice_drivers STATIC)
target_link_libraries(coppice_drivers
  PUBLIC Coppice::coppice
  PRIVATE CLI11::CLI11 tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json benchmark::benchmark)
coppice_enable_warnings(coppice_drivers)
coppice_use_precise_math(coppice_drivers)

# nvcc cannot compile toml++, so these include nothing of Kokkos and go to the host compiler.
set(toml cases/case_document.cpp cases/*case_file.cpp predict/machine_file.cpp)
if(Kokkos_CXX_COMPILER_ID STREQUAL NVIDIA)
  set(host_only --host-only)
endif()
# Kernels that only `predict` runs.
set(model predict/*divisions.cpp predict/machine.cpp predict/measuring.cpp
  predict/partition_counts.cpp predict/prediction.cpp)
set(version -DCOPPICE_VERSION="${PROJECT_VERSION}")
set(flags command_line.cpp *flags.cpp)
coppice_add_unit(coppice_drivers drivers_toml ${toml}
  OPTIONS ${host_only} ${coppice_fuzzer_coverage})
coppice_add_unit(coppice_drivers drivers_model ${model})
coppice_add_unit(coppice_drivers drivers_flags ${flags} OPTIONS ${version})
coppice_add_unit(coppice_drivers drivers_bench bench/*.cpp EXCEPT ${flags})
coppice_add_unit(coppice_drivers drivers_selftest selftest/*.cpp EXCEPT ${flags})
coppice_add_unit(coppice_drivers drivers_commands *.cpp
  EXCEPT main.cpp bench/*.cpp selftest/*.cpp ${toml} ${model} ${flags} OPTIONS ${version})

add_executable(coppice_command main.cpp)
set_target_properties(coppice_command PROPERTIES OUTPUT_NAME coppice)
target_link_libraries(coppice_command PRIVATE coppice_drivers)
coppice_enable_warnings(coppice_command)

configure_file(convert/convert.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/coppice-convert COPYONLY)
