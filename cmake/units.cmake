# Adds source files to a target as one translation unit. They then parse Kokkos once, and share the
# instances of its templates. The files of a unit cannot use one name for two things, even in
# unnamed namespaces. With COPPICE_UNITY off, each file is compiled by itself.
#
#   coppice_add_unit(<target> <name> <pattern>... [EXCEPT <pattern>...] [FUZZED <pattern>...]
#                    [OPTIONS <flag>...])
#
# Patterns are relative to the current folder, and search its subfolders too. In a fuzzer's build,
# the FUZZED files are a unit of their own, which reports its coverage.
#
# CMake's own unity builds write absolute paths, so ccache could not serve a second clone, and they
# leave out any file that has options of its own.
function(coppice_add_unit target name)
  cmake_parse_arguments(PARSE_ARGV 2 unit "" "" "EXCEPT;FUZZED;OPTIONS")
  if(unit_FUZZED AND coppice_fuzzer_coverage)
    coppice_add_unit(${target} ${name}_fuzzed ${unit_FUZZED}
      OPTIONS ${unit_OPTIONS} ${coppice_fuzzer_coverage})
    list(APPEND unit_EXCEPT ${unit_FUZZED})
  endif()
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${unit_UNPARSED_ARGUMENTS})
  if(unit_EXCEPT)
    file(GLOB_RECURSE excepted ${unit_EXCEPT})
    list(REMOVE_ITEM sources ${excepted})
  endif()
  if(NOT sources)
    message(FATAL_ERROR "The unit ${name} has no source files")
  endif()
  if(COPPICE_UNITY)
    set(text "")
    foreach(source ${sources})
      cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
      string(APPEND text "#include <coppice/${source}>  // NOLINT(bugprone-suspicious-include)\n")
    endforeach()
    if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)  # It would take the files for headers.
      list(APPEND unit_OPTIONS -Wno-subobject-linkage)
    endif()
    set(sources ${PROJECT_BINARY_DIR}/units/${name}.cpp)
    file(CONFIGURE OUTPUT ${sources} CONTENT "${text}")
  endif()
  target_sources(${target} PRIVATE ${sources})
  set_source_files_properties(${sources} TARGET_DIRECTORY ${target}
    PROPERTIES COMPILE_OPTIONS "${unit_OPTIONS}")
endfunction()
