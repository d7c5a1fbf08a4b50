#include <coppice/mesh/refine.hpp>

#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/growth.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

// Leaves room for the closure below the 2^29 cells that a leaf mesh can index.
constexpr GlobalIndex most_leaves = GlobalIndex{1} << 28;

template <int D>
Array<Index> nodes_of_cells(const Forest<D>& forest, const Array<Index>& cells) {
  const char* label = "coppice::mesh::nodes_of_cells";
  return gather(label, forest.trees().leaf_to_node,
                gather(label, forest.ownership().cell_to_leaf, cells));
}

// Every D-th uniform level conforms, so the closure stays above the next such level, and the marked
// cells are all that needs checking against max_depth.
template <int D>
void check_resolution(const Trees<D>& trees, const Array<Index>& nodes, const Marks& times) {
  static_assert(max_depth % D == 0);
  const Index bad = find_first(
      "coppice::mesh::check_resolution", length(nodes), KOKKOS_LAMBDA(Index i) {
        const Node<D>& node = trees.nodes(nodes(i));
        if (node.origin.depth + times(i) > max_depth) return true;
        const Point<D> a = trees.vertices(node.vertices[0]).point;
        const Point<D> b = trees.vertices(node.vertices[1]).point;
        const auto shrink = static_cast<double>(std::uint64_t{1} << ((times(i) + D - 1) / D));
        return squared_distance(a, b) < 0x1p-100 * shrink * shrink * dot(a, a);
      });
  if (bad == none) return;
  const Node<D> node = read(trees.nodes, read(nodes, bad));
  const bool too_deep = node.origin.depth + read(times, bad) > max_depth;
  throw Error(
      fmt::format("the cell at {} is {} bisections deep, and {}; refine less there",
                  describe_point(read(trees.vertices, node.vertices[0]).point.values, D),
                  node.origin.depth,
                  too_deep ? fmt::format("the limit is {}", max_depth)
                           : "a smaller one would be lost in the round-off of its coordinates"),
      Error::Kind::limit);
}

GlobalIndex count_splits(const Marks& times, Index leaves) {
  const auto splits = integer_sum<GlobalIndex>(
      "coppice::mesh::count_splits", length(times),
      KOKKOS_LAMBDA(Index i) { return (GlobalIndex{1} << min<int>(times(i), 32)) - 1; });
  if (leaves + splits > most_leaves) {
    throw Error(fmt::format("refining would put more than {} cells on one rank; use more ranks, "
                            "or refine less",
                            most_leaves),
                Error::Kind::limit);
  }
  return splits;
}

// For each cell that a neighbour holds as a ghost, the keys of its leaves from node `first` on.
template <int D>
Ragged<Key> new_keys(const Trees<D>& trees, const Array<Index>& shared_nodes, Index first) {
  return build_rows<Key>(
      "coppice::mesh::new_keys", length(shared_nodes), KOKKOS_LAMBDA(Index i, Emitter<Key> & emit) {
        trees.for_leaves_below(shared_nodes(i), [&](Index node) {
          // One of two siblings says all there is to say.
          if (node >= first && !trees.is_second_child(node)) emit(trees.key_of(node));
        });
      });
}

// Each rank closes its own trees and shows its neighbours how it split the cells that they hold as
// ghosts. Once nobody has news, every two touching cells conform on the ranks that own them.
template <int D>
void close_across_ranks(const Forest<D>& forest, Growth<D>& growth) {
  const Halo& halo = forest.ownership().cell_halo;
  const Array<Index> shared_nodes = nodes_of_cells(forest, halo.sources());
  for (Index reported = length(forest.trees().nodes);;) {
    growth.close();
    const Ragged<Key> news = new_keys(growth.trees(), shared_nodes, reported);
    if (!forest.comm().any(length(news.entries) > 0)) return;
    reported = length(growth.trees().nodes);
    growth.graft(halo.routes().send(news).entries);
  }
}

Array<Index> marked_cells(const Marks& marks) {
  return select(
      "coppice::mesh::marked_cells", length(marks),
      KOKKOS_LAMBDA(Index cell) { return marks(cell) > 0; });
}

Array<double> inherit(const Array<double>& field, const Ownership& before, const Ownership& after,
                      const Array<Index>& leaf_to_old_leaf) {
  const char* label = "coppice::mesh::inherit";
  const Array<Index> old_cell = invert(label, before.cell_to_leaf, length(before.leaf_owner));
  const Array<Index> cell_to_leaf = after.cell_to_leaf;
  return tabulate<double>(
      label, after.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return field(old_cell(leaf_to_old_leaf(cell_to_leaf(cell)))); });
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> refine(const Forest<D>& forest, const Marks& marks, Fields& fields) {
  Array<Index> nodes;
  Marks times;
  GlobalIndex splits = 0;
  forest.comm().together([&] {
    detail::check_lengths(fields, forest.owned_cells(), forest.vertex_count());
    detail::check_length("marks", length(marks), forest.owned_cells(), "owned cells");
    const Array<Index> cells = detail::marked_cells(marks);
    nodes = detail::nodes_of_cells(forest, cells);
    times = gather("coppice::mesh::marks", marks, cells);
    detail::check_resolution(forest.trees(), nodes, times);
    splits = detail::count_splits(times, length(forest.trees().leaf_to_node));
  });

  // The closure commonly adds as much again.
  detail::Growth<D> growth(forest.trees(), std::min(3 * splits, splits + forest.owned_cells()));
  growth.bisect(nodes, times);
  detail::close_across_ranks(forest, growth);

  const auto [trees, leaf_to_old_leaf] = growth.finish();
  Forest<D> result = forest.with(
      trees, gather("coppice::mesh::leaf_owner", forest.ownership().leaf_owner, leaf_to_old_leaf));
  for (Array<double>& field : fields.vertices) field = growth.interpolate(field);
  for (Array<double>& field : fields.cells) {
    field = detail::inherit(field, forest.ownership(), result.ownership(), leaf_to_old_leaf);
  }
  return result;
}

template Forest<2> refine(const Forest<2>&, const Marks&, Fields&);
template Forest<3> refine(const Forest<3>&, const Marks&, Fields&);

}  // namespace coppice
