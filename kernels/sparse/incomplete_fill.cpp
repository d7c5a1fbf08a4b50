#include <coppice/kernels/sparse/incomplete_fill.hpp>

#include <coppice/kernels/core/heap_sort.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/row_index.hpp>

namespace coppice::detail {
namespace {

void check_entries(GlobalIndex count) {
  if (count < INT32_MAX) return;
  throw Error(
      "the incomplete factors would have more than 2^31 entries on one rank; lower the fill, or "
      "use more ranks",
      Error::Kind::limit);
}

struct Fill {
  Index column;
  int level;
};

// The pattern so far, without the diagonal.
struct Filled {
  Ragged<Fill> rows;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index size() const { return length(rows.offsets) - 1; }

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_entries(Index i, const Visit& visit) const {
    for (Index e = rows.begin(i), end = rows.end(i); e < end; ++e) {
      visit(rows.entries(e).column, rows.entries(e).level);
    }
  }

  // Calls visit(column) for each elimination in row i that brings fill of that level.
  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_fill(Index i, int level, const EliminationOrder& order,
                                            const Visit& visit) const {
    for_entries(i, [&](Index pivot, int first) {
      const std::uint64_t turn = order.turn(pivot);
      if (pivot >= size() || turn > order.turn(i)) return;
      for_entries(pivot, [&](Index column, int second) {
        if (first + second + 1 != level || column >= size() || column == i) return;
        if (order.turn(column) > turn) visit(column);
      });
    });
  }
};

Filled without_fill(const Unknowns& unknowns) {
  return {build_rows<Fill>(
      "coppice::kernels::find_fill", unknowns.size(), KOKKOS_LAMBDA(Index i, Emitter<Fill> & emit) {
        unknowns.for_entries(i, [&](Index column, double) { emit({column, 0}); });
      })};
}

// Fill of one level comes from entries of lower ones alone, so all rows find theirs at once.
Filled with_level(const Filled& old, int level, const EliminationOrder& order) {
  const char* label = "coppice::kernels::find_fill";
  const auto room = offsets_of<GlobalIndex>(
      label, old.size(), KOKKOS_LAMBDA(Index i) {
        GlobalIndex count = old.rows.end(i) - old.rows.begin(i);
        old.for_fill(i, level, order, [&](Index) { ++count; });
        return count;
      });
  const Array<GlobalIndex> starts = room.first;
  const auto found = allocate<Index>(label, room.second);
  const auto offsets = allocate<Index>(label, old.size() + 1);
  check_entries(integer_sum<GlobalIndex>(
      label, old.size(), KOKKOS_LAMBDA(Index i) {
        RowCollector row;
        row.start(found.data() + starts(i));
        old.for_entries(i, [&](Index column, int) { row.add(column); });
        old.for_fill(i, level, order, [&](Index column) { row.add(column); });
        return offsets(i) = row.count();
      }));
  Ragged<Fill> rows{offsets, allocate<Fill>(label, exclusive_scan(label, offsets))};
  for_each(
      label, old.size(), KOKKOS_LAMBDA(Index i) {
        Index next = rows.begin(i);
        old.for_entries(i, [&](Index column, int kept) { rows.entries(next++) = {column, kept}; });
        for (; next < rows.end(i); ++next) {
          rows.entries(next) = {found(starts(i) + (next - rows.begin(i))), level};
        }
      });
  return {rows};
}

template <class Rows>
FactorPattern split(const Rows& rows, const EliminationOrder& order) {
  const char* label = "coppice::kernels::factor_pattern";
  const Index count = rows.size();
  const auto before = allocate<Index>(label, count + 1);
  const auto after = allocate<Index>(label, count + 1);
  check_entries(integer_sum<GlobalIndex>(
      label, count, KOKKOS_LAMBDA(Index i) {
        const std::uint64_t turn = order.turn(i);
        Index all = 0;
        Index earlier = 0;
        rows.for_entries(i, [&](Index column, double) {
          ++all;
          earlier += static_cast<Index>(order.turn(column) < turn);
        });
        before(i) = earlier;
        after(i) = all - earlier;
        return all;
      }));
  const Ragged<Index> lower{before, allocate<Index>(label, exclusive_scan(label, before))};
  const Ragged<Index> upper{after, allocate<Index>(label, exclusive_scan(label, after))};
  for_each(
      label, count, KOKKOS_LAMBDA(Index i) {
        const std::uint64_t turn = order.turn(i);
        Index* next[2] = {upper.entries.data() + upper.begin(i),
                          lower.entries.data() + lower.begin(i)};
        rows.for_entries(i, [&](Index column, double) {
          *next[static_cast<int>(order.turn(column) < turn)]++ = column;
        });
        sort_long_stretch(lower.entries, lower.begin(i), lower.end(i),
                          [&](Index column) { return order.turn(column); });
        sort_long_stretch(upper.entries, upper.begin(i), upper.end(i),
                          [&](Index column) { return order.turn(column); });
      });
  return {lower, upper};
}

}  // namespace

FactorPattern factor_pattern(const Unknowns& unknowns, const EliminationOrder& order, int fill) {
  if (fill == 0) return split(unknowns, order);
  check_entries(static_cast<GlobalIndex>(unknowns.rows.values.extent(0)));
  Filled pattern = without_fill(unknowns);
  for (int level = 1; level <= fill; ++level) pattern = with_level(pattern, level, order);
  return split(pattern, order);
}

}  // namespace coppice::detail
