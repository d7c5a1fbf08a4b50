// Items are cells.
#include <coppice/partition/core/partition.hpp>

#include "harness.hpp"

namespace coppice::bench {
namespace {

// Reads a cell's corners and weight, and writes a part.
template <int D, Partitioner Method, int Smoothing = 0>
Kernel by_method(const Workload<D>& w) {
  const auto weights = filled("coppice::bench::weights", w.forest.owned_cells(), 1.0);
  return {1.0 * length(weights),
          1.5 * bytes_of(weights) + bytes_of(w.mesh.cells.vertices, w.mesh.cells.points), [=, &w] {
            static_cast<void>(partition(w.mesh, weights, 64, {Method, Smoothing}));
          }};
}

template <Partitioner Method, int Smoothing = 0>
bool add_method(const char* name) {
  return add(name, by_method<2, Method, Smoothing>, by_method<3, Method, Smoothing>);
}

const bool has_partition_benchmarks =
    add_mesh_kernel("partition/weight_sums", "weight_summation") &&
    add_mesh_kernel("partition/reftree", "tree_partition") &&
    add_method<Partitioner::reftree, 1>("partition/smoothed") &&
    add_method<Partitioner::orb>("partition/orb") &&
    add_method<Partitioner::irb>("partition/irb") &&
    add_method<Partitioner::urb>("partition/urb") &&
    add_method<Partitioner::octree>("partition/octree");

}  // namespace
}  // namespace coppice::bench
