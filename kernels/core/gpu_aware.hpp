// Whether MPI is handed device memory, or messages are staged through the host.
#pragma once

#include <mpi.h>

#include <string>

namespace coppice::detail {

struct GpuAwareness {
  bool is_on = false;
  std::string notice;  ///< Why a wish was not granted, if so.
};

/// That of this process. Messages are staged until a Runtime has chosen.
GpuAwareness& gpu_awareness();

/// Follows COPPICE_GPU_AWARE_MPI in the environment, and what MPI says of itself. It is on only if
/// trial messages between device arrays then arrive intact on all ranks. Collective.
GpuAwareness choose_gpu_awareness(MPI_Comm comm);

}  // namespace coppice::detail
