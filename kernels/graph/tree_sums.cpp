#include <coppice/kernels/graph/tree_sums.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* tree_sums_label = "coppice::kernels::tree_sums";

// For each node, the value of the one that it links to, or `otherwise`.
Array<GlobalIndex> linked_values(const Array<Index>& links, const Halo& halo,
                                 const Array<GlobalIndex>& values, GlobalIndex otherwise) {
  const auto all = extended(tree_sums_label, values, length(values) + length(halo.targets()));
  halo.update(all);
  return tabulate<GlobalIndex>(
      tree_sums_label, length(links),
      KOKKOS_LAMBDA(Index i) { return links(i) == none ? otherwise : all(links(i)); });
}

// Each node's value, and those of the nodes that link to it.
Array<GlobalIndex> with_linking_values(const Array<Index>& links, const Halo& halo,
                                       const Array<GlobalIndex>& values) {
  const Index count = length(values);
  const auto sums = tabulate<GlobalIndex>(
      tree_sums_label, count + length(halo.targets()),
      KOKKOS_LAMBDA(Index i) { return i < count ? values(i) : 0; });
  for_each(
      tree_sums_label, count, KOKKOS_LAMBDA(Index i) {
        if (links(i) != none) add_to(sums(links(i)), values(i));
      });
  const Array<Index> owners = halo.sources();
  const auto arrived = halo.routes().reversed().send(gather(tree_sums_label, sums, halo.targets()));
  for_each(
      tree_sums_label, length(owners),
      KOKKOS_LAMBDA(Index i) { add_to(sums(owners(i)), arrived(i)); });
  return slice(sums, 0, count);
}

Array<GlobalIndex> units_of(const WeightSums& sums) {
  return tabulate<GlobalIndex>(
      tree_sums_label, length(sums.weights), KOKKOS_LAMBDA(Index i) { return sums.of(i); });
}

Array<double> weights_from(const WeightSums& sums, const Array<GlobalIndex>& units) {
  return tabulate<double>(
      tree_sums_label, length(units), KOKKOS_LAMBDA(Index i) {
        return sums.offset > 0 ? 0
                               : static_cast<double>(units(i)) / sums.scales[0] / sums.scales[1];
      });
}

Array<Index> nodes_where(const Array<GlobalIndex>& parents, bool are_roots) {
  return select(
      tree_sums_label, length(parents),
      KOKKOS_LAMBDA(Index i) { return (parents(i) == none) == are_roots; });
}

// Sets the weight of the trees before each root.
void place_roots(const Communicator& comm, const Array<Index>& roots,
                 const Array<GlobalIndex>& subtrees, const Array<GlobalIndex>& shifts) {
  const auto sums = offsets_of<GlobalIndex>(
      tree_sums_label, length(roots), KOKKOS_LAMBDA(Index i) { return subtrees(roots(i)); });
  const Array<GlobalIndex> before = sums.first;
  const GlobalIndex start = comm.sum_before(sums.second);
  for_each(
      tree_sums_label, length(roots),
      KOKKOS_LAMBDA(Index i) { shifts(roots(i)) = start + before(i); });
}

// Sets for each child the weight of its parent and of its earlier siblings' subtrees. Children
// reach their parent's rank in the order of their numbers.
void place_children(const Communicator& comm, const Array<GlobalIndex>& parents,
                    const Array<GlobalIndex>& units, const Array<GlobalIndex>& subtrees,
                    const Array<GlobalIndex>& shifts) {
  const Array<Index> children = nodes_where(parents, false);
  const Array<Address> homes =
      OwnerRanges(comm, length(parents)).owners(gather(tree_sums_label, parents, children));
  const Post post = Post::to(
      comm, tabulate<int>(
                tree_sums_label, length(homes), KOKKOS_LAMBDA(Index i) { return homes(i).rank; }));
  const Array<Index> parent = post.send(tabulate<Index>(
      tree_sums_label, length(homes), KOKKOS_LAMBDA(Index i) { return homes(i).index; }));
  const Array<GlobalIndex> weights = post.send(gather(tree_sums_label, subtrees, children));
  const Ragged<Index> families = positions_by_key(tree_sums_label, parent, length(parents));
  // These sums count a node once for each ancestor and may wrap around. Their differences are
  // right.
  const auto before = allocate<std::uint64_t>(tree_sums_label, weights.extent(0));
  for_each_prefix<std::uint64_t>(
      tree_sums_label, length(weights),
      KOKKOS_LAMBDA(Index k) { return static_cast<std::uint64_t>(weights(families.entries(k))); },
      KOKKOS_LAMBDA(Index k, std::uint64_t sum) { before(k) = sum; });
  for_each(
      tree_sums_label, length(weights), KOKKOS_LAMBDA(Index k) {
        const Index node = parent(families.entries(k));
        weights(families.entries(k)) =
            units(node) + static_cast<GlobalIndex>(before(k) - before(families.begin(node)));
      });
  scatter(tree_sums_label, post.reply(weights), children, shifts);
}

