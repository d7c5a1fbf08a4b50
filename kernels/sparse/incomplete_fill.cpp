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
  constexpr Index grain = on_host ? 512 : 1;
  check_entries(integer_sum<GlobalIndex>(
      label, (old.size() + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        RowCollector<0> collector;
        GlobalIndex total = 0;
        for (Index i = task * grain, end = min(old.size(), i + grain); i < end; ++i) {
          const auto terms = [&](const auto& add) {
            old.for_entries(i, [&](Index column, int) { add(column, 0); });
            old.for_fill(i, level, order, [&](Index column) { add(column, 0); });
          };
          total += offsets(i) = collector.collect(terms, INT32_MAX, found.data() + starts(i));
        }
        return total;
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

// Calls place(k, the number of lesser turns) for each of `count` turns, which are followed by room
// up to `width`. Comparing all pairs runs in vector lanes, where a sort would mispredict its
// branches.
template <int width, class Place>
KOKKOS_FORCEINLINE_FUNCTION void rank_turns(const std::int64_t* turns, Index count,
                                            const Place& place) {
  std::int64_t ranks[width] = {};
  for (Index j = 0; j < count; ++j) {
    const std::int64_t turn = turns[j];
    for (int k = 0; k < width; ++k) ranks[k] += static_cast<std::int64_t>(turn < turns[k]);
  }
  for (Index k = 0; k < count; ++k) place(k, static_cast<Index>(ranks[k]));
}

// Fills row i of both lists. Returns false if it is too long for that.
template <class Rows>
KOKKOS_FORCEINLINE_FUNCTION bool split_short_row(const Rows& rows, const EliminationOrder& order,
                                                 const FactorPattern& pattern, Index i) {
  constexpr int longest = 32;
  const Index before = pattern.lower.end(i) - pattern.lower.begin(i);
  const Index count = before + pattern.upper.end(i) - pattern.upper.begin(i);
  if (count > longest) return false;
  std::int64_t turns[longest];
  Index columns[longest];
  for (int k = 0; k < 8; ++k) turns[k] = 0;
  for (int k = 8; k < longest && count > 8; ++k) turns[k] = 0;
  Index next = 0;
  rows.for_entries(i, [&](Index column, double) {
    turns[next] = static_cast<std::int64_t>(order.turn(column));
    columns[next++] = column;
  });
  Index* const lists[2] = {pattern.lower.entries.data() + pattern.lower.begin(i),
                           pattern.upper.entries.data() + pattern.upper.begin(i) - before};
  const auto place = [&](Index k, Index rank) {
    lists[static_cast<int>(rank >= before)][rank] = columns[k];
  };
  count <= 8    ? rank_turns<8>(turns, count, place)
  : count <= 16 ? rank_turns<16>(turns, count, place)
                : rank_turns<longest>(turns, count, place);
  return true;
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
  FactorPattern pattern{lower, upper};
  for_each(
      label, count, KOKKOS_LAMBDA(Index i) {
        if (on_host && split_short_row(rows, order, pattern, i)) return;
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
  return pattern;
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
