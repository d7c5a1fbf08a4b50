#include <coppice/mesh/adapt/coarsen.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/mesh/forest/prune.hpp>

namespace coppice {
namespace detail {
namespace {

constexpr const char* coarsen_label = "coppice::mesh::coarsen";

Array<Cutback> cutbacks_of(const Marks& marks) {
  return tabulate<Cutback>(
      coarsen_label, length(marks), KOKKOS_LAMBDA(Index cell) {
        return Cutback{marks(cell), 0};
      });
}

Array<Cutback> cutbacks_of(const Array<Fate>& fates) {
  return tabulate<Cutback>(
      coarsen_label, length(fates), KOKKOS_LAMBDA(Index i) { return fates(i).cutback; });
}

Array<Index> nodes_of(const Array<Fate>& fates) {
  return tabulate<Index>(
      coarsen_label, length(fates), KOKKOS_LAMBDA(Index i) { return fates(i).node; });
}

// Whether any of the cutbacks keeps more than the fate of its leaf does.
bool keeps_more(const Array<Cutback>& cutbacks, const Array<Fate>& fates) {
  return find_first(
             coarsen_label, length(fates), KOKKOS_LAMBDA(Index i) {
               const Cutback& known = fates(i).cutback;
               return cutbacks(i).levels != known.levels ? cutbacks(i).levels < known.levels
                                                         : (cutbacks(i).edges & ~known.edges) != 0;
             }) != none;
}

// Each rank finds what its own cells need, and shows its neighbours what that leaves of their
// ghosts. Once nobody needs more for that, all agree on the fate of every cell that they hold.
template <int D>
Pruning<D> agree_on_needs(const Forest<D>& forest, const Marks& marks) {
  const Ownership& ownership = forest.ownership();
  const Array<Index> shared = ownership.shared_leaves();
  const Array<Index> ghosts = ownership.ghost_leaves();
  Pruning<D> pruning(forest.trees());
  pruning.keep(ownership.owned_leaves(), cutbacks_of(marks));
  for (;;) {
    const auto heard = ownership.cell_halo.routes().send(cutbacks_of(pruning.fates(shared)));
    const bool is_news = keeps_more(heard, pruning.fates(ghosts));
    if (!forest.comm().any(is_news)) return pruning;
    if (is_news) pruning.keep(ghosts, heard);
  }
}

// For a forest in which the leaves that merge have one owner. That rank then knows all that touches
// the merged cell.
template <int D>
Forest<D> merge(const Forest<D>& forest, const Pruning<D>& pruning, Fields& fields) {
  const Pruned<D> pruned = pruning.finish();
  const Succession<D> succession(forest.trees(), pruned.leaf_to_old_leaf);
  Forest<D> result = forest.with(pruned.trees, succession.owners(forest.ownership()));
  for (Array<double>& field : fields.vertices) {
    field = pruned.kept_vertices.pick(coarsen_label, field);
  }
  for (Array<double>& field : fields.cells) {
    field = succession.means(field, forest.ownership(), result.ownership());
  }
  return result;
}

template <int D>
Forest<D> coarsen_scalars(const Forest<D>& forest, const Marks& marks, Fields& fields) {
  forest.comm().together([&] { check_lengths(forest, marks, fields); });
  const Pruning<D> pruning = agree_on_needs(forest, marks);
  const auto ranks = uniting_ranks(
      forest, [&](const Array<Index>& leaves) { return nodes_of(pruning.fates(leaves)); });
  if (!ranks) return merge(forest, pruning, fields);
  // The fine cells travel, so that a mean is bitwise equal whoever owned its terms.
  Marks moved = marks;
  const Forest<D> united = migrate(forest, *ranks, moved, fields);
  return merge(united, agree_on_needs(united, moved), fields);
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> coarsen(const Forest<D>& forest, const Marks& marks, Fields& fields) {
  return detail::by_component(
      forest, fields, [&](Fields& split) { return detail::coarsen_scalars(forest, marks, split); });
}

template Forest<2> coarsen(const Forest<2>&, const Marks&, Fields&);
template Forest<3> coarsen(const Forest<3>&, const Marks&, Fields&);

}  // namespace coppice
