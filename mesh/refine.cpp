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
[[noreturn]] void refuse(const Trees<D>& trees, Index vertex, const std::string& trouble) {
  throw Error(fmt::format("the cell at {} {}; refine less there",
                          describe_point(read(trees.vertices, vertex).point.values, D), trouble),
              Error::Kind::limit);
}

// Every D-th uniform level conforms, so the closure stays above the next such level, and the marked
// cells are all that needs checking against max_depth.
template <int D>
GlobalIndex count_splits(const Trees<D>& trees, const Array<Demand>& demands) {
  static_assert(max_depth % D == 0);
  const char* label = "coppice::mesh::check_marks";
  const Array<Origin> origins = trees.origins;
  const auto is_too_deep = KOKKOS_LAMBDA(Index i) {
    prefetch(&origins(ahead(demands, i, 64).sprout));
    return origins(demands(i).sprout).depth + demands(i).levels > max_depth;
  };
  // A mark that is too deep counts as too many splits, so that one pass clears both limits.
  const auto splits = integer_sum<GlobalIndex>(
      label, length(demands), KOKKOS_LAMBDA(Index i) {
        return (GlobalIndex{1} << (is_too_deep(i) ? 32 : min<int>(demands(i).levels, 32))) - 1;
      });
  if (trees.leaf_count() + splits <= most_leaves) return splits;
  if (const Index bad = find_first(label, length(demands), is_too_deep); bad != none) {
    const Index leaf = read(demands, bad).sprout;
    refuse(trees, read(trees.corners, leaf)[0],
           fmt::format("is {} bisections deep, and the limit is {}", read(origins, leaf).depth,
                       max_depth));
  }
  throw Error(fmt::format("refining would put more than {} cells on one rank; use more ranks, or "
                          "refine less",
                          most_leaves),
              Error::Kind::limit);
}

// For each old leaf, the keys of the leaves below it from sprout `first` on.
template <int D>
Ragged<Key> new_keys(const Sprouts<D>& sprouts, const Array<Index>& leaves, Index first) {
  return build_rows<Key>(
      "coppice::mesh::new_keys", length(leaves), KOKKOS_LAMBDA(Index i, Emitter<Key> & emit) {
        sprouts.for_leaves_below(leaves(i), [&](Index sprout) {
          // One of two siblings says all there is to say.
          if (sprout >= first && sprouts.side(sprout) == 0) emit(sprouts.key_of(sprout));
        });
      });
}

// The value of its row for each entry.
Array<Index> spread_over(const Ragged<Key>& rows, const Array<Index>& values) {
  const char* label = "coppice::mesh::spread_over_keys";
  auto result = allocate<Index>(label, length(rows.entries));
  for_each(
      label, length(values), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) result(e) = values(row);
      });
  return result;
}

// Each rank closes its own trees and shows its neighbours how it split the cells that they hold as
// ghosts. Once nobody has news, every two touching cells conform on the ranks that own them.
template <int D>
void close_across_ranks(const Forest<D>& forest, Growth<D>& growth) {
  const char* label = "coppice::mesh::halo_leaves";
  const Halo& halo = forest.ownership().cell_halo;
  const Array<Index> shared = gather(label, forest.ownership().cell_to_leaf, halo.sources());
  const Array<Index> ghosts = gather(label, forest.ownership().cell_to_leaf, halo.targets());
  growth.close();
  if (length(shared) > 0) growth.link();
  for (Index reported = forest.trees().leaf_count();;) {
    const Ragged<Key> news = new_keys(growth.sprouts(), shared, reported);
    if (!forest.comm().any(length(news.entries) > 0)) return;
    reported = growth.sprouts().count();
    const Ragged<Key> heard = halo.routes().send(news);
    growth.graft(heard.entries, spread_over(heard, ghosts));
  }
}

Array<Demand> demands_of(const Marks& marks, const Array<Index>& cell_to_leaf) {
  const char* label = "coppice::mesh::marked_cells";
  const Array<Index> cells = select(
      label, length(marks), KOKKOS_LAMBDA(Index cell) { return marks(cell) > 0; });
  return tabulate<Demand>(
      label, length(cells), KOKKOS_LAMBDA(Index i) {
        return Demand{cell_to_leaf(cells(i)), 0, marks(cells(i))};
      });
}

template <int D>
Array<double> inherit(const Array<double>& field, const Ownership& before, const Ownership& after,
                      const Grown<D>& grown) {
  const char* label = "coppice::mesh::inherit";
  const auto by_leaf = filled(label, grown.old_leaves, 0.0);
  scatter(label, field, before.cell_to_leaf, by_leaf);
  return gather(label, grown.inherit(label, by_leaf),
                slice(after.cell_to_leaf, 0, after.owned_cells));
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> refine(const Forest<D>& forest, const Marks& marks, Fields& fields) {
  Array<detail::Demand> demands;
  GlobalIndex splits = 0;
  forest.comm().together([&] {
    detail::check_lengths(fields, forest.owned_cells(), forest.vertex_count());
    detail::check_length("marks", length(marks), forest.owned_cells(), "owned cells");
    demands = detail::demands_of(marks, forest.ownership().cell_to_leaf);
    splits = detail::count_splits(forest.trees(), demands);
  });

  // The closure commonly adds a few splits for each marked cell.
  const GlobalIndex forced =
      std::min<GlobalIndex>(splits / 2 + 3 * demands.extent(0) / 2, forest.owned_cells());
  detail::Growth<D> growth(forest.trees(), splits + forced);
  growth.demand(std::exchange(demands, {}));
  detail::close_across_ranks(forest, growth);

  const auto grown = growth.finish();
  forest.comm().together([&] {
    const Index blurred = growth.midpoints().blurred_vertex();
    if (blurred == none) return;
    detail::refuse(grown.trees, blurred,
                   "is so small that its halves would be lost in the round-off of its coordinates");
  });
  Forest<D> result = forest.with(
      grown.trees, grown.inherit("coppice::mesh::leaf_owner", forest.ownership().leaf_owner));
  for (Array<double>& field : fields.vertices) field = growth.midpoints().interpolate(field);
  for (Array<double>& field : fields.cells) {
    field = detail::inherit(field, forest.ownership(), result.ownership(), grown);
  }
  return result;
}

template Forest<2> refine(const Forest<2>&, const Marks&, Fields&);
template Forest<3> refine(const Forest<3>&, const Marks&, Fields&);

}  // namespace coppice
