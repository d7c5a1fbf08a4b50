#include <coppice/partition/graph/root_order.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/partition/graph/detail/arrangement.hpp>

namespace coppice::detail {
namespace {

constexpr const char* root_order_label = "coppice::partition::order_roots";

constexpr Index fewest_large_roots = 1 << 14;
constexpr GlobalIndex fewest_aggregates = 3;  // On the coarsest level.

// For each rank's even slice of the roots.
template <int D>
RootOrder order_by_graph(const LeafMesh<D>& mesh) {
  const Communicator& comm = mesh.comm();
  const std::optional<Arrangement> found = arrange(root_levels(mesh, fewest_aggregates), D);
  if (!found) return {};
  const Ragged<Index> members = positions_by_key(root_order_label, found->groups, found->count);
  const std::vector<Index> offsets = to_host(members.offsets);
  std::vector<GlobalIndex> sizes(found->count);
  for (int group = 0; group < found->count; ++group)
    sizes[group] = offsets[group + 1] - offsets[group];
  std::vector<GlobalIndex> host_shifts = comm.sums_before(sizes);
  comm.reduce(sizes, MPI_SUM);
  GlobalIndex start = 0;
  for (int group = 0; group < found->count; start += sizes[group++])
    host_shifts[group] += start - offsets[group];
  const Array<GlobalIndex> shifts = to_device(root_order_label, host_shifts);
  const Array<int> groups = found->groups;
  const auto places = allocate<RootPlace>(root_order_label, length(groups));
  for_each(
      root_order_label, length(groups), KOKKOS_LAMBDA(Index i) {
        const Index root = members.entries(i);
        places(root) = {static_cast<Index>(shifts(groups(root)) + i), groups(root)};
      });
  return {found->count, places};
}

// The coarse mesh as this rank's alone. Collective.
template <int D>
LeafMesh<D> coarse_mesh_alone(const Forest<D>& forest) {
  Trees<D> trees = forest.trees();
  trees.vertices = slice(trees.vertices, 0, trees.coarse_vertices);
  set_leaves_to_roots(trees);
  return make_leaf_mesh(
      forest.with(trees, filled(root_order_label, length(trees.roots), 0)).alone());
}

}  // namespace

template <int D>
RootOrder root_order(Task<D>& task) {
  const Forest<D>& forest = task.forest;
  const Communicator& comm = forest.comm();
  const Index total = forest.metadata()->global_cells;
  const bool is_small = total < fewest_large_roots;
  // On a large mesh the order costs several times as much as smoothing, which gains nothing from
  // it.
  const bool is_spared =
      task.options.root_order == RootOrdering::automatic && task.options.smoothing > 0 && !is_small;
  if (task.options.root_order == RootOrdering::hilbert || is_spared || task.parts == 1) return {};
  GraphOrder& kept = forest.graph_order();
  if (!kept.order) {
    const bool is_alone = is_small && forest.holds_all_roots();  // That needs no messages.
    kept = {order_by_graph(is_alone ? coarse_mesh_alone(forest) : task.mesh()),
            !is_alone && comm.size() > 1};
  }
  const RootOrder& order = *kept.order;
  const Array<Root<D>> roots = forest.trees().roots;
  if (order.groups == 0 || (!kept.is_sliced && forest.holds_all_roots())) return order;
  const auto numbers = tabulate<Index>(
      root_order_label, length(roots), KOKKOS_LAMBDA(Index root) { return roots(root).number; });
  if (!kept.is_sliced) return {order.groups, gather(root_order_label, order.places, numbers)};
  RootOrder held{order.groups, Fetch(comm, length(order.places), numbers).from(order.places)};
  if (forest.holds_all_roots()) kept = {held, false};
  return held;
}

template RootOrder root_order(Task<2>&);
template RootOrder root_order(Task<3>&);

}  // namespace coppice::detail
