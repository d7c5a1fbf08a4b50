#include <coppice/solvers/linear/detail/global_level.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/sparse/galerkin.hpp>

namespace coppice::detail {
namespace {

constexpr const char* coarsening_label = "coppice::solvers::coarsen_level";

using GlobalPair = Tuple<GlobalIndex, 2>;

// Sends value(source) along the halo, and enters what arrives in `result`, which is by ghost.
template <class T, class Value>
Array<T> ghost_values(const Halo& halo, Index owned, Array<T> result, const Value& value) {
  const Array<Index> sources = halo.sources();
  const Array<Index> targets = halo.targets();
  const Array<T> arrived = halo.routes().send(tabulate<T>(
      coarsening_label, length(sources), KOKKOS_LAMBDA(Index i) { return value(sources(i)); }));
  for_each(
      coarsening_label, length(targets),
      KOKKOS_LAMBDA(Index i) { result(targets(i) - owned) = arrived(i); });
  return result;
}

// The coarser level's rows by global numbers, as the finer level's entities see them.
struct CoarseNumbers {
  GlobalIndex first;
  Index count;                     // This rank's.
  Array<Index> row_of;             // For each finer row, or `none`.
  Array<Tuple<Index, 2>> parents;  // The finer level's.
  Array<GlobalIndex> of_parent_ghosts{};
  Array<GlobalPair> of_ghosts{};  // As `ends`; `none` if the cycle does not need it.

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool owns(GlobalIndex number) const {
    return number >= first && number < first + count;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex of_parent(Index parent) const {
    return parent < length(row_of) ? first + row_of(parent)
                                   : of_parent_ghosts(parent - length(row_of));
  }

  // The two rows whose mean is a finer column.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalPair ends(Index column) const {
    if (column >= length(row_of)) return of_ghosts(column - length(row_of));
    if (row_of(column) != none) return {{first + row_of(column), first + row_of(column)}};
    return {{of_parent(parents(column)[0]), of_parent(parents(column)[1])}};
  }
};

CoarseNumbers coarse_numbers(const GlobalLevel& finer, const Array<Index>& staying) {
  const GlobalIndex first = finer.comm().sum_before(length(staying));
  const Array<Index> row_of = invert(coarsening_label, staying, finer.rows());
  CoarseNumbers numbers{first, length(staying), row_of, finer.parents};
  numbers.of_parent_ghosts = ghost_values<GlobalIndex>(
      finer.parent_halo, finer.rows(),
      allocate<GlobalIndex>(coarsening_label, length(finer.parent_halo.targets())),
      KOKKOS_LAMBDA(Index row) { return first + row_of(row); });
  numbers.of_ghosts = ghost_values<GlobalPair>(
      finer.level.cycle_halo(), finer.rows(),
      filled(coarsening_label, finer.level.matrix.column_count() - finer.rows(),
             GlobalPair{{none, none}}),
      KOKKOS_LAMBDA(Index row) { return numbers.ends(row); });
  return numbers;
}

// FinerLevel::ghosts, by global numbers.
template <int W>
Ragged<SplitEntry<GlobalIndex, W>> child_ghost_rows(const SparseRows& rows, const Halo& halo,
                                                    const CoarseNumbers& numbers) {
  using Entry = SplitEntry<GlobalIndex, W>;
  const Array<Index> sources = halo.sources();
  const auto arrived = halo.routes().send(build_rows<Entry>(
      coarsening_label, length(sources), KOKKOS_LAMBDA(Index i, Emitter<Entry> & emit) {
        const GlobalPair own = numbers.ends(sources(i));
        if (numbers.owns(own[0]) && numbers.owns(own[1])) return;
        for (Index e = rows.begin(sources(i)); e < rows.end(sources(i)); ++e) {
          Entry entry{numbers.ends(rows.columns(e)), {}};
          for (int k = 0; k < W; ++k) entry.values[k] = rows.at(e)[k];
          emit(entry);
        }
      }));
  const Array<Index> targets = halo.targets();
  const auto slots = allocate<Index>(coarsening_label, length(numbers.of_ghosts));
  for_each(
      coarsening_label, length(targets),
      KOKKOS_LAMBDA(Index i) { slots(targets(i) - rows.size()) = i; });
  return build_rows<Entry>(
      coarsening_label, length(slots), KOKKOS_LAMBDA(Index ghost, Emitter<Entry> & emit) {
        const GlobalPair own = numbers.of_ghosts(ghost);
        if (!numbers.owns(own[0]) && !numbers.owns(own[1])) return;
        for (Index e = arrived.begin(slots(ghost)); e < arrived.end(slots(ghost)); ++e)
          emit(arrived.entries(e));
      });
}

// A row that is dropped has its parents among its columns, so `ghosts` has those of other ranks.
Array<Tuple<Index, 2>> global_prolongation(const CoarseNumbers& numbers,
                                           const LocalIndices& columns) {
  const Index rows = length(numbers.row_of);
  const Array<Index> indices = columns.indices;
  const Array<GlobalIndex> ghosts = columns.ghosts;
  return tabulate<Tuple<Index, 2>>(
      "coppice::solvers::prolongation", rows + length(numbers.of_ghosts),
      KOKKOS_LAMBDA(Index column) {
        if (column >= rows)
          return Tuple<Index, 2>{
              {max(indices(2 * (column - rows)), 0), max(indices(2 * (column - rows) + 1), 0)}};
        const Index stays = -static_cast<Index>(numbers.row_of(column) != none);
        Tuple<Index, 2> ends;
        for (int k = 0; k < 2; ++k) {
          const Index end = (column & stays) | (numbers.parents(column)[k] & ~stays);
          ends[k] = end < rows ? numbers.row_of(end)
                               : numbers.count + partition_point(0, length(ghosts), [&](Index g) {
                                   return ghosts(g) < numbers.of_parent(end);
                                 });
        }
        return ends;
      });
}

std::pair<Array<Tuple<Index, 2>>, Halo> coarse_parents(const Communicator& comm,
                                                       const CoarseNumbers& numbers,
                                                       const Array<Index>& staying) {
  const Index rows = length(numbers.row_of);
  const auto used = filled<GlobalIndex>(coarsening_label, length(numbers.of_parent_ghosts), none);
  for_each(
      coarsening_label, length(used) > 0 ? length(staying) : 0, KOKKOS_LAMBDA(Index row) {
        for (int k = 0; k < 2; ++k) {
          const Index parent = numbers.parents(staying(row))[k];
          if (parent >= rows) used(parent - rows) = numbers.of_parent(parent);
        }
      });
  const LocalIndices local = local_indices(comm, numbers.count, used);
  const Array<Index> indices = local.indices;
  return {tabulate<Tuple<Index, 2>>(
              coarsening_label, length(staying),
              KOKKOS_LAMBDA(Index row) {
                Tuple<Index, 2> parents = numbers.parents(staying(row));
                for (int k = 0; k < 2 && parents[k] != none; ++k) {
                  parents[k] =
                      parents[k] < rows ? numbers.row_of(parents[k]) : indices(parents[k] - rows);
                }
                return parents;
              }),
          local.halo};
}

template <int W>
GlobalLevel coarsen_with(const GlobalLevel& finer, const Array<Index>& staying) {
  const Level& above = finer.level;
  const CoarseNumbers numbers = coarse_numbers(finer, staying);
  const auto ghost_rows = child_ghost_rows<W>(above.matrix.rows, above.cycle_halo(), numbers);
  const Index ghosts = length(numbers.of_ghosts);
  const LocalIndices columns = local_indices(
      finer.comm(), numbers.count,
      tabulate<GlobalIndex>(
          coarsening_label, 2 * (ghosts + length(ghost_rows.entries)), KOKKOS_LAMBDA(Index i) {
            return i < 2 * ghosts ? numbers.of_ghosts(i / 2)[i % 2]
                                  : ghost_rows.entries(i / 2 - ghosts).columns[i % 2];
          }));
  using Entry = SplitEntry<Index, W>;
  const Array<Index> indices = columns.indices;
  const auto entries = tabulate<Entry>(
      coarsening_label, length(ghost_rows.entries), KOKKOS_LAMBDA(Index e) {
        return Entry{{{indices(2 * (ghosts + e)), indices(2 * (ghosts + e) + 1)}},
                     ghost_rows.entries(e).values};
      });
  const auto prolongation = global_prolongation(numbers, columns);
  const CoarserRows made = galerkin_product<W>(
      {above.matrix.rows, prolongation, staying, {ghost_rows.offsets, entries}});
  const auto parents = coarse_parents(finer.comm(), numbers, staying);
  return {{{made.matrix, columns.halo},
           gather(coarsening_label, above.frozen, widened(staying, made.matrix.block())),
           false,
           gather(coarsening_label, above.vertices, staying),
           above.tables,
           made.restriction,
           prolongation},
          parents.first,
          parents.second};
}

}  // namespace

Array<Index> staying_rows(const GlobalLevel& finer) {
  const Array<Tuple<Index, 2>> parents = finer.parents;
  const Halo& halo = finer.parent_halo;
  const auto stays =
      filled<std::uint8_t>(coarsening_label, finer.rows() + length(halo.targets()), 0);
  for_each(
      coarsening_label, finer.rows(), KOKKOS_LAMBDA(Index row) {
        const Tuple<Index, 2> both = parents(row);
        for (int k = 0; k < 2; ++k) stays(both[0] == none ? row : both[k]) = 1;
      });
  const Array<Index> sources = halo.sources();
  const auto elsewhere =
      halo.routes().reversed().send(gather(coarsening_label, stays, halo.targets()));
  for_each(
      coarsening_label, length(sources), KOKKOS_LAMBDA(Index i) {
        if (elsewhere(i) != 0) stays(sources(i)) = 1;
      });
  return select(
      coarsening_label, finer.rows(), KOKKOS_LAMBDA(Index row) { return stays(row) != 0; });
}

GlobalLevel coarsened(const GlobalLevel& finer, const Array<Index>& staying) {
  const int width = finer.level.matrix.rows.width;
  return (width == 1   ? coarsen_with<1>
          : width == 4 ? coarsen_with<4>
                       : coarsen_with<9>)(finer, staying);
}

}  // namespace coppice::detail
