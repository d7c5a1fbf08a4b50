#include <coppice/kernels/sparse/incomplete_ordering.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/graph/colouring.hpp>

namespace coppice::detail {
namespace {

constexpr const char* ordering_label = "coppice::kernels::elimination_order";

Array<Index> runs_of(RowRuns runs, const Array<Index>& columns) {
  return tabulate<Index>(
      ordering_label, length(columns), KOKKOS_LAMBDA(Index i) { return runs.of(columns(i)); });
}

Halo halo_of_runs(RowRuns runs, const Halo& halo) {
  return {halo.routes(), runs_of(runs, halo.sources()), runs_of(runs, halo.targets())};
}

Array<Index> home_rows_of(RowRuns runs, const Halo& halo) {
  const Array<Index> targets = halo.targets();
  const Array<Index> told = halo.routes().send(halo.sources());
  auto rows = allocate<Index>(ordering_label, told.extent(0));
  for_each(
      ordering_label, length(told),
      KOKKOS_LAMBDA(Index i) { rows(targets(i) - runs.rows) = told(i); });
  return rows;
}

// Calls visit(column) for the columns outside [first, end). Few are, so it tests many at once.
template <class Visit>
KOKKOS_FORCEINLINE_FUNCTION void for_columns_outside(const Index* columns, Index count, Index first,
                                                     Index end, const Visit& visit) {
  for (Index e = 0; e < count; e += items_per_word) {
    std::uint64_t outer = word_of(e, min(items_per_word, count - e), [&](Index k) {
      return static_cast<unsigned>(columns[k] - first) >= static_cast<unsigned>(end - first);
    });
    for (; outer != 0; outer &= outer - 1) visit(columns[e + lowest_bit(outer)]);
  }
}

struct PackedCouplings {
  Ragged<Index> rows;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_outer_columns(Index first, Index end,
                                                     const Visit& visit) const {
    for_columns_outside(rows.entries.data() + rows.begin(first),
                        rows.begin(end) - rows.begin(first), first, end, visit);
  }
};

struct UnknownCouplings {
  Unknowns unknowns;

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_outer_columns(Index first, Index end,
                                                     const Visit& visit) const {
    for (Index i = first; i < end; ++i) {
      unknowns.for_entries(i, [&](Index column, double) {
        if (column < first || column >= end) visit(column);
      });
    }
  }
};

// For each run, the others that its rows have entries in. Some repeat.
template <class Rows>
Ragged<Index> couplings_of(RowRuns runs, const Rows& rows) {
  return build_rows<Index>(
      "coppice::kernels::couple_runs", runs.count(),
      KOKKOS_LAMBDA(Index run, Emitter<Index> & emit) {
        constexpr Index remembered = on_host ? 256 : 1;
        Index latest[remembered] = {};  // Complements.
        rows.for_outer_columns(runs.begin(run), runs.end(run), [&](Index column) {
          const Index other = runs.of(column);
          if (latest[other & (remembered - 1)] == ~other) return;
          latest[other & (remembered - 1)] = ~other;
          emit(other);
        });
      });
}

// Puts off each run until after those that it depends on.
Array<int> level_sets(Array<int> stages, const Ragged<Index>& earlier, const Halo& halo) {
  for (Array<int> next = allocate<int>(ordering_label, stages.extent(0));;
       std::swap(stages, next)) {
    const int change = maximum<int>(
        ordering_label, length(earlier.offsets) - 1, KOKKOS_LAMBDA(Index run) {
          int stage = stages(run);
          for (Index e = earlier.begin(run); e < earlier.end(run); ++e) {
            stage = max(stage, stages(earlier.entries(e)) + 1);
          }
          next(run) = stage;
          return stage - stages(run);
        });
    if (!halo.routes().comm.any(change > 0)) return stages;
    halo.update(next);
  }
}

}  // namespace

RowRuns RowRuns::for_rows(Index rows) {
  // Some hundreds of runs give each colour enough for the threads of a socket.
  int shift = on_host ? 6 : 0;
  while (on_host && shift < 12 && rows >> shift > 512) ++shift;
  return {rows, shift};
}

EliminationOrder order_by_colours(const Unknowns& unknowns, const Halo& halo, RowRuns runs) {
  const SparseRows& rows = unknowns.rows;
  const bool is_plain = unknowns.block == 1 && !unknowns.has_fixed && rows.is_packed();
  const Ragged<Index> couplings =
      is_plain ? couplings_of(runs, PackedCouplings{{rows.begins, rows.columns}})
               : couplings_of(runs, UnknownCouplings{unknowns});
  const SparseMatrix graph{SparseRows::packed(couplings.offsets, couplings.entries, {}),
                           halo_of_runs(runs, halo)};
  const int rank = halo.routes().comm.rank();
  const auto priorities = tabulate<std::uint64_t>(
      ordering_label, graph.column_count(),
      KOKKOS_LAMBDA(Index run) { return mix(pack_pair(rank, run)); });
  graph.halo.update(priorities);
  const Array<int> colours = colour_rows(graph.rows, graph.halo, priorities,
                                         filled<std::uint8_t>(ordering_label, runs.count(), 0));
  return {runs, colours,
          tabulate<std::uint32_t>(
              ordering_label, length(colours),
              KOKKOS_LAMBDA(Index run) {
                return static_cast<std::uint32_t>(colours(run)) << 16U |
                       static_cast<std::uint16_t>(priorities(run));
              }),
          home_rows_of(runs, halo)};
}

std::vector<EliminationStage> plan_stages(const EliminationOrder& order, const Ragged<Index>& lower,
                                          bool has_fill, const Halo& halo) {
  const RowRuns runs = order.runs;
  const Array<int> stage_of =
      has_fill ? level_sets(extended(ordering_label, order.colours, order.colours.extent(0)),
                            couplings_of(runs, PackedCouplings{lower}), halo_of_runs(runs, halo))
               : order.colours;
  const int last = halo.routes().comm.max(maximum<int>(
      ordering_label, runs.count(), KOKKOS_LAMBDA(Index run) { return stage_of(run); }));
  const Array<Index> ghosts = halo.targets();
  std::vector<EliminationStage> stages;
  for (int stage = 0; stage <= last; ++stage) {
    stages.push_back({select(
                          ordering_label, runs.count(),
                          KOKKOS_LAMBDA(Index run) { return stage_of(run) == stage; }),
                      halo.only(tabulate<std::uint8_t>(
                          ordering_label, length(ghosts), KOKKOS_LAMBDA(Index i) {
                            return stage_of(runs.of(ghosts(i))) == stage;
                          }))});
  }
  return stages;
}

}  // namespace coppice::detail
