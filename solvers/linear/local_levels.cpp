#include <coppice/solvers/linear/levels.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/solvers/linear/detail/level_ranges.hpp>

namespace coppice::detail {
namespace {

using Bytes = Array<std::uint8_t>;

// The greatest value among each vertex and its neighbours, and at least `floor`.
Bytes neighbourhood_maximum(const SparseRows& rows, const Halo& halo, const Bytes& values,
                            int floor) {
  const char* label = "coppice::solvers::level_ranges";
  auto result = allocate<std::uint8_t>(label, values.extent(0));
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index v) {
        int greatest = floor;
        for (Index e = rows.begin(v); e < rows.end(v); ++e) {
          greatest = max<int>(greatest, values(rows.columns(e)));
        }
        result(v) = greatest;
      });
  halo.update(result);
  return result;
}

int coarsest_level(const Communicator& comm, const VertexHierarchy& hierarchy, int finest,
                   GlobalIndex limit) {
  const Bytes generations = hierarchy.generations;
  int level = 0;
  for (; level < finest; ++level) {
    const auto next_size = integer_sum<Index>(
        "coppice::solvers::level_size", hierarchy.owned,
        KOKKOS_LAMBDA(Index v) { return generations(v) <= level + 1 ? 1 : 0; });
    if (comm.sum<GlobalIndex>(next_size) > limit) break;
  }
  return level;
}

// Those slots of one side of the hierarchy's halo that a level uses, and their segments. Both sides
// apply the same test, so nothing is sent.
std::pair<Array<Index>, std::vector<Segment>> level_slots(const LevelRanges& ranges, int level,
                                                          const Array<Index>& vertices,
                                                          const Bytes& reach,
                                                          const std::vector<Segment>& segments) {
  const char* label = "coppice::solvers::level_halo";
  const auto kept = build_rows<Index>(
      label, length(vertices), KOKKOS_LAMBDA(Index i, Emitter<Index> & emit) {
        if (ranges.holds(vertices(i), level) && level <= reach(i)) emit(vertices(i));
      });
  return {kept.entries, rescaled(segments, kept.offsets)};
}

// Chooses the level's vertices, enters their columns in `column_of`, and plans their exchange.
std::pair<Array<Index>, Halo> choose_vertices(const VertexHierarchy& hierarchy,
                                              const LevelRanges& ranges, int level,
                                              const Array<Index>& column_of) {
  const char* label = "coppice::solvers::level_vertices";
  const Routes& routes = hierarchy.halo.routes();
  const auto sent =
      level_slots(ranges, level, hierarchy.halo.sources(), hierarchy.source_reach, routes.sends);
  const auto received =
      level_slots(ranges, level, hierarchy.halo.targets(), hierarchy.target_reach, routes.receives);
  const Array<Index> ghosts = received.first;
  const Array<Index> owned = select(
      label, hierarchy.owned, KOKKOS_LAMBDA(Index v) { return ranges.holds(v, level); });
  const Index rows = length(owned);
  const auto vertices = tabulate<Index>(
      label, rows + length(ghosts), KOKKOS_LAMBDA(Index column) {
        const Index v = column < rows ? owned(column) : ghosts(column - rows);
        column_of(v) = column;
        return v;
      });
  return {vertices,
          Halo({routes.comm, sent.second, received.second}, gather(label, column_of, sent.first),
               tabulate<Index>(
                   label, length(ghosts), KOKKOS_LAMBDA(Index i) { return rows + i; }))};
}

Array<Tuple<Index, 2>> prolongation_of(const Array<Index>& vertices, const LevelRanges& ranges,
                                       int level, const Array<Index>& coarser_column_of) {
  return tabulate<Tuple<Index, 2>>(
      "coppice::solvers::prolongation", length(vertices), KOKKOS_LAMBDA(Index column) {
        const Tuple<Index, 2> ends = ranges.ends(vertices(column), level);
        return Tuple<Index, 2>{{coarser_column_of(ends[0]), coarser_column_of(ends[1])}};
      });
}

// For each row of a level, its row in the next finer one, or `none`.
Array<Index> finer_rows(const Array<Tuple<Index, 2>>& prolongation, Index finer_size, Index rows) {
  const char* label = "coppice::solvers::finer_rows";
  // Children write to a spare entry of their own, in place of a branch that would be mispredicted.
  auto result = filled(label, rows, none);
  for_each(
      label, finer_size, KOKKOS_LAMBDA(Index row) {
        const Tuple<Index, 2> ends = prolongation(row);
        Index spare = none;
        Index* const targets[2] = {&spare, result.data() + min(ends[0], rows)};
        *targets[static_cast<int>(ends[0] == ends[1])] = row;
      });
  return result;
}

