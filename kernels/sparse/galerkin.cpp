#include <coppice/kernels/sparse/galerkin.hpp>

#include <coppice/kernels/core/row_index.hpp>

namespace coppice::detail {
namespace {

template <int W>
using Sums = Tuple<Tuple<double, W>, 2>;

// The same as SparseRows::at, with the width known.
template <int W>
KOKKOS_FORCEINLINE_FUNCTION double* values_at(const SparseRows& rows, Index entry) {
  return rows.values.data() + static_cast<std::ptrdiff_t>(entry) * W;
}

template <int W>
KOKKOS_FORCEINLINE_FUNCTION void copy_values(const double* from, double* to) {
  for (int k = 0; k < W; ++k) to[k] = from[k];
}

HashTable index_ghosts(const Array<Address>& owners, Index first_ghost) {
  HashTable table(length(owners));
  for_each(
      "coppice::solvers::index_ghosts", length(owners), KOKKOS_LAMBDA(Index i) {
        table.value(table.insert(pack_pair(owners(i).rank, owners(i).index)).slot) =
            first_ghost + i;
      });
  return table;
}

// A vertex with no younger neighbour has its fine row, and no children.
template <int W>
KOKKOS_FORCEINLINE_FUNCTION void copy_row(const SparseRows& fine, Index vertex,
                                          const Array<Index>& column_of, Index finer_row,
                                          const typename Galerkin<W>::Rows& rows, Index row) {
  const Index begin = rows.matrix.begin(row);
  const Index count = fine.end(vertex) - fine.begin(vertex);
  const Index* const columns = &fine.columns(fine.begin(vertex));
  const double* const values = values_at<W>(fine, fine.begin(vertex));
  prefetch(columns + 128);
  prefetch(values + 128);
  Index missing = 0;
  for (Index k = 0; k < count; ++k) {
    missing |= rows.matrix.columns(begin + k) = column_of(columns[k]);
    copy_values<W>(values + k * W, values_at<W>(rows.matrix, begin + k));
  }
  Index next = begin + count;
  if (missing < 0) {
    next = begin;
    for (Index e = begin; e < begin + count; ++e) {
      copy_values<W>(values_at<W>(rows.matrix, e), values_at<W>(rows.matrix, next));
      rows.matrix.columns(next) = rows.matrix.columns(e);
      next += static_cast<Index>(rows.matrix.columns(e) != none);
    }
  }
  rows.matrix.ends(row) = next;
  rows.restriction.columns(begin) = finer_row;
  rows.restriction.ends(row) = begin + 1;
}

// An edge at a vertex either stays on the finer level, or leads there to a child. So the coarse
// neighbours are the old neighbours and the children's other parents, each once.
template <int W>
KOKKOS_FORCEINLINE_FUNCTION void find_columns(const typename Galerkin<W>::Finer& finer,
                                              const typename Galerkin<W>::Rows& rows, Index row) {
  const Index self = finer.row_of(row);
  Index next_column = rows.matrix.begin(row);
  Index next_member = next_column;
  for (Index e = finer.rows.begin(self), end = finer.rows.end(self); e < end; ++e) {
    const Index member = finer.rows.columns(e);
    const Tuple<Index, 2> ends = finer.prolongation(member);
    const Index is_member = static_cast<Index>(ends[0] == row) | static_cast<Index>(ends[1] == row);
    rows.matrix.columns(next_column) = ends[0] ^ ((ends[1] ^ row) & -is_member);
    next_column += is_member | static_cast<Index>(ends[0] == ends[1]);
    rows.restriction.columns(next_member) = member;
    next_member += is_member;
    const Index soon = finer.rows.begin(min(member, finer.rows.size() - 1));
    prefetch(&finer.rows.ends(min(member, finer.rows.size() - 1)));
    prefetch(&finer.rows.columns(soon));
    prefetch(values_at<W>(finer.rows, soon));
  }
  rows.matrix.ends(row) = next_column;
  rows.restriction.ends(row) = next_member;
}

// Adds the terms of a row of P^T A P to the sums of their columns. Most terms go to the diagonal,
// and each would wait for the last, so a column has two.
template <int W, class SumsOf>
KOKKOS_FORCEINLINE_FUNCTION void add_terms(const typename Galerkin<W>::Finer& finer,
                                           const SparseRows& members, Index row,
                                           const SumsOf& sums_of) {
  double weight = 0.5;
  for (Index m = members.begin(row), last = members.end(row); m < last; ++m, weight = 0.25) {
    const auto add = [&](const Tuple<Index, 2>& ends, const double* values) {
      for (int k = 0; k < W; ++k) {
        const double term = weight * values[k];
        sums_of(ends[0])[0][k] += term;
        sums_of(ends[1])[1][k] += term;
      }
    };
    const Index member = members.columns(m);
    if (member < finer.rows.size()) {
      const Index* const columns = &finer.rows.columns(finer.rows.begin(member));
      const double* const values = values_at<W>(finer.rows, finer.rows.begin(member));
      const std::size_t count = finer.rows.end(member) - finer.rows.begin(member);
      for (std::size_t k = 0; k < count; ++k) add(finer.prolongation(columns[k]), values + k * W);
    } else {
      const Index ghost = member - finer.rows.size();
      for (Index e = finer.ghosts.begin(ghost); e < finer.ghosts.end(ghost); ++e) {
        add(finer.ghosts.entries(e).columns, finer.ghosts.entries(e).values.values);
      }
    }
  }
}

// On a host the sums stand in a table by the column's last bits, which is left empty for the next
// row. If those do not tell the row's columns apart, the sums stand in the row's order, as many at
// a time as fit. So they do on a device, where a thread has one row and would clear a table for it.
// Both ways agree bitwise.
template <int W>
class ProductSums {
 public:
  KOKKOS_FORCEINLINE_FUNCTION ProductSums() {
    for (Index k = 0; on_host && k < room; ++k) {
      sums_[k] = {};
      holders_[k] = 0;
    }
  }

