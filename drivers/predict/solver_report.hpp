// One solver's entry in the report of `coppice predict`.
#pragma once

#include <coppice/drivers/common/json.hpp>
#include <coppice/drivers/predict/report.hpp>

namespace coppice::drivers {

/// Of the k-th solver, on a run of so many ranks.
Json solver_report(const Options& options, const Prediction& prediction, std::size_t k, int ranks);

}  // namespace coppice::drivers
