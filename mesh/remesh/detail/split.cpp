#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/forest/limits.hpp>
#include <coppice/mesh/remesh/detail/classification.hpp>
#include <coppice/mesh/remesh/operations.hpp>
#include <coppice/mesh/remesh/sharing.hpp>
#include <coppice/mesh/remesh/star.hpp>

namespace coppice::detail {
namespace {

constexpr const char* split_label = "coppice::mesh::split_edges";

// Which edges are split.
template <int D>
struct SplitRule {
  double longest;
  bool over_refines;
  HashTable further;  // The edges that over-refinement adds, by their ends.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool splits(const FlatCells<D>& mesh, Index a,
                                                   Index b) const {
    return is_longer(mesh.spots(a), mesh.spots(b), longest) ||
           (over_refines && further.find(pack_pair(min(a, b), max(a, b))) != none);
  }
};

// A rank holds all cells around the edges of its own, so it needs no message.
template <int D>
SplitRule<D> split_rule(const FlatCells<D>& mesh, double longest, bool over_refines) {
  const Ragged<std::uint64_t> further = build_rows<std::uint64_t>(
      split_label, over_refines ? mesh.cell_count() : 0,
      KOKKOS_LAMBDA(Index i, Emitter<std::uint64_t> & emit) {
        const Simplex<D> cell = mesh.corners(i);
        const auto square = [&](int a, int b) {
          return squared_distance(mesh.point(cell[a]), mesh.point(cell[b]));
        };
        double marked = 0;
        for_edges<D>([&](int a, int b) {
          if (is_longer(mesh.spots(cell[a]), mesh.spots(cell[b]), longest))
            marked = max(marked, square(a, b));
        });
        for_edges<D>([&](int a, int b) {
          if (marked > 0 && square(a, b) > marked)
            emit(pack_pair(min(cell[a], cell[b]), max(cell[a], cell[b])));
        });
      });
  return {longest, over_refines, index_of(further.entries)};
}

// The children of one cell. A corner of a child has a bit for each corner of the cell that it lies
// between.
template <int D>
struct SplitPattern {
  static constexpr int edges = D * (D + 1) / 2;
  unsigned cuts[edges];  // The long edges, from the longest on.
  int cut_count = 0;
  Tuple<unsigned, D + 1> children[1 << D];
  int count = 1;

  KOKKOS_INLINE_FUNCTION SplitPattern(const FlatCells<D>& mesh, const Simplex<D>& cell,
                                      const SplitRule<D>& rule) {
    double squares[edges] = {};
    std::uint64_t names[edges] = {};
    for_edges<D>([&](int a, int b) {
      if (!rule.splits(mesh, cell[a], cell[b])) return;
      const double square = squared_distance(mesh.point(cell[a]), mesh.point(cell[b]));
      const std::uint64_t name = mesh.name(cell[a]) + mesh.name(cell[b]);
      int at = cut_count++;
      for (;
           at > 0 && (squares[at - 1] != square ? squares[at - 1] < square : names[at - 1] < name);
           --at) {
        squares[at] = squares[at - 1];
        names[at] = names[at - 1];
        cuts[at] = cuts[at - 1];
      }
      squares[at] = square;
      names[at] = name;
      cuts[at] = edge_bit(a, b);
    });
    for (int k = 0; k <= D; ++k) children[0][k] = 1U << k;
  }

  // Calls on_split(child, its new sibling, the corner that moves in the first, that in the second).
  template <class OnSplit>
  KOKKOS_INLINE_FUNCTION void split(const OnSplit& on_split) {
    for (int e = 0; e < cut_count; ++e) {
      // An end that a child has keeps its place among the corners.
      const int a = lowest_bit(cuts[e]);
      const int b = lowest_bit(cuts[e] & (cuts[e] - 1));
      for (int child = 0, before = count; child < before; ++child) {
        if (children[child][a] != 1U << a || children[child][b] != 1U << b) continue;
        children[count] = children[child];
        children[child][a] = children[count][b] = cuts[e];
        on_split(child, count++, a, b);
      }
    }
  }
};

// Adds a vertex for each long edge of the cells, and returns them by their edges' ends.
template <int D>
HashTable add_midpoints(FlatMesh<D>& flat, const Array<Index>& cells, const SplitRule<D>& rule) {
  const FlatCells<D> old = flat.cells();
  const auto list = KOKKOS_LAMBDA(Index i, Emitter<std::uint64_t> & emit) {
    const Simplex<D> cell = old.corners(cells(i));
    for_edges<D>([&](int a, int b) {
      if (!rule.splits(old, cell[a], cell[b])) return;
      emit(pack_pair(min(cell[a], cell[b]), max(cell[a], cell[b])));
    });
  };
  const Array<std::uint64_t> listed =
      build_rows<std::uint64_t>(split_label, length(cells), list).entries;
  HashTable table(length(listed));
  const Array<std::uint64_t> edges = filter(
      split_label, listed, KOKKOS_LAMBDA(std::uint64_t edge) { return table.insert(edge).is_new; });
  const Index first = old.vertex_count();
  flat.resize(first + length(edges), old.cell_count());
  const FlatCells<D> mesh = flat.cells();
  const std::uint64_t seed = flat.next_seed();
  for_each(
      split_label, length(edges), KOKKOS_LAMBDA(Index i) {
        const auto a = static_cast<Index>(edges(i) >> 32U);
        const auto b = static_cast<Index>(edges(i));
        const Index v = table.value(table.find(edges(i))) = first + i;
        mesh.spots(v) = {0.5 * (mesh.point(a) + mesh.point(b)),
                         0.5 * (mesh.spots(a).size + mesh.spots(b).size)};
        for (int c = 0; c < mesh.values.vertex_width; ++c) {
          mesh.vertex_values(v)[c] = 0.5 * (mesh.vertex_values(a)[c] + mesh.vertex_values(b)[c]);
        }
        const std::uint64_t low = min(mesh.name(a), mesh.name(b));
        Site<D>& site = mesh.sites(v) =
            Site<D>::fresh(mix(mix(low + seed) + max(mesh.name(a), mesh.name(b))), mesh.rank);
        site.is_exposed = mesh.sites(a).is_exposed && mesh.sites(b).is_exposed;
        // All ranks that make it must name one rank to meet at.
        if (site.is_exposed) site.owner = mesh.sites(mesh.name(a) == low ? a : b).owner;
      });
  return table;
}

template <int D>
KOKKOS_INLINE_FUNCTION void inherit_values(const FlatCells<D>& mesh, const double* from,
                                           const Tuple<unsigned, D + 1>& child, double* to) {
  const int first = mesh.values.constant_width;
  const int width = mesh.values.linear_width;
  for (int c = 0; c < first; ++c) to[c] = from[c];
  for (int k = 0; k <= D && width > 0; ++k) {
    const unsigned others = child[k] & (child[k] - 1);
    const double* const a = from + first + width * lowest_bit(child[k]);
    const double* const b = others == 0 ? a : from + first + width * lowest_bit(others);
    for (int c = 0; c < width; ++c) to[first + k * width + c] = 0.5 * (a[c] + b[c]);
  }
}

}  // namespace

