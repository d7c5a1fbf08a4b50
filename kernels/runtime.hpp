// Starting and stopping MPI and Kokkos.
#pragma once

#include <cstdint>

namespace coppice {

/// Starts whichever of MPI and Kokkos is not running, and stops those again when it is destroyed.
/// It must outlive every array and communicator. Collective over MPI_COMM_WORLD.
class Runtime {
 public:
  /// With `threads` zero, takes OMP_NUM_THREADS if that is set, and otherwise shares each
  /// machine's cores among its ranks.
  explicit Runtime(int threads = 0);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

  /// Makes the whole process reuse freed memory, not return it to the system. Every adaptive step
  /// frees arrays and allocates larger ones, so this saves many page faults. Needs glibc.
  static void keep_freed_memory();

  /// The name of the Kokkos back end.
  static const char* backend();

  /// The host threads of this rank.
  static int threads();

  /// The most memory that this process has had resident.
  static std::int64_t peak_bytes();

 private:
  bool owns_mpi_ = false;
  bool owns_kokkos_ = false;
};

}  // namespace coppice