void add_values(const Array<GlobalIndex>& more, const Array<GlobalIndex>& sums) {
  for_each(
      tree_sums_label, length(sums), KOKKOS_LAMBDA(Index i) { sums(i) += more(i); });
}

// Each node goes to the part that holds the middle of its weight.
Array<int> parts_by(const Array<GlobalIndex>& before, const Array<GlobalIndex>& units,
                    GlobalIndex total, int parts) {
  return tabulate<int>(
      "coppice::kernels::tree_partition", length(before), KOKKOS_LAMBDA(Index i) {
        const GlobalIndex middle = before(i) + units(i) / 2;
        return partition_point(1, parts,
                               [&](int p) { return even_start(total, p, parts) <= middle; }) -
               1;
      });
}

Index first_linked(const Array<GlobalIndex>& links) {
  return find_first(
      tree_sums_label, length(links), KOKKOS_LAMBDA(Index i) { return links(i) != none; });
}

}  // namespace
}  // namespace detail

TreeSums::TreeSums(Communicator comm, const Array<GlobalIndex>& parents)
    : comm_(std::move(comm)),
      parents_(extended(detail::tree_sums_label, parents, parents.extent(0))) {
  const detail::OwnerRanges ranges(comm_, length(parents));
  ranges.check(parents, "parents", none);
  global_nodes_ = ranges.total();
  for (Array<GlobalIndex> above = parents;;) {
    const Index linked = detail::first_linked(above);
    if (!comm_.any(linked != none)) return;
    if (global_nodes_ >> ancestors_.size() == 0) {  // So far above any node there is only a cycle.
      throw Error(
          fmt::format("node {} is its own ancestor; give each tree a root, whose parent is {}",
                      comm_.max(linked == none ? GlobalIndex{none} : read(above, linked)), none));
    }
    const LocalIndices local = local_indices(comm_, length(parents), above);
    ancestors_.push_back({local.indices, local.halo});
    above = detail::linked_values(local.indices, local.halo, above, none);
  }
}

detail::WeightSums TreeSums::in_fixed_point(const Array<double>& weights) const {
  comm_.together(
      [&] { detail::check_length("weights", length(weights), length(parents_), "owned nodes"); });
  return detail::sum_weights(comm_, weights, std::max<GlobalIndex>(global_nodes_, 1));
}

// After k rounds, a node has the weight of those less than 2^k below it.
Array<GlobalIndex> TreeSums::subtree_units(const detail::WeightSums& sums) const {
  Array<GlobalIndex> units = detail::units_of(sums);
  for (const auto& [indices, halo] : ancestors_) {
    units = detail::with_linking_values(indices, halo, units);
  }
  return units;
}

Array<double> TreeSums::subtree_weights(const Array<double>& weights) const {
  const detail::WeightSums sums = in_fixed_point(weights);
  return detail::weights_from(sums, subtree_units(sums));
}

// The weight before a node is the sum of a shift for itself and for each ancestor.
Array<int> TreeSums::partition(const Array<double>& weights, int parts) const {
  if (comm_.any(parts < 1)) throw Error("there are no parts; ask for at least one");
  const detail::WeightSums sums = in_fixed_point(weights);
  const Array<GlobalIndex> units = detail::units_of(sums);
  const Array<GlobalIndex> subtrees = subtree_units(sums);
  const auto before = allocate<GlobalIndex>(detail::tree_sums_label, parents_.extent(0));
  detail::place_roots(comm_, detail::nodes_where(parents_, true), subtrees, before);
  detail::place_children(comm_, parents_, units, subtrees, before);
  for (const auto& [indices, halo] : ancestors_) {
    detail::add_values(detail::linked_values(indices, halo, before, 0), before);
  }
  return detail::parts_by(before, units, sums.total(comm_), parts);
}

}  // namespace coppice