template <int D>
Array<Index> count_children(const FlatMesh<D>& mesh, double longest, bool over_refines) {
  const FlatCells<D> cells = mesh.cells();
  const SplitRule<D> rule = split_rule(cells, longest, over_refines);
  auto counts = filled<Index>(split_label, mesh.owned_cells, 1);
  for_each(
      "coppice::mesh::count_children", batches_for(length(counts)), KOKKOS_LAMBDA(Index i) {
        const CellBatch<D> batch(cells, i, length(counts));
        unsigned once = 0;
        unsigned twice = 0;
        for_edges<D>([&](int a, int b) {
          const unsigned lanes = are_longer(batch.corners[a], batch.corners[b], longest);
          twice |= once & lanes;
          once |= lanes;
        });
        batch.for_lanes(once, [&](int k) { counts(batch.first + k) = 2; });
        batch.for_lanes(over_refines ? ~0U : twice, [&](int k) {
          SplitPattern<D> pattern(cells, cells.corners(batch.first + k), rule);
          pattern.split([](int, int, int, int) {});
          counts(batch.first + k) = pattern.count;
        });
      });
  return counts;
}

template <int D>
GlobalIndex split_edges(FlatMesh<D>& mesh, double longest, const Array<Index>& counts,
                        bool over_refines) {
  const auto total = integer_sum<GlobalIndex>(
      split_label, length(counts), KOKKOS_LAMBDA(Index cell) { return counts(cell); });
  mesh.comm().together([&] {
    if (total > most_leaves) refuse_size();
  });
  const GlobalIndex added = mesh.comm().sum(total - mesh.owned_cells);
  if (added == 0) return 0;
  const Array<Index> offsets =
      offsets_of(
          split_label, length(counts), KOKKOS_LAMBDA(Index cell) { return counts(cell); })
          .first;
  const SplitRule<D> rule = split_rule(mesh.cells(), longest, over_refines);
  const HashTable midpoints = add_midpoints(
      mesh,
      select(
          split_label, length(counts), KOKKOS_LAMBDA(Index cell) { return counts(cell) > 1; }),
      rule);
  const FlatCells<D> old = mesh.cells();
  FlatCells<D> finer = old;
  finer.corners = allocate<Simplex<D>>(split_label, total);
  finer.tags = allocate<CellTags<D>>(split_label, total);
  finer.values.cells = allocate<double>(split_label, total * old.cell_width());
  for_each(
      "coppice::mesh::make_children", length(counts), KOKKOS_LAMBDA(Index cell) {
        Simplex<D>* const corners = &finer.corners(offsets(cell));
        CellTags<D>* const tags = &finer.tags(offsets(cell));
        corners[0] = old.corners(cell);
        tags[0] = old.tags(cell);
        if (counts(cell) == 1 && old.cell_width() == 0) return;
        SplitPattern<D> pattern(old, corners[0], rule);
        pattern.split([&](int child, int sibling, int a, int b) {
          const Index x = corners[child][a];
          const Index y = corners[child][b];
          corners[sibling] = corners[child];
          corners[child][a] = corners[sibling][b] =
              midpoints.lookup(pack_pair(min(x, y), max(x, y)));
          tags[sibling] = tags[child].halved(b, a);
          tags[child] = tags[child].halved(a, b);
        });
        for (int k = 0; k < pattern.count; ++k) {
          inherit_values(old, old.cell_values(cell), pattern.children[k],
                         finer.cell_values(offsets(cell) + k));
        }
      });
  mesh.replace(finer);
  mesh.cell_halo = Halo::empty(mesh.comm());
  pack(mesh, Numbering::along_cells);
  classify_new(mesh);
  return added;
}

template Array<Index> count_children(const FlatMesh<2>&, double, bool);
template Array<Index> count_children(const FlatMesh<3>&, double, bool);
template GlobalIndex split_edges(FlatMesh<2>&, double, const Array<Index>&, bool);
template GlobalIndex split_edges(FlatMesh<3>&, double, const Array<Index>&, bool);

}  // namespace coppice::detail
