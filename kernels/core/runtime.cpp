#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/runtime.hpp>

#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/gpu_aware.hpp>

#include <mpi.h>
#include <sched.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

namespace coppice {
namespace {

bool has_stopped_kokkos = false;

// The cores that this rank may run on, and those of all its machine's ranks together.
struct Cores {
  int mine;
  int shared;
  int users;  // The sum of `use` over those ranks.

  static Cores of(MPI_Comm comm, int use) {
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    cpu_set_t cores;
    CPU_ZERO(&cores);
    // OpenMP may have bound this thread to one of the process's cores.
    std::error_code failure;
    for (const auto& task : std::filesystem::directory_iterator("/proc/self/task", failure)) {
      add_cores_of(std::stoi(task.path().filename()), cores);
    }
    add_cores_of(0, cores);
    const int mine = CPU_COUNT(&cores);
    MPI_Allreduce(MPI_IN_PLACE, &cores, sizeof cores, MPI_BYTE, MPI_BOR, machine);
    MPI_Allreduce(MPI_IN_PLACE, &use, 1, MPI_INT, MPI_SUM, machine);
    MPI_Comm_free(&machine);
    return {mine, CPU_COUNT(&cores), use};
  }

  static void add_cores_of(pid_t thread, cpu_set_t& cores) {
    cpu_set_t own;
    if (sched_getaffinity(thread, sizeof own, &own) == 0) CPU_OR(&cores, &cores, &own);
  }
};

void start_kokkos(int threads, MPI_Comm comm) {
  const Cores cores = Cores::of(comm, 1);
  const int share = std::max(1, std::min(cores.mine, cores.shared / cores.users));
  if (const char* wish = std::getenv("OMP_NUM_THREADS"); threads <= 0 && wish != nullptr) {
    threads = static_cast<int>(std::strtol(wish, nullptr, 10));
  }
  detail::initialize_kokkos(threads > 0 ? threads : share);
}

}  // namespace

Runtime::Runtime(int threads, MPI_Comm comm) {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0 || has_stopped_kokkos) {
    throw Error(
        "MPI or Kokkos has been stopped, and cannot start again; make one Runtime, in main");
  }
  int running = 0;
  MPI_Initialized(&running);
  owns_mpi_ = running == 0;
  if (owns_mpi_) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    if (provided < MPI_THREAD_FUNNELED) threads = 1;  // Such an MPI allows no other thread.
  }
  owns_kokkos_ = !Kokkos::is_initialized();
  if (owns_kokkos_) start_kokkos(threads, comm);
  detail::gpu_awareness() = detail::choose_gpu_awareness(comm);
}

Runtime::~Runtime() {
  if (owns_kokkos_) {
    Kokkos::finalize();
    has_stopped_kokkos = true;
  }
  if (owns_mpi_) MPI_Finalize();
}

const char* Runtime::backend() {
  return ExecutionSpace::name();
}

bool Runtime::is_gpu_aware() {
  return detail::gpu_awareness().is_on;
}

int Runtime::threads() {
  return detail::host_threads();
}

bool Runtime::is_oversubscribed(MPI_Comm comm) {
  const Cores cores = Cores::of(comm, threads());
  int is_short = static_cast<int>(threads() > cores.mine || cores.users > cores.shared);
  MPI_Allreduce(MPI_IN_PLACE, &is_short, 1, MPI_INT, MPI_MAX, comm);
  return is_short != 0;
}

std::int64_t Runtime::peak_bytes() {
  return static_cast<std::int64_t>(detail::peak_resident_memory());
}

}  // namespace coppice
