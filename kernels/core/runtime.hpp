// Starting and stopping MPI and Kokkos.
#pragma once

#include <mpi.h>

#include <cstdint>

namespace coppice {

/// Starts whichever of MPI and Kokkos is not running, and stops those again when it is destroyed.
/// It must outlive every array and communicator. It can be made once, if it starts either.
class Runtime {
 public:
  /// With `threads` zero, takes OMP_NUM_THREADS if that is set, and otherwise shares each
  /// machine's cores among the ranks of `comm`. Collective over those, or over all if it starts
  /// MPI.
  explicit Runtime(int threads = 0, MPI_Comm comm = MPI_COMM_WORLD);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

  /// Makes the whole process reuse freed memory, not return it to the system. Every adaptive step
  /// frees arrays and allocates larger ones, so this saves many page faults. Needs glibc.
  static void keep_freed_memory();

  /// The name of the Kokkos back end.
  static const char* backend();

  /// Whether MPI is handed device memory. The last Runtime that was made has chosen that.
  static bool is_gpu_aware();

  /// The host threads of this rank.
  static int threads();

  /// Whether the threads of any ranks outnumber the cores that they may run on. Collective.
  static bool is_oversubscribed(MPI_Comm comm);
  /// The most memory that this process has had resident.
  static std::int64_t peak_bytes();

 private:
  bool owns_mpi_ = false;
  bool owns_kokkos_ = false;
};

}  // namespace coppice
