# Where the scripts keep the Kokkos that they build. Read before project(), as it may choose the
# compiler.
set(COPPICE_CACHED_KOKKOS openmp CACHE STRING
  "Which cached Kokkos to fall back on: openmp, cuda or hip")
if(DEFINED ENV{COPPICE_CACHE})
  set(coppice_cache $ENV{COPPICE_CACHE})
elseif(DEFINED ENV{XDG_CACHE_HOME})
  set(coppice_cache $ENV{XDG_CACHE_HOME}/coppice)
else()
  set(coppice_cache $ENV{HOME}/.cache/coppice)
endif()
set(coppice_kokkos_prefix ${coppice_cache}/kokkos-3.4.1-${COPPICE_CACHED_KOKKOS})

if(COPPICE_CACHED_KOKKOS STREQUAL cuda AND NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
  find_program(CMAKE_CXX_COMPILER nvcc_wrapper HINTS ${coppice_kokkos_prefix}/bin REQUIRED)
endif()
