# shellcheck shell=bash
# Sourced after setup.sh: builds Kokkos with CUDA 13 into the per-user cache.

# cmake/cached_kokkos.cmake looks in the same folder.
cuda_prefix=${cache:?}/kokkos-3.4.1-cuda

# Kokkos 3.4.1 is older than CUDA 13, which dropped sm_35, changed two signatures, and gave its half
# type operators that clash with Kokkos' own. Without that header's body, Kokkos falls back to float.
adapt_to_cuda_13() {
  local cuda=$1/core/src/Cuda
  sed -i 's/^default_arch="sm_35"/default_arch="sm_80"/' "$1/bin/nvcc_wrapper"
  sed -i '0,/^#ifdef KOKKOS_ENABLE_CUDA/s//#if 0/' "$cuda/Kokkos_Cuda_Half.hpp"
  sed -i '/cudaMemPrefetchAsync/s/space.cuda_device(),/cudaMemLocation{cudaMemLocationTypeDevice, space.cuda_device()}, 0,/' \
    "$cuda/Kokkos_CudaSpace.cpp"
  sed -i 's/&pred_cuda_node, &cuda_node, 1/\&pred_cuda_node, \&cuda_node, nullptr, 1/' \
    "$cuda/Kokkos_Cuda_Graph_Impl.hpp"
}

install_cuda_kokkos() {
  command -v nvcc >/dev/null || die "nvcc is not on the PATH: install the CUDA toolkit"
  [[ -e $cuda_prefix/complete ]] && return
  find_trilinos
  say "Building Kokkos with CUDA (about two minutes, once)"
  local source=$cache/build/kokkos-cuda-source
  rm -rf "$source"
  mkdir -p "$cache/build"
  cp -r "${trilinos:?}/packages/kokkos" "$source"
  if (($(nvcc --version | sed -n 's/.*release \([0-9]*\).*/\1/p') >= 13)); then
    adapt_to_cuda_13 "$source"
  fi
  build_package "$source" "$cuda_prefix" -DCMAKE_CXX_COMPILER="$source/bin/nvcc_wrapper" \
    -DKokkos_ENABLE_SERIAL=ON -DKokkos_ENABLE_CUDA=ON -DKokkos_ENABLE_CUDA_LAMBDA=ON \
    -DKokkos_ARCH_AMPERE80=ON
  rm -rf "$source"
  touch "$cuda_prefix/complete"
}
