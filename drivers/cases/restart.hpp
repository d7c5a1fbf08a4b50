// How solve and flow start, with --checkpoint and --restart.
#pragma once

#include <coppice/drivers/cases/case_file.hpp>
#include <coppice/drivers/common/options.hpp>
#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/mesh/io/series.hpp>

namespace coppice::drivers {

template <int D>
struct Start {
  Forest<D> forest;
  Checkpointing<D> checkpointing;
  std::vector<Series> series;  ///< With what an earlier run has added.
  int steps = 0;               ///< Those that the checkpoint has.
};

/// Collective.
template <int D>
Start<D> start_of(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
                  const CaseMesh& task);

}  // namespace coppice::drivers
