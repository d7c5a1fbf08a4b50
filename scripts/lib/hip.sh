# shellcheck shell=bash
# Sourced after setup.sh: builds Kokkos with Debian's hipcc into the per-user cache.

# cmake/cached_kokkos.cmake looks in the same folder.
hip_prefix=${cache:?}/kokkos-3.4.1-hip

# Kokkos 3.4.1 knows AMD's GPUs up to the MI100, which is gfx908.
install_hip_kokkos() {
  user_has_kokkos && return
  export HCC_AMDGPU_TARGET=gfx908 # Or hipcc looks for a GPU when it links.
  install_packages hipcc libamdhip64-dev
  [[ -e $hip_prefix/complete ]] && return
  find_trilinos
  say "Building Kokkos with HIP (about two minutes, once)"
  build_package "${trilinos:?}/packages/kokkos" "$hip_prefix" -DCMAKE_CXX_COMPILER=hipcc \
    -DKokkos_ENABLE_SERIAL=ON -DKokkos_ENABLE_HIP=ON -DKokkos_ARCH_VEGA908=ON
  touch "$hip_prefix/complete"
}
