#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/bisection/sprouts.hpp>

namespace coppice::detail {
namespace {

// Sets the number of leaves below each sprout. They add up from the last round to the first.
template <int D>
void count_leaves(const Sprouts<D>& sprouts, const std::vector<Index>& rounds,
                  const Array<Index>& sizes) {
  const char* label = "coppice::mesh::count_leaves";
  for_each(
      label, length(sizes), KOKKOS_LAMBDA(Index sprout) { sizes(sprout) = 1; });
  for (std::size_t round = rounds.size() - 1; round > 0; --round) {
    for_round(
        label, rounds, round, KOKKOS_LAMBDA(Index split) {
          sizes(sprouts.splits(split).node) =
              sizes(sprouts.child(split, 0)) + sizes(sprouts.child(split, 1));
        });
  }
}

// Replaces the sizes by the positions of first leaves, and returns the sprout at each position.
// Every sprout enters itself there, and its first child then takes its place.
template <int D>
Array<Index> place_leaves(const Sprouts<D>& sprouts, const std::vector<Index>& rounds,
                          const Array<Index>& sizes) {
  const char* label = "coppice::mesh::place_leaves";
  const Index old_leaves = sprouts.old.leaf_count();
  auto placed = allocate<Index>(label, old_leaves + rounds.back());
  for_each_prefix<Index>(
      label, old_leaves, KOKKOS_LAMBDA(Index leaf) { return sizes(leaf); },
      KOKKOS_LAMBDA(Index leaf, Index position) {
        sizes(leaf) = position;
        placed(position) = leaf;
      });
  for (std::size_t round = 1; round < rounds.size(); ++round) {
    for_round(
        label, rounds, round, KOKKOS_LAMBDA(Index split) {
          const Index child = sprouts.child(split, 0);
          const Index first = sizes(sprouts.splits(split).node);
          const Index second = first + sizes(child);
          sizes(child) = first;
          sizes(child + 1) = second;
          placed(first) = child;
          placed(second) = child + 1;
        });
  }
  return placed;
}

}  // namespace

template <int D>
Grown<D> order_leaves(const Sprouts<D>& sprouts, const std::vector<Index>& rounds,
                      const Array<Branch>& branches, const Array<Vertex<D>>& vertices) {
  const Trees<D>& old = sprouts.old;
  const Index old_branches = length(old.branches);
  const Index old_leaves = old.leaf_count();
  const Array<Index> old_nodes = old.leaf_to_node;
  const Index to_node = old.child(old_branches, 0) - old_leaves;
  const auto node_of = KOKKOS_LAMBDA(Index sprout) {
    const Index is_new = -static_cast<Index>(sprout >= old_leaves);
    return (old_nodes(sprout & ~is_new) & ~is_new) | ((sprout + to_node) & is_new);
  };
  const Array<Index> positions = sprouts.sprout_to_split;
  count_leaves(sprouts, rounds, positions);
  const Array<Index> leaves = place_leaves(sprouts, rounds, positions);
  const Array<Branch> splits = sprouts.splits;
  for_each(
      "coppice::mesh::add_branches", length(splits),
      KOKKOS_LAMBDA(Index split) { splits(split).node = node_of(splits(split).node); });
  return {trees_of(sprouts, leaves, node_of, branches, vertices), old_leaves, positions};
}

template Grown<2> order_leaves(const Sprouts<2>&, const std::vector<Index>&, const Array<Branch>&,
                               const Array<Vertex<2>>&);
template Grown<3> order_leaves(const Sprouts<3>&, const std::vector<Index>&, const Array<Branch>&,
                               const Array<Vertex<3>>&);

}  // namespace coppice::detail
