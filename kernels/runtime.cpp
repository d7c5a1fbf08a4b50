#include <coppice/kernels/runtime.hpp>

#include <coppice/kernels/array.hpp>

#include <mpi.h>
#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace coppice {
namespace {

// The cores that this rank may run on, but no more than its share of those of its machine's ranks.
int fair_share_of_cores() {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int ranks = 1;
  MPI_Comm_size(machine, &ranks);
  cpu_set_t cores;
  CPU_ZERO(&cores);
  sched_getaffinity(0, sizeof cores, &cores);
  const int mine = CPU_COUNT(&cores);
  MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof cores, MPI_BYTE, MPI_BOR, machine);
  MPI_Comm_free(&machine);
  return std::max(1, std::min(mine, CPU_COUNT(&cores) / ranks));
}

}  // namespace

Runtime::Runtime(int threads) {
  int running = 0;
  MPI_Initialized(&running);
  owns_mpi_ = running == 0;
  if (owns_mpi_) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    if (provided < MPI_THREAD_FUNNELED) threads = 1;  // Such an MPI allows no other thread.
  }
  owns_kokkos_ = !Kokkos::is_initialized();
  if (!owns_kokkos_) return;
  const int share = fair_share_of_cores();
  if (const char* wish = std::getenv("OMP_NUM_THREADS"); threads <= 0 && wish != nullptr) {
    threads = static_cast<int>(std::strtol(wish, nullptr, 10));
  }
  detail::initialize_kokkos(threads > 0 ? threads : share);
}

Runtime::~Runtime() {
  if (owns_kokkos_) Kokkos::finalize();
  if (owns_mpi_) MPI_Finalize();
}

void Runtime::keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
#endif
}

const char* Runtime::backend() {
  return ExecutionSpace::name();
}

int Runtime::threads() {
  return detail::host_threads();
}

std::int64_t Runtime::peak_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return std::int64_t{usage.ru_maxrss} * 1024;
}

}  // namespace coppice
