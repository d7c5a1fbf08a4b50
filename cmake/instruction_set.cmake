# Chooses AVX2 and its companions where this machine has them and nobody has chosen otherwise. A
# named level, unlike -march=native, runs on other nodes of the last ten years and is safe in ccache.
if(COPPICE_AVX2 AND NOT CMAKE_CROSSCOMPILING AND NOT Kokkos_ENABLE_CUDA AND NOT Kokkos_ENABLE_HIP
   AND NOT CMAKE_CXX_FLAGS MATCHES "-march=|-mcpu=")
  include(CheckCXXSourceRuns)
  set(CMAKE_REQUIRED_FLAGS -march=x86-64-v3)
  check_cxx_source_runs([[
    int main() {
      return !(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2") &&
               __builtin_cpu_supports("fma"));
    }]] COPPICE_MACHINE_HAS_AVX2)
  unset(CMAKE_REQUIRED_FLAGS)
  if(COPPICE_MACHINE_HAS_AVX2)
    add_compile_options(-march=x86-64-v3)
  endif()
endif()
