#include <coppice/kernels/sparse/galerkin.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/row_index.hpp>

namespace coppice::detail {
namespace {

constexpr const char* galerkin_label = "coppice::kernels::galerkin_product";

// The same as SparseRows::at, with the width known.
template <int W>
KOKKOS_FORCEINLINE_FUNCTION double* values_at(const SparseRows& rows, Index entry) {
  return rows.values.data() + static_cast<std::ptrdiff_t>(entry) * W;
}

template <int W>
KOKKOS_FORCEINLINE_FUNCTION void copy_values(const double* from, double* to) {
  for (int k = 0; k < W; ++k) to[k] = from[k];
}

template <int W>
KOKKOS_FORCEINLINE_FUNCTION void copy_row(const UnchangedRows& unchanged, Index finer_row,
                                          const CoarserRows& rows, Index row) {
  const SparseRows& fine = unchanged.finest;
  const Index source = unchanged.sources(row);
  const Index begin = rows.matrix.begin(row);
  const Index count = fine.end(source) - fine.begin(source);
  const Index* const columns = &fine.columns(fine.begin(source));
  const double* const values = values_at<W>(fine, fine.begin(source));
  prefetch(columns + 128);
  prefetch(values + 128);
  Index missing = 0;
  for (Index k = 0; k < count; ++k) {
    missing |= rows.matrix.columns(begin + k) = unchanged.column_of(columns[k]);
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

template <int W>
KOKKOS_FORCEINLINE_FUNCTION void find_children(const FinerLevel<W>& finer,
                                               const SparseRows& restriction, Index row) {
  const Index self = finer.row_of(row);
  Index next = restriction.begin(row);
  const Index later = ahead(finer.row_of, row, 24);
  // A row of tetrahedra has about 15 entries, and so spans several cache lines.
  for (int k = 0; k < 2; ++k)
    prefetch(&finer.rows.columns(finer.rows.begin(max(later, 0))) + 14 * k);
  prefetch(finer.prolongation.data() + later);
  for (Index e = finer.rows.begin(self), end = finer.rows.end(self); e < end; ++e) {
    const Index member = finer.rows.columns(e);
    const Tuple<Index, 2> ends = finer.prolongation(member);
    restriction.columns(next) = member;
    next += static_cast<Index>(ends[0] == row) | static_cast<Index>(ends[1] == row);
    const Index soon = finer.rows.begin(min(member, finer.rows.size() - 1));
    for (int k = 0; k < 2; ++k) prefetch(&finer.rows.columns(soon) + 14 * k);
    for (int k = 0; k < 3; ++k) prefetch(values_at<W>(finer.rows, soon) + 7 * k);
  }
  restriction.ends(row) = next;
}

// Calls add(column, value) for the terms of a row of P^T A P. The first is on the diagonal.
template <int W, class Add>
KOKKOS_FORCEINLINE_FUNCTION void add_terms(const FinerLevel<W>& finer, const SparseRows& members,
                                           Index row, const Add& add) {
  const auto add_member = [&](Index member, auto is_child) {
    constexpr double weight = decltype(is_child)::value ? 0.25 : 0.5;
    const auto add_halves = [&](const Tuple<Index, 2> ends, const double* values) {
      typename RowCollector<W>::Value term;
      if constexpr (W == 1) {
        term = weight * *values;
      } else {
        for (int k = 0; k < W; ++k) term[k] = weight * values[k];
      }
      add(ends[0], term, decltype(is_child)::value);
      add(ends[1], term, decltype(is_child)::value);
    };
    if (member < finer.rows.size()) {
      const Index* const columns = &finer.rows.columns(finer.rows.begin(member));
      const double* const values = values_at<W>(finer.rows, finer.rows.begin(member));
      const std::size_t count = finer.rows.end(member) - finer.rows.begin(member);
      for (std::size_t k = 0; k < count; ++k)
        add_halves(finer.prolongation(columns[k]), values + k * W);
    } else {
      const Index ghost = member - finer.rows.size();
      for (Index e = finer.ghosts.begin(ghost); e < finer.ghosts.end(ghost); ++e)
        add_halves(finer.ghosts.entries(e).columns, finer.ghosts.entries(e).values.values);
    }
  };
  // If both levels are conforming meshes, the children bring no further columns.
  add_member(members.columns(members.begin(row)), std::false_type{});
  for (Index m = members.begin(row) + 1, last = members.end(row); m < last; ++m)
    add_member(members.columns(m), std::true_type{});
}

// If the row does not fit its room, its end becomes `none`. Returns whether it fits.
template <int W>
KOKKOS_FORCEINLINE_FUNCTION bool sum_row(RowCollector<W>& collector, const FinerLevel<W>& finer,
                                         const CoarserRows& rows, Index row, Index room) {
  const Index begin = rows.matrix.begin(row);
  const Index count =
      collector.collect([&](const auto& add) { add_terms(finer, rows.restriction, row, add); },
                        room, &rows.matrix.columns(begin), values_at<W>(rows.matrix, begin));
  rows.matrix.ends(row) = count <= room ? begin + count : none;
  return count <= room;
}

constexpr Index galerkin_grain = on_host ? 1024 : 1;

// Returns whether all fit.
template <int W>
bool make_rows(const FinerLevel<W>& finer, const UnchangedRows& unchanged,
               const CoarserRows& rows) {
  const Index count = length(finer.row_of);
  const auto has_misfit = KOKKOS_LAMBDA(Index task) {
    RowCollector<W> collector;
    bool all_fit = true;
    const Index end = min(count, (task + 1) * galerkin_grain);
    // The rows that one row's sums need are on their way while the next rows' children are found.
    constexpr int together = 16;
    for (Index first = task * galerkin_grain; first < end; first += together) {
      const int some = min(together, end - first);
      std::uint64_t copied = 0;
      for (int k = 0; k < some && length(unchanged.sources) > 0; ++k)
        copied |= static_cast<std::uint64_t>(unchanged.sources(first + k) != none) << k;
      const std::uint64_t summed = ~copied & ((std::uint64_t{1} << some) - 1);
      const auto for_rows = [&](std::uint64_t bits, const auto& visit) {
        for (; bits != 0; bits &= bits - 1) visit(first + lowest_bit(bits));
      };
      for_rows(summed, [&](Index row) { find_children(finer, rows.restriction, row); });
      for_rows(copied, [&](Index row) { copy_row<W>(unchanged, finer.row_of(row), rows, row); });
      for_rows(summed, [&](Index row) {
        all_fit &= sum_row(collector, finer, rows, row,
                           rows.matrix.begin(row + 1) - rows.matrix.begin(row));
      });
    }
    return !all_fit;
  };
  return find_first(galerkin_label, (count + galerkin_grain - 1) / galerkin_grain, has_misfit) ==
         none;
}

// The rows that did not fit move behind the `used` entries, with more room at each try.
template <int W>
void make_long_rows(const FinerLevel<W>& finer, CoarserRows& rows, Index used) {
  SparseRows& matrix = rows.matrix;
  matrix.begins = extended(galerkin_label, matrix.begins, matrix.begins.extent(0));
  const Array<Index> ends = matrix.ends;
  const Array<Index> first_begins = rows.restriction.begins;
  for (int factor = 2;; factor *= 2) {
    const Array<Index> misfits = select(
        galerkin_label, length(ends), KOKKOS_LAMBDA(Index row) { return ends(row) == none; });
    if (length(misfits) == 0) return;
    const auto room = offsets_of(
        galerkin_label, length(misfits), KOKKOS_LAMBDA(Index i) {
          return factor * (first_begins(misfits(i) + 1) - first_begins(misfits(i)));
        });
    check_local_count(GlobalIndex{used} + room.second, "matrix entries");
    if (const std::size_t needed = used + room.second; needed > matrix.columns.extent(0)) {
      matrix.columns = extended(galerkin_label, matrix.columns, needed);
      matrix.values = extended(galerkin_label, matrix.values, needed * W);
    }
    const Array<Index> offsets = room.first;
    const CoarserRows moved = rows;
    constexpr Index grain = on_host ? 128 : 1;
    for_each(
        galerkin_label, (length(misfits) + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
          RowCollector<W> collector;
          for (Index i = task * grain; i < min(length(misfits), (task + 1) * grain); ++i) {
            moved.matrix.begins(misfits(i)) = used + offsets(i);
            sum_row(collector, finer, moved, misfits(i), offsets(i + 1) - offsets(i));
          }
        });
    used += room.second;
  }
}

}  // namespace

template <int W>
CoarserRows galerkin_product(const FinerLevel<W>& finer, const UnchangedRows& unchanged) {
  const Index count = length(finer.row_of);
  // If both levels are conforming meshes, no row is longer than the one that it comes from. Nor is
  // its list of children, which needs room to write an entry before it is known to count.
  const bool may_grow = length(unchanged.sources) == 0;
  const auto room = offsets_of(
      galerkin_label, count, KOKKOS_LAMBDA(Index row) {
        const Index source = may_grow ? none : unchanged.sources(row);
        if (source != none)
          return 1 + unchanged.finest.end(source) - unchanged.finest.begin(source);
        const Index size = finer.rows.end(finer.row_of(row)) - finer.rows.begin(finer.row_of(row));
        return 1 + size + (may_grow ? size / 8 : 0);
      });
  const std::size_t entries = room.second + (may_grow ? std::size_t{1} * room.second / 16 : 0);
  CoarserRows rows{{{room.first, allocate<Index>(galerkin_label, count),
                     allocate<Index>(galerkin_label, entries)},
                    allocate<double>(galerkin_label, entries * W),
                    W},
                   {{room.first, allocate<Index>(galerkin_label, count),
                     allocate<Index>(galerkin_label, room.second)},
                    {}}};
  if (!make_rows(finer, unchanged, rows)) make_long_rows(finer, rows, room.second);
  return rows;
}

template CoarserRows galerkin_product(const FinerLevel<1>&, const UnchangedRows&);
template CoarserRows galerkin_product(const FinerLevel<2>&, const UnchangedRows&);
template CoarserRows galerkin_product(const FinerLevel<4>&, const UnchangedRows&);
template CoarserRows galerkin_product(const FinerLevel<9>&, const UnchangedRows&);

}  // namespace coppice::detail