Bytes frozen_unknowns(const Bytes& fixed, int block, const Bytes& last_smoothed, int level,
                      const Array<Index>& vertices, Index rows) {
  const char* label = "coppice::solvers::frozen";
  auto frozen = allocate<std::uint8_t>(label, rows * block);
  for_each(
      label, rows, KOKKOS_LAMBDA(Index row) {
        const Index v = vertices(row);
        const auto is_outer = static_cast<int>(last_smoothed(v) < level);
        if (block == 1) {
          frozen(row) = fixed(v) | is_outer;
        } else {
          for (int c = 0; c < block; ++c) frozen(row * block + c) = fixed(v * block + c) | is_outer;
        }
      });
  return frozen;
}

// A vertex with no younger neighbour has its fine row, and no children.
Array<Index> unchanged_vertices(const Array<Index>& vertices, Index rows,
                                const Bytes& last_smoothed, int level) {
  return tabulate<Index>(
      "coppice::solvers::level_vertices", rows, KOKKOS_LAMBDA(Index row) {
        return vertices(row) | -static_cast<Index>(last_smoothed(vertices(row)) > level);
      });
}

template <int W>
void make_local_levels(const LinearSystem& system, const VertexHierarchy& hierarchy,
                       GlobalIndex coarse_limit, const LevelVisitor& visit) {
  const char* label = "coppice::solvers::make_levels";
  const Communicator& comm = hierarchy.halo.routes().comm;
  const SparseRows fine = system.cycle_rows;
  const Bytes generations = hierarchy.generations;
  const int finest = comm.max(maximum<int>(
      label, hierarchy.owned, KOKKOS_LAMBDA(Index v) { return generations(v); }));
  const int coarsest = coarsest_level(comm, hierarchy, finest, coarse_limit);
  const Bytes last_smoothed = neighbourhood_maximum(fine, hierarchy.halo, generations, coarsest);
  const LevelRanges ranges{generations, hierarchy.parents, last_smoothed,
                           neighbourhood_maximum(fine, hierarchy.halo, last_smoothed, coarsest)};

  // A vertex stays on every level down to its own generation, so no entry that is read is stale.
  const Array<Index> column_of = filled(label, length(generations), none);
  const auto addresses = VertexAddresses::of(comm.rank(), hierarchy.owned, hierarchy.ghost_owners);
  SparseMatrix finer{{}, hierarchy.halo};
  Array<Index> finer_vertices;
  for (int level = finest; level >= coarsest; --level) {
    const auto chosen = choose_vertices(hierarchy, ranges, level, column_of);
    const Array<Index> vertices = chosen.first;
    const Index rows = length(vertices) - length(chosen.second.targets());
    const auto prolongation = prolongation_of(finer_vertices, ranges, level + 1, column_of);
    const Array<Index> finer_row = finer_rows(prolongation, finer.rows.size(), rows);
    FinerLevel<W> above{finer.rows, prolongation, finer_row, {}};
    if (level < finest)
      above.ghosts = new_ghost_rows<W>(ranges, addresses, level, finer, finer_vertices, column_of);
    const CoarserRows made = galerkin_product(
        above, {fine, unchanged_vertices(vertices, rows, last_smoothed, level), column_of});
    finer = {made.matrix, chosen.second};
    finer_vertices = vertices;
    visit({finer,
           frozen_unknowns(system.fixed, fine.block(), last_smoothed, level, vertices, rows),
           level == coarsest,
           vertices,
           {hierarchy.sort_keys, system.positions},
           made.restriction,
           prolongation,
           LocalLevel{
               level,
               select(
                   label, rows, KOKKOS_LAMBDA(Index row) { return finer_row(row) == none; }),
               select(
                   label, rows, KOKKOS_LAMBDA(Index row) { return finer_row(row) != none; })}});
  }
}

}  // namespace

void for_each_local_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                          GlobalIndex coarse_limit, const LevelVisitor& visit) {
  const int width = system.cycle_rows.width;
  (width == 1   ? make_local_levels<1>
   : width == 2 ? make_local_levels<2>
   : width == 4 ? make_local_levels<4>
                : make_local_levels<9>)(system, hierarchy, coarse_limit, visit);
}

}  // namespace coppice::detail
