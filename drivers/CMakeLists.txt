add_library(coppice_drivers STATIC
  case_document.cpp
  case_file.cpp
  case_forest.cpp
  case_options.cpp
  command_line.cpp
  failure.cpp
  flow_case_file.cpp
  flow_command.cpp
  flow_report.cpp
  info_command.cpp
  machine_file.cpp
  outputs.cpp
  partition_command.cpp
  predict_command.cpp
  predict_report.cpp
  refine_command.cpp
  refining.cpp
  remesh_command.cpp
  report.cpp
  restart.cpp
  signals.cpp
  solve_command.cpp
  scale/command.cpp
  scale/gathering.cpp
  scale/launching.cpp
  scale/page.cpp
  scale/plan.cpp
  scale/plot.cpp
  scale/schedule.cpp
  scale/tables.cpp)
target_link_libraries(coppice_drivers
  PUBLIC Coppice::coppice
  PRIVATE CLI11::CLI11 tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json)
set_source_files_properties(command_line.cpp report.cpp PROPERTIES
  COMPILE_DEFINITIONS COPPICE_VERSION="${PROJECT_VERSION}")
coppice_enable_warnings(coppice_drivers)
if(Kokkos_CXX_COMPILER_ID STREQUAL NVIDIA)
  # nvcc cannot compile toml++, so these include nothing of Kokkos and go to the host compiler.
  set_source_files_properties(case_document.cpp case_file.cpp flow_case_file.cpp machine_file.cpp
    PROPERTIES COMPILE_OPTIONS --host-only)
endif()

add_executable(coppice_command main.cpp)
set_target_properties(coppice_command PROPERTIES OUTPUT_NAME coppice)
target_link_libraries(coppice_command PRIVATE coppice_drivers)
coppice_enable_warnings(coppice_command)
