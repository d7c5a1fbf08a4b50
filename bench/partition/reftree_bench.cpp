// Items are cells.
#include <coppice/partition/detail/weights.hpp>
#include <coppice/partition/reftree.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

// Reads a weight, and writes a part. The summation of weights is included.
template <int D>
Kernel into_64_parts(const Workload<D>& w) {
  const auto weights = filled("coppice::bench::weights", w.forest.owned_cells(), 1.0);
  return {1.0 * length(weights), 1.5 * bytes_of(weights),
          [=, &w] { static_cast<void>(reftree(w.forest, weights, 64)); }};
}

// Reads each weight. The sums of the blocks are too few to count.
template <int D>
Kernel weight_sums(const Workload<D>& w) {
  const auto weights = filled("coppice::bench::weights", w.forest.owned_cells(), 1.0);
  return {1.0 * length(weights), bytes_of(weights),
          [=, &w] { detail::sum_weights(w.forest.comm(), weights, w.forest.global_cells()); }};
}

const bool added = add("partition/weight_sums", weight_sums<2>, weight_sums<3>) &&
                   add("partition/reftree", into_64_parts<2>, into_64_parts<3>);

}  // namespace
}  // namespace coppice::bench
