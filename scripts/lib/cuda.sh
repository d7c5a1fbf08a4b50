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

# The compute capability without its point: the user's, the first GPU's, or the last one built for.
cuda_architecture() {
  local found=${COPPICE_CUDA_ARCH:-}
  [[ $found ]] ||
    found=$(nvidia-smi --query-gpu=compute_cap --format=csv,noheader 2>/dev/null | grep -m 1 -x '[0-9.]*') ||
    found=$(grep -s . "$cuda_prefix/complete") || found=80
  [[ ${found/./} =~ ^(70|75|[89][0-9]|1[0-9][0-9])$ ]] ||
    die "the compute capability '$found' is not known; set COPPICE_CUDA_ARCH to one such as 80 or 90"
  echo "${found/./}"
}

# Kokkos 3.4.1 knows nothing newer than 8.6, and treats those GPUs as it does 8.0.
adapt_to_architecture() {
  (($2 > 80)) || return 0
  sed -i "s/AMPERE80  sm_80/AMPERE80  sm_$2/" "$1/cmake/kokkos_arch.cmake"
  sed -i "s/case 86: return 8/case $2: return 8/" "$1/core/src/Cuda/Kokkos_Cuda_BlockSize_Deduction.hpp"
}

install_cuda_kokkos() {
  command -v nvcc >/dev/null || die "nvcc is not on the PATH: install the CUDA toolkit"
  local architecture name=AMPERE80
  architecture=$(cuda_architecture)
  [[ $(cat "$cuda_prefix/complete" 2>/dev/null) == "$architecture" ]] && return
  case $architecture in
    70) name=VOLTA70 ;;
    75) name=TURING75 ;;
  esac
  find_trilinos
  say "Building Kokkos for compute capability $architecture (about two minutes, once)"
  local source=$cache/build/kokkos-cuda-source
  rm -rf "$source"
  mkdir -p "$cache/build"
  cp -r "${trilinos:?}/packages/kokkos" "$source"
  if (($(nvcc --version | sed -n 's/.*release \([0-9]*\).*/\1/p') >= 13)); then
    adapt_to_cuda_13 "$source"
  fi
  adapt_to_architecture "$source" "$architecture"
  rm -rf "$cuda_prefix"
  build_package "$source" "$cuda_prefix" -DCMAKE_CXX_COMPILER="$source/bin/nvcc_wrapper" \
    -DKokkos_ENABLE_SERIAL=ON -DKokkos_ENABLE_CUDA=ON -DKokkos_ENABLE_CUDA_LAMBDA=ON \
    "-DKokkos_ARCH_$name=ON"
  rm -rf "$source"
  echo "$architecture" >"$cuda_prefix/complete"
}
