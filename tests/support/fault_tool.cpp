// A Kokkos tool that makes one kernel of some ranks fail. COPPICE_FAULT is "PHASE KIND RANK...".
// The phase "none" stands for any kernel outside the phases.
#include <coppice/kernels/core/error.hpp>

#include <mpi.h>

#include <cstdlib>
#include <sstream>

namespace {

std::string phase;

void fail_if_due(const std::string& kernel) {
  std::istringstream words(std::getenv("COPPICE_FAULT"));
  std::string wanted;
  std::string kind;
  words >> wanted >> kind;
  static int kernels = 0;
  if (wanted == "none" ? !phase.empty() : phase != "coppice::" + wanted || ++kernels != 3) return;
  int own = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &own);
  for (int rank = 0; words >> rank;) {
    if (rank != own) continue;
    if (kind == "memory") throw std::bad_alloc();
    if (kind == "limit") throw coppice::Error("a planted fault", coppice::Error::Kind::limit);
    throw std::runtime_error("a planted fault in " + kernel);
  }
}

}  // namespace

extern "C" {

void kokkosp_push_profile_region(const char* name) {
  phase = name;
}

void kokkosp_pop_profile_region() {
  phase.clear();
}

void kokkosp_begin_parallel_for(const char* name, std::uint32_t /*device*/, std::uint64_t* /*id*/) {
  // Kokkos' own may run in a destructor.
  if (std::string_view(name).rfind("coppice::", 0) == 0) fail_if_due(name);
}
}
