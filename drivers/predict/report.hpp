// The table and the report of `coppice predict`; docs/scaling.md describes both.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/drivers/predict/machine_file.hpp>
#include <coppice/drivers/predict/prediction.hpp>

namespace coppice::drivers {

/// Rank 0's counts.
struct Prediction {
  int dimension;
  std::optional<model::Machine> machine;  ///< Without one, only the counts are checked.
  double own_bandwidth = 0;
  model::Records modelled{};
  std::optional<model::Records> real{};  ///< On the ranks of this run, if they are several.
};

/// Collective.
void publish_prediction(const Communicator& comm, const Options& options,
                        const Prediction& prediction);

}  // namespace coppice::drivers
