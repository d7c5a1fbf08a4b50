#include <coppice/partition/core/partition.hpp>

#include <coppice/partition/balance/custom.hpp>
#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/core/relabel.hpp>
#include <coppice/partition/graph/annealing.hpp>
#include <coppice/partition/graph/smoothing.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

// In the order of the names.
template <int D>
constexpr std::array<Partition (*)(Task<D>&), partitioner_names.size()> methods = {
    cut_depth_first<D>,        bisect_trees<D>, bisect_by_axes<D>,    bisect_by_inertia<D>,
    bisect_unevenly<D>,        walk_octree<D>,  balance_trees<D>,     balance_every_level<D>,
    balance_whole_subtrees<D>, call_metis<D>,   bisect_by_spectrum<D>};

template <int D>
Partition call_custom(Task<D>& task, const Array<double>& weights) {
  const CustomPartitioner& custom = *task.options.custom;
  const auto& method = std::get<D - 2>(std::tie(custom.for_triangles, custom.for_tetrahedra));
  if (!method) {
    throw Error("the custom partitioner takes no " + std::to_string(D) +
                "-D mesh; make it take a LeafMesh of that dimension");
  }
  Partition result{method(task.mesh(), weights, task.parts)};
  task.comm().together([&] { check_parts(result.parts, task.forest.owned_cells(), task.parts); });
  return result;
}

// Under the tree methods, the first pass moves whole subtrees.
template <int D>
Array<int> smoothed(Task<D>& task, const Array<int>& parts) {
  const PartitionOptions& options = task.options;
  const bool is_by_trees = !options.custom && (options.method == Partitioner::reftree ||
                                               options.method == Partitioner::reftree_bisect);
  const std::optional<Array<int>> annealed =
      is_by_trees ? anneal_levels(task, parts) : std::nullopt;
  const int passes = options.smoothing - (annealed ? 1 : 0);
  return passes > 0 ? smooth(task, annealed.value_or(parts), passes) : annealed.value_or(parts);
}

}  // namespace

void check_partition_options(const PartitionOptions& options) {
  if (options.smoothing < 0) throw Error("smoothing is negative; ask for 0 passes or more");
  if (!(options.tolerance >= 1 && options.tolerance <= 2)) {
    throw Error("the tolerance of the balance is out of range; make it 1 to 2");
  }
  if (!(options.interior_weight >= 0 && is_finite(options.interior_weight))) {
    throw Error("the interior weight is negative or not finite; make it zero or more");
  }
  if (options.interior_weight > 0 && options.method != Partitioner::reftree_bisect) {
    throw Error("only reftree-bisect has interior weights; choose it, or leave the weight out");
  }
  if (options.geometric_selection && options.method != Partitioner::itb)
    throw Error("only itb has geometric selection; choose it, or leave the selection out");
}

template <int D>
Partition run_task(Task<D> task, const Array<double>& weights) {
  const PartitionOptions& options = task.options;
  task.comm().together([&] {
    check_partition_options(options);
    if (task.previous) check_parts(task.previous->parts, task.forest.owned_cells(), task.parts);
  });
  Partition result = options.custom ? call_custom(task, weights)
                                    : methods<D>[static_cast<std::size_t>(options.method)](task);
  if (options.smoothing > 0) result.parts = smoothed(task, result.parts);
  if (task.previous && options.relabel) {
    result.parts = relabelled(task.comm(), result.parts, task.previous->parts, task.parts);
  }
  return result;
}

template Partition run_task(Task<2>, const Array<double>&);
template Partition run_task(Task<3>, const Array<double>&);

}  // namespace detail

Partitioner partitioner_named(std::string_view name) {
  return detail::named<Partitioner>(name, partitioner_names, "partitioner");
}

bool is_available(Partitioner method) {
  return method != Partitioner::metis || detail::has_metis();
}

template <int D>
Partition partition(const LeafMesh<D>& mesh, const Array<double>& weights, int parts,
                    const PartitionOptions& options, const std::optional<Partition>& previous) {
  return detail::run_task(detail::Task<D>(mesh.forest, weights, parts, options, previous, mesh),
                          weights);
}

template <int D>
Partition partition(const Forest<D>& forest, const Array<double>& weights, int parts,
                    const PartitionOptions& options, const std::optional<Partition>& previous) {
  return detail::run_task(detail::Task<D>(forest, weights, parts, options, previous), weights);
}

template Partition partition(const LeafMesh<2>&, const Array<double>&, int, const PartitionOptions&,
                             const std::optional<Partition>&);
template Partition partition(const LeafMesh<3>&, const Array<double>&, int, const PartitionOptions&,
                             const std::optional<Partition>&);
template Partition partition(const Forest<2>&, const Array<double>&, int, const PartitionOptions&,
                             const std::optional<Partition>&);
template Partition partition(const Forest<3>&, const Array<double>&, int, const PartitionOptions&,
                             const std::optional<Partition>&);

}  // namespace coppice
