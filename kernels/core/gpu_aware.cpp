#include <coppice/kernels/core/gpu_aware.hpp>

#include <coppice/kernels/core/reduce.hpp>

#include <dlfcn.h>

#include <array>
#include <cstdlib>
#include <optional>
#include <string_view>

namespace coppice::detail {
namespace {

constexpr const char* trial_label = "coppice::kernels::trial_message";

#ifdef COPPICE_GPU_AWARE_MPI
constexpr const char* default_awareness = "on";
#else
constexpr const char* default_awareness = "auto";
#endif

#if defined(KOKKOS_ENABLE_CUDA)
constexpr std::array<const char*, 1> support_queries = {"MPIX_Query_cuda_support"};
#elif defined(KOKKOS_ENABLE_HIP)
constexpr std::array<const char*, 2> support_queries = {"MPIX_Query_rocm_support",
                                                        "MPIX_Query_hip_support"};
#else
constexpr std::array<const char*, 0> support_queries = {};
#endif

// An MPI that takes no device memory crashes on it, so it is asked before it is tried. Cray's MPI
// and MVAPICH are switched by the environment, and Open MPI and MPICH have a function.
std::optional<bool> claims_gpu_support() {
  for (const char* name : {"MPICH_GPU_SUPPORT_ENABLED", "MV2_USE_CUDA", "MV2_USE_ROCM"}) {
    if (const char* value = std::getenv(name)) return std::string_view(value) == "1";
  }
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> version{};
  int letters = 0;
  MPI_Get_library_version(version.data(), &letters);
  if (std::string_view(version.data()).find("CRAY") != std::string_view::npos) return false;
  for (const char* name : support_queries) {
    if (void* query = dlsym(RTLD_DEFAULT, name)) return reinterpret_cast<int (*)()>(query)() != 0;
  }
  return std::nullopt;
}

// To the next rank, and from the one before.
bool trial_arrives(MPI_Comm comm, Index count) {
  int rank = 0;
  int ranks = 1;
  MPI_Comm_rank(comm, &rank);
  MPI_Comm_size(comm, &ranks);
  const int source = (rank + ranks - 1) % ranks;
  const auto outgoing = tabulate<int>(
      trial_label, count, KOKKOS_LAMBDA(Index i) { return i + rank; });
  const auto incoming = filled(trial_label, count, none);
  fence();
  const int status =
      MPI_Sendrecv(outgoing.data(), count, MPI_INT, (rank + 1) % ranks, 0, incoming.data(), count,
                   MPI_INT, source, 0, comm, MPI_STATUS_IGNORE);
  return status == MPI_SUCCESS && find_first(
                                      trial_label, count, KOKKOS_LAMBDA(Index i) {
                                        return incoming(i) != i + source;
                                      }) == none;
}

bool holds_on_all(MPI_Comm comm, bool holds) {
  int all = static_cast<int>(holds);
  MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm);
  return all != 0;
}

// MPI takes other paths for short and for long messages.
bool trials_arrive(MPI_Comm comm) {
  MPI_Comm own = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &own);
  MPI_Comm_set_errhandler(own, MPI_ERRORS_RETURN);
  const bool arrive =
      holds_on_all(comm, trial_arrives(own, 2)) && holds_on_all(comm, trial_arrives(own, 1 << 18));
  MPI_Comm_free(&own);
  return arrive;
}

}  // namespace

GpuAwareness& gpu_awareness() {
  static GpuAwareness awareness;
  return awareness;
}

GpuAwareness choose_gpu_awareness(MPI_Comm comm) {
  const char* given = std::getenv("COPPICE_GPU_AWARE_MPI");
  const std::string wish = given != nullptr ? given : default_awareness;
  const auto staged = [](const std::string& reason) {
    return GpuAwareness{false, "messages are staged through the host, since " + reason};
  };
  if (wish != "on" && wish != "off" && wish != "auto")
    return staged("COPPICE_GPU_AWARE_MPI is '" + wish + "'; make it on, off or auto");
  if (wish == "off" || (wish == "auto" && on_host)) return {};
  if (!holds_on_all(comm, claims_gpu_support().value_or(wish == "on"))) {
    if (wish == "auto") return {};
    return staged(
        "this MPI takes no device memory; load one that does, and with Cray's also set "
        "MPICH_GPU_SUPPORT_ENABLED=1");
  }
  if (trials_arrive(comm)) return {true, {}};
  return staged(
      "one from device memory did not arrive intact; let every rank see all GPUs of its node, as "
      "with srun --gpu-bind=none");
}

}  // namespace coppice::detail
