// The pool that arrays take their memory from. A GPU's allocator waits for the device, and costs as
// much as dozens of launches.
#pragma once

#include <cstddef>

namespace coppice {

/// In bytes, on this rank. All are zero without the pool.
struct PoolUse {
  std::size_t used = 0;      ///< By arrays.
  std::size_t reserved = 0;  ///< Taken from Kokkos.
  std::size_t peak_used = 0;
  std::size_t peak_reserved = 0;
};

PoolUse pool_use();

/// Gives Kokkos back the chunks that no array lives in. All go back when the last array does.
void trim_memory_pool();

/// Whether new arrays come from the pool. They do unless the environment has COPPICE_POOL=off, the
/// build checks bounds, or Kokkos is newer than 4.6.
bool uses_memory_pool();

/// With false, each new array is an allocation that Kokkos Tools see under its own label.
void use_memory_pool(bool use);

}  // namespace coppice