  KOKKOS_FORCEINLINE_FUNCTION void sum_row(const typename Galerkin<W>::Finer& finer,
                                           const typename Galerkin<W>::Rows& rows, Index row) {
    const Index count = rows.matrix.end(row) - rows.matrix.begin(row);
    const Index* const columns = &rows.matrix.columns(rows.matrix.begin(row));
    double* const values = values_at<W>(rows.matrix, rows.matrix.begin(row));
    if constexpr (on_host) {
      const auto slot = [](Index column) { return static_cast<std::size_t>(column) & (room - 1); };
      add_terms<W>(finer, rows.restriction, row,
                   [&](Index column) -> Sums<W>& { return sums_[slot(column)]; });
      bool has_clash = false;
      for (Index k = 0; k < count; ++k) {
        has_clash |= holders_[slot(columns[k])] == ~row;
        holders_[slot(columns[k])] = ~row;
        take(sums_[slot(columns[k])], values + k * W);
      }
      if (!has_clash) return;
    }

    const RowIndex index(columns, count);
    for (Index first = 0; first < count; first += room - 1) {
      const Index some = min(room - 1, count - first);
      for (Index k = 0; !on_host && k <= some; ++k) sums_[k] = {};
      add_terms<W>(finer, rows.restriction, row, [&](Index column) -> Sums<W>& {
        return sums_[min<unsigned>(index.find(column) - first, some)];
      });
      for (Index k = 0; k < some; ++k) take(sums_[k], values + (first + k) * W);
      sums_[some] = {};
    }
  }

 private:
  static constexpr Index room = on_host ? (W > 2 ? 256 : 1024) : 24;

  KOKKOS_FORCEINLINE_FUNCTION static void take(Sums<W>& sums, double* to) {
    for (int k = 0; k < W; ++k) to[k] = sums[0][k] + sums[1][k];
    sums = {};
  }

