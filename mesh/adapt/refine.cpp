#include <coppice/mesh/adapt/refine.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/adapt/overlay.hpp>
#include <coppice/mesh/bisection/independent_sets.hpp>
#include <coppice/mesh/forest/families.hpp>
#include <coppice/mesh/forest/key_search.hpp>
#include <coppice/mesh/forest/limits.hpp>
#include <coppice/mesh/red_green/closure.hpp>

namespace coppice {
namespace detail {
namespace {

// For each old leaf, the keys of the leaves below it from new node `first` on.
template <int D>
Ragged<Key> new_keys(const NewNodes<D>& new_nodes, const Array<Index>& leaves, Index first) {
  return build_rows<Key>(
      "coppice::mesh::new_keys", length(leaves), KOKKOS_LAMBDA(Index i, Emitter<Key> & emit) {
        new_nodes.for_leaves_below(leaves(i), [&](Index new_node) {
          // One of two siblings says all there is to say.
          if (new_node >= first && new_nodes.side(new_node) == 0) emit(new_nodes.key_of(new_node));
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
  const Halo& halo = forest.ownership().cell_halo;
  const Array<Index> shared = forest.ownership().shared_leaves();
  const Array<Index> ghosts = forest.ownership().ghost_leaves();
  growth.close();
  if (length(shared) > 0) growth.link();
  for (Index reported = forest.trees().leaf_count();;) {
    const Ragged<Key> news = new_keys(growth.new_nodes(), shared, reported);
    if (!forest.comm().any(length(news.entries) > 0)) return;
    reported = growth.new_nodes().count();
    const Ragged<Key> heard = halo.routes().send(news);
    growth.graft(heard.entries, spread_over(heard, ghosts));
  }
}

// The marked leaves, and the number of splits to make room for.
struct Marked {
  Array<Index> leaves;
  Marks levels;
  GlobalIndex splits;
};

// Checks the arguments. Collective.
template <int D>
Marked find_marked(const Forest<D>& forest, const Marks& marks, const Fields& fields) {
  const char* label = "coppice::mesh::marked_cells";
  const auto is_marked = KOKKOS_LAMBDA(Index cell) {
    return marks(cell) > 0;
  };
  Marked marked;
  forest.comm().together([&] {
    check_lengths(forest, marks, fields);
    const Array<Index> cells = select(label, length(marks), is_marked);
    marked.leaves = gather(label, forest.ownership().cell_to_leaf, cells);
    marked.levels = gather(label, marks, cells);
    marked.splits = count_splits(forest.trees(), marked.leaves, marked.levels,
                                 forest.refinement() == Refinement::red_green ? D : 1);
  });
  // The closure commonly adds a few splits for each marked cell.
  marked.splits += std::min<GlobalIndex>(marked.splits / 2 + 3 * marked.leaves.extent(0) / 2,
                                         forest.owned_cells());
  return marked;
}

template <int D>
Forest<D> finish_bisecting(const Forest<D>& forest, Growth<D>& growth, int rounds, Fields& fields) {
  const Grown<D> grown = growth.finish();
  const Ownership& before = forest.ownership();
  Forest<D> result = forest.with(
      grown.trees, grown.inherit("coppice::mesh::leaf_owner", before.leaf_owner), rounds);
  forest.comm().together([&] {
    check_resolution(growth.midpoints());
    if (forest.refinement() != Refinement::longest_edge) return;
    const Array<Vertex<D>>& vertices = grown.trees.vertices;
    check_generations(slice(vertices, forest.vertex_count(), length(vertices)));
  });
  for (Array<double>& field : fields.vertices) field = growth.midpoints().interpolate(field);
  for (Array<double>& field : fields.cells) {
    field = by_cell(grown.inherit("coppice::mesh::inherit", by_leaf(field, before)),
                    result.ownership());
  }
  return result;
}

// `edges` are split in every marked cell.
template <int D>
Forest<D> bisect(const Forest<D>& forest, Marked marked, std::uint16_t edges, Fields& fields) {
  Growth<D> growth(forest.trees(), marked.splits);
  growth.demand(tabulate<Demand>(
      "coppice::mesh::marked_cells", length(marked.leaves), KOKKOS_LAMBDA(Index i) {
        return Demand{marked.leaves(i), edges, marked.levels(i)};
      }));
  marked = {};
  int rounds = 0;
  if (forest.refinement() == Refinement::longest_edge) {
    rounds = split_in_independent_sets(forest, growth);
  } else {
    close_across_ranks(forest, growth);
    rounds = growth.rounds();
  }
  return finish_bisecting(forest, growth, rounds, fields);
}

// One level of red-green refinement, where green siblings have one owner. Takes it off the marks,
// and unsets them if none is left on any rank.
template <int D>
Forest<D> add_red_level(const Forest<D>& forest, const Marked& marked, int rounds,
                        std::optional<Marks>& marks, Fields& fields) {
  const char* label = "coppice::mesh::marked_cells";
  RedGreenGrowth<D> growth(forest.trees(), marked.splits);
  growth.split(tabulate<EdgeDemand>(
      label, length(marked.leaves), KOKKOS_LAMBDA(Index i) {
        return EdgeDemand{marked.leaves(i), all_edges<D>};
      }));
  share_split_edges(forest, growth);
  forest.comm().together([&] { check_resolution(growth.midpoints()); });
  growth.replace_families();

  const Grown<D> grown = growth.finish();
  const Succession<D> succession(forest.trees(), grown.leaf_to_old_leaf);
  const Ownership& before = forest.ownership();
  Forest<D> result = forest.with(grown.trees, succession.owners(before), rounds + growth.rounds());
  for (Array<double>& field : fields.vertices) field = growth.midpoints().interpolate(field);
  for (Array<double>& field : fields.cells) {
    field = succession.means(field, before, result.ownership());
  }

  const Index deeper = find_first(
      label, length(marked.levels), KOKKOS_LAMBDA(Index i) { return marked.levels(i) > D; });
  if (forest.comm().any(deeper != none)) {
    const Marks old = *marks;
    const auto left = tabulate<int>(
        label, length(old), KOKKOS_LAMBDA(Index cell) { return max(old(cell) - D, 0); });
    marks = converted<std::uint8_t>(
        label, by_cell(succession.greatest(by_leaf(left, before)), result.ownership()));
  } else {
    marks.reset();
  }
  return result;
}

template <int D>
Forest<D> refine_red_green(Forest<D> forest, Marks first_marks, Fields& fields) {
  forest.comm().together([&] { check_lengths(forest, first_marks, fields); });
  Fields carried = fields;
  if (const auto ranks = uniting_ranks(forest, green_families(forest.trees()))) {
    forest = migrate(forest, *ranks, first_marks, carried);
  }
  int rounds = 0;
  for (std::optional<Marks> marks = first_marks; marks; rounds = forest.refinement_rounds()) {
    forest = add_red_level(forest, find_marked(forest, *marks, carried), rounds, marks, carried);
  }
  fields = carried;
  return forest;
}

}  // namespace

template <int D>
Forest<D> bisect_to(const Forest<D>& forest, const Array<Key>& keys) {
  Growth<D> growth(forest.trees(), length(keys) + length(keys) / 4);
  growth.graft(keys, leaves_around(forest.trees(), keys));
  close_across_ranks(forest, growth);
  Fields nothing;
  return finish_bisecting(forest, growth, growth.rounds(), nothing);
}

template Forest<2> bisect_to(const Forest<2>&, const Array<Key>&);
template Forest<3> bisect_to(const Forest<3>&, const Array<Key>&);

}  // namespace detail

template <int D>
Forest<D> refine(const Forest<D>& forest, const Marks& marks, Fields& fields) {
  return detail::by_component(forest, fields, [&](Fields& split) {
    return forest.refinement() == Refinement::red_green
               ? detail::refine_red_green(forest, marks, split)
               : detail::bisect(forest, detail::find_marked(forest, marks, split), 0, split);
  });
}

template <int D>
Forest<D> refine_uniformly(const Forest<D>& forest, Fields& fields) {
  const Marks marks = filled<std::uint8_t>("coppice::mesh::marked_cells", forest.owned_cells(), D);
  if (forest.refinement() != Refinement::longest_edge) return refine(forest, marks, fields);
  return detail::by_component(forest, fields, [&](Fields& split) {
    return detail::bisect(forest, detail::find_marked(forest, marks, split), detail::all_edges<D>,
                          split);
  });
}

template Forest<2> refine(const Forest<2>&, const Marks&, Fields&);
template Forest<3> refine(const Forest<3>&, const Marks&, Fields&);
template Forest<2> refine_uniformly(const Forest<2>&, Fields&);
template Forest<3> refine_uniformly(const Forest<3>&, Fields&);

}  // namespace coppice