  Sums<W> sums_[room];
  Index holders_[room];  // The complement of the last row that had the slot.
};

}  // namespace

template <int W>
Galerkin<W>::Galerkin(SparseRows fine, Index owned, const Array<Address>& ghost_owners,
                      LevelRanges ranges, Array<Index> column_of)
    : fine_(std::move(fine)),
      ranges_(std::move(ranges)),
      column_of_(std::move(column_of)),
      ghost_owners_(ghost_owners),
      ghost_at_(index_ghosts(ghost_owners, owned)) {}

template <int W>
typename Galerkin<W>::GhostRows Galerkin<W>::ghost_rows(int level, const SparseMatrix& finer,
                                                        const Array<Index>& vertices) const {
  const char* label = "coppice::solvers::ghost_rows";
  const int rank = finer.halo.routes().comm.rank();
  const Index owned = fine_.size();
  const LevelRanges ranges = ranges_;
  const Array<Address> owners = ghost_owners_;
  const SparseRows rows = finer.rows;
  const Array<Index> sources = finer.halo.sources();
  const auto arrived = finer.halo.routes().send(build_rows<SplitEntry<Address>>(
      label, length(sources), KOKKOS_LAMBDA(Index i, Emitter<SplitEntry<Address>> & emit) {
        if (ranges.generations(vertices(sources(i))) != level + 1) return;
        const auto address = [&](Index v) {
          return v < owned ? Address{rank, v} : owners(v - owned);
        };
        for (Index e = rows.begin(sources(i)); e < rows.end(sources(i)); ++e) {
          const Tuple<Index, 2> ends = ranges.ends(vertices(rows.columns(e)), level + 1);
          SplitEntry<Address> entry{{{address(ends[0]), address(ends[1])}}, {}};
          copy_values<W>(rows.at(e), entry.values.values);
          emit(entry);
        }
      }));

  // Only a row that is no owned vertex's child can have columns that this rank does not know.
  const HashTable ghost_at = ghost_at_;
  const Array<Index> column_of = column_of_;
  return {arrived.offsets,
          tabulate<SplitEntry<Index>>(
              label, length(arrived.entries), KOKKOS_LAMBDA(Index e) {
                SplitEntry<Index> entry{{}, arrived.entries(e).values};
                for (int k = 0; k < 2; ++k) {
                  const Address at = arrived.entries(e).columns[k];
                  const Index v =
                      at.rank == rank ? at.index : ghost_at.lookup(pack_pair(at.rank, at.index));
                  entry.columns[k] = v == none ? none : column_of(v);
                }
                return entry;
              })};
}

template <int W>
typename Galerkin<W>::Rows Galerkin<W>::rows_of(int level, const Array<Index>& vertices,
                                                const Finer& finer) const {
  const char* label = "coppice::solvers::level_rows";
  const SparseRows fine = fine_;
  const Array<Index> column_of = column_of_;
  const Array<std::uint8_t> last_smoothed = ranges_.last_smoothed;
  const Index count = length(finer.row_of);

  // No row is longer than the one that it comes from, and nor is its list of children. Each has
  // room besides to write an entry before it is known to count.
  const auto room = offsets_of(
      label, count, KOKKOS_LAMBDA(Index row) {
        const Index v = vertices(row);
        const Index self = finer.row_of(row);
        return 1 + (last_smoothed(v) <= level ? fine.end(v) - fine.begin(v)
                                              : finer.rows.end(self) - finer.rows.begin(self));
      });
  const auto with_room = [&](std::size_t values) {
    return SparseRows{
        {room.first, allocate<Index>(label, count), allocate<Index>(label, room.second)},
        allocate<double>(label, values * W),
        W};
  };
  Rows rows{with_room(room.second), with_room(0)};
  constexpr Index grain = on_host ? 1024 : 1;
  for_each(
      label, (count + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        ProductSums<W> sums;
        const Index end = min(count, (task + 1) * grain);
        // The rows that one row's sums need are on their way while the next rows' columns are
        // found.
        constexpr int together = 16;
        for (Index first = task * grain; first < end; first += together) {
          const int some = min(together, end - first);
          std::uint64_t summed = 0;
          for (int k = 0; k < some; ++k) {
            summed |= static_cast<std::uint64_t>(last_smoothed(vertices(first + k)) > level) << k;
          }
          const auto for_rows = [&](std::uint64_t bits, const auto& visit) {
            for (; bits != 0; bits &= bits - 1) visit(first + lowest_bit(bits));
          };
          for_rows(summed, [&](Index row) { find_columns<W>(finer, rows, row); });
          for_rows(~summed & ((std::uint64_t{1} << some) - 1), [&](Index row) {
            copy_row<W>(fine, vertices(row), column_of, finer.row_of(row), rows, row);
          });
          for_rows(summed, [&](Index row) { sums.sum_row(finer, rows, row); });
        }
      });
  return rows;
}

template class Galerkin<1>;
template class Galerkin<2>;
template class Galerkin<4>;
template class Galerkin<9>;

}  // namespace coppice::detail
