#include <coppice/kernels/sparse/sliced_matrix.hpp>

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

// Rows are sorted by length within windows of this many, whose stretch of a vector stays in cache.
constexpr Index window = on_host ? 256 : 128;
constexpr Index length_classes = 64;

// The source's rows [begin, end) stand from `place` on.
struct Window {
  Index begin;
  Index end;
  Index place;
};

// The rows to be sliced.
template <class Value>
struct Source {
  SparseRows rows;
  Array<Index> members;  // Empty for all rows.
  Index count;
  RowForm form;
  bool has_diagonal = true;
  double weight = 0;  // Of a pattern.

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index row(Index i) const {
    return length(members) == 0 ? i : members(i);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool is_pattern() const {
    return length(rows.values) == 0;
  }

  KOKKOS_FORCEINLINE_FUNCTION static double negligible(double diagonal) {
    return std::is_same_v<Value, double> ? 0 : 0x1p-50 * math::fabs(diagonal);
  }

  // What is not a number is kept.
  KOKKOS_FORCEINLINE_FUNCTION static bool keeps(double value, double floor) {
    return !(math::fabs(value) <= floor);
  }
};

// Sets the number of entries that each row keeps. Returns the largest diagonal.
template <class Value>
double count_entries(const Source<Value>& source, const Array<Index>& lengths) {
  return maximum<double>(
      "coppice::kernels::count_entries", source.count, KOKKOS_LAMBDA(Index i) {
        const Index begin = source.rows.begin(source.row(i));
        const Index count = source.rows.end(source.row(i)) - begin;
        if (source.is_pattern()) {
          lengths(i) = count;
          return 1.0;
        }
        const double* const values = &source.rows.values(begin);
        const double floor = source.negligible(values[0]);
        prefetch(values + 256);
        // Reading on into the next rows, and masking that off, spares most mispredicted last steps.
        const Index chunked = begin + count + 8 <= length(source.rows.values) ? count : 1;
        Index kept = 1;
        Index k = 1;
        for (; k < chunked; k += 8) {
          std::uint64_t bits = 0;
          for (int j = 0; j < 8; j += lane_count) {
            bits |= lanes_outside(load_lanes(values + k + j), floor) << j;
          }
          kept += count_bits(bits & ((1U << min(8, count - k)) - 1));
        }
        for (; k < count; ++k) kept += static_cast<Index>(source.keeps(values[k], floor));
        lengths(i) = kept;
        return math::fabs(values[0]);
      });
}

// With no windows given, all but the last are full.
struct Windows {
  Array<Window> given;
  Index rows;

  [[nodiscard]] Index count() const {
    return length(given) > 0 ? length(given) : (rows + window - 1) / window;
  }

  KOKKOS_FORCEINLINE_FUNCTION Window operator()(Index k) const {
    return length(given) > 0 ? given(k)
                             : Window{k * window, min(rows, (k + 1) * window), k * window};
  }
};

// A thread for each row counts those that come before it. All threads of a warp read the same
// lengths.
[[maybe_unused]] void sort_by_counting(const Array<Index>& lengths, const Windows& windows,
                                       const Array<Index>& order, const Array<Index>& widths) {
  const char* label = "coppice::kernels::sort_windows";
  for_each(
      label, windows.count() * window, KOKKOS_LAMBDA(Index task) {
        const Window own = windows(task / window);
        const Index i = own.begin + task % window;
        if (i >= own.end) return;
        Index place = own.place;
        for (Index j = own.begin; j < own.end; ++j)
          place += static_cast<Index>(lengths(j) < lengths(i) + static_cast<Index>(j < i));
        order(place) = i;
        const bool is_last = place == own.place + own.end - own.begin - 1;
        if (is_last || (place + 1) % slice_height == 0) widths(place / slice_height) = lengths(i);
        while (is_last && ++place % slice_height != 0) order(place) = i;
      });
}

// A thread for each window puts its rows into classes by length.
[[maybe_unused]] void sort_by_classes(const Array<Index>& lengths, const Windows& windows,
                                      const Array<Index>& order, const Array<Index>& widths) {
  for_each(
      "coppice::kernels::sort_windows", windows.count(), KOKKOS_LAMBDA(Index task) {
        const auto [begin, end, first_place] = windows(task);
        const Index last = first_place + end - begin - 1;
        Index next[length_classes] = {};
        std::uint8_t ranks[window];  // Among the rows of the same class.
        for (Index i = begin; i < end; ++i) {
          ranks[i - begin] = next[min(lengths(i), length_classes - 1)]++;
        }
        for (Index k = 0, after = first_place; k < length_classes; ++k) {
          after += next[k];
          next[k] = after - next[k];
        }
        for (Index i = begin; i < end; ++i) {
          order(next[min(lengths(i), length_classes - 1)] + ranks[i - begin]) = i;
        }
        for (Index place = last + 1; place % slice_height != 0; ++place) order(place) = order(last);
        for (Index first = first_place; first <= last; first += slice_height) {
          Index width = lengths(order(first + slice_height - 1));
          for (int k = 0; width >= length_classes - 1 && k < slice_height; ++k) {
            width = max(width, lengths(order(first + k)));
          }
          widths(first / slice_height) = width;
        }
      });
}

// Copies the `kept` entries of a row to a stride of slice_height, and pads it up to `end`.
template <class Value>
KOKKOS_FORCEINLINE_FUNCTION void copy_row_to_slice(const Source<Value>& source, Index row,
                                                   Index kept, double scale, Index* columns,
                                                   Value* values, std::size_t end) {
  const Index* const from = &source.rows.columns(source.rows.begin(row));
  const std::size_t full = std::size_t{slice_height} * kept;
  std::size_t to = slice_height;
  double sum = 0;
  if (source.is_pattern()) {
    sum = 1 + (kept - 1) * source.weight;
    for (std::size_t e = 1; to < full; ++e, to += slice_height) {
      columns[to] = from[e];
      values[to] = static_cast<Value>(scale * source.weight);
    }
  } else {
    const double* const exact = &source.rows.values(source.rows.begin(row));
    const double floor = source.negligible(sum = exact[0]);
    for (std::size_t e = 1; to < full; ++e) {
      sum += exact[e];
      columns[to] = from[e];
      values[to] = static_cast<Value>(scale * exact[e]);
      to += slice_height * static_cast<std::size_t>(source.keeps(exact[e], floor));
    }
    if (math::fabs(sum) <= 0x1p-48 * math::fabs(exact[0])) sum = 0;
    if (source.form == RowForm::plain) sum = exact[0];
  }
  columns[0] = from[0];
  values[0] = static_cast<Value>(scale * sum);
  for (; to < end; to += slice_height) {
    columns[to] = from[0];
    values[to] = 0;
  }
}

// Turns `order` into the row at each place.
template <class Value>
void copy_entries(const Source<Value>& source, const Array<Index>& lengths,
                  const Array<Index>& order, const SlicedRows<Value>& sliced) {
  const double scale = 1 / sliced.unit;
  constexpr int together = on_host ? slice_height : 1;
  for_each(
      "coppice::kernels::copy_entries", length(order) / together, KOKKOS_LAMBDA(Index task) {
        const Index first = task * together;
        // Places jump about in their window, which no hardware foresees.
        const Index soon = source.rows.begin(source.row(min(first + window, source.count - 1)));
        const Index later =
            source.rows.begin(source.row(min(first + window + together, source.count - 1)));
        for (Index e = soon; on_host && e < min(later, soon + 512); e += 16) {
          prefetch(source.rows.columns.data() + e);
          if (source.is_pattern()) continue;
          prefetch(source.rows.values.data() + e);
          prefetch(source.rows.values.data() + e + 8);
        }
        const std::size_t begin = sliced.begin(first);
        const std::size_t end = sliced.end(first);
        for (std::size_t e = begin; on_host && e < end; e += 8) {
          prefetch(sliced.columns.data() + e + 512);
          prefetch(sliced.values.data() + e + 512);
        }
        for (int k = 0; k < together; ++k) {
          const Index i = order(first + k);
          copy_row_to_slice(source, order(first + k) = source.row(i), lengths(i), scale,
                            &sliced.columns(begin + k), &sliced.values(begin + k), end - begin - k);
        }
      });
}

// A product waits mostly for the few entries of x that lie far from their rows. A small table
// stands in for the cache, and what misses there is hinted at some slices earlier.
template <class Value>
Array<Index> find_hints(const SlicedRows<Value>& sliced) {
  const char* label = "coppice::kernels::find_hints";
  constexpr Index stretch = 256;
  constexpr Index lead = 24;
  constexpr unsigned line = 8;
  const Index slices = hints_per_slice > 0 ? sliced.slice_count() : 0;
  auto hints = allocate<Index>(label, slices * hints_per_slice);
  for_each(
      label, (slices + stretch - 1) / stretch, KOKKOS_LAMBDA(Index task) {
        const Index first = task * stretch;
        const Index count = min(stretch, slices - first);
        unsigned cached[512] = {};
        Index found[stretch * hints_per_slice + items_per_word] = {};
        int next = 0;
        for (Index k = 0; k < count && first + k + lead < slices; ++k) {
          next = max(next, (k - lead) * hints_per_slice);
          const Index place = (first + k + lead) * slice_height;
          const std::size_t end = sliced.end(place);
          const unsigned near = sliced.columns(sliced.begin(place)) - 2 * near_columns;
          for (std::size_t e = sliced.begin(place) + slice_height;
               e < end && e + items_per_word <= sliced.columns.extent(0); e += items_per_word) {
            const Index* const columns = &sliced.columns(e);
            std::uint64_t far = word_of(
                0, items_per_word, [&](Index j) { return columns[j] - near >= 3 * near_columns; });
            if (end - e < items_per_word) far &= (std::uint64_t{1} << (end - e)) - 1;
            for (; far != 0; far &= far - 1) {
              const unsigned at = columns[lowest_bit(far)] / line;
              found[next] = at * line;
              next += static_cast<int>(cached[at % 512] != at);
              cached[at % 512] = at;
            }
            next = min(next, (k + 1) * hints_per_slice);
          }
        }
        for (Index k = 0; k < count * hints_per_slice; ++k)
          hints(first * hints_per_slice + k) = found[k];
      });
  return hints;
}

template <class Value>
SlicedRows<Value> slice_source(const Source<Value>& source, Index places,
                               const Array<Window>& windows = {}) {
  const char* label = "coppice::kernels::sliced_rows";
  SlicedRows<Value> sliced;
  sliced.count = places;
  sliced.form = source.form;
  sliced.offsets = allocate<Index>(label, (places + slice_height - 1) / slice_height + 1);
  const auto order = allocate<Index>(label, sliced.places());
  const auto lengths = allocate<Index>(label, source.count);
  const double largest = count_entries(source, lengths);
  if (!std::is_same_v<Value, double>) sliced.unit = single_precision_unit(largest);
  // This sets which of the source's rows each place has, and the widths of the slices.
  if constexpr (on_host) {
    sort_by_classes(lengths, {windows, source.count}, order, sliced.offsets);
  } else {
    sort_by_counting(lengths, {windows, source.count}, order, sliced.offsets);
  }
  const std::size_t entries = std::size_t{slice_height} * exclusive_scan(label, sliced.offsets);
  sliced.columns = allocate<Index>(label, entries);
  sliced.values = allocate<Value>(label, entries);
  copy_entries(source, lengths, order, sliced);
  sliced.hints = find_hints(sliced);
  if (!source.has_diagonal) sliced.rows = order;
  return sliced;
}

template <class Value>
OverlapPlan plan_slices(const SlicedRows<Value>& sliced, const Halo& halo, Index owned_columns) {
  return OverlapPlan::of(
      halo, owned_columns, sliced.slice_count(), KOKKOS_LAMBDA(Index slice) {
        const Index place = slice * slice_height;
        Index last = 0;
        for (std::size_t e = sliced.begin(place), end = sliced.end(place); e < end; ++e) {
          last = max(last, sliced.columns(e));
        }
        return last >= owned_columns;
      });
}

template <class Value>
Ragged<Index> slots_by_slice(const SlicedRows<Value>& sliced, const Array<Index>& sources) {
  const char* label = "coppice::kernels::plan_packing";
  const auto slice_of = allocate<Index>(label, sliced.count);
  for_each(
      label, sliced.count, KOKKOS_LAMBDA(Index place) {
        prefetch(sliced.columns.data() + sliced.begin(min(place + 64, sliced.count - 1)));
        slice_of(sliced.row(place)) = place / slice_height;
      });
  const Array<Index> slices = gather(label, slice_of, sources);
  return positions_by_key(label, slices, sliced.slice_count());
}

}  // namespace

double single_precision_unit(double largest) {
  if (!std::isnormal(largest) || largest < 0) return 1;
  return std::ldexp(1.0, std::max(std::ilogb(largest) - 64, -900));
}

template <class Value>
SlicedRows<Value> slice_rows(const SparseRows& rows, const Array<Index>* members, RowForm form) {
  const auto source = members != nullptr ? Source<Value>{rows, *members, length(*members), form}
                                         : Source<Value>{rows, {}, rows.size(), form};
  return slice_source(source, source.count);
}

template <class Value>
SlicedRows<Value> slice_groups(const SparseRows& rows, const Ragged<Index>& groups, RowForm form,
                               Array<Index>& first_slices) {
  const char* label = "coppice::kernels::sliced_rows";
  const Index count = length(groups.offsets) - 1;
  const auto slices = offsets_of(
      label, count, KOKKOS_LAMBDA(Index g) {
        return (groups.end(g) - groups.begin(g) + slice_height - 1) / slice_height;
      });
  const Array<Index> firsts = first_slices = slices.first;
  const auto windows = build_rows<Window>(
      label, count, KOKKOS_LAMBDA(Index g, Emitter<Window> & emit) {
        for (Index i = groups.begin(g); i < groups.end(g); i += window) {
          emit({i, min(i + window, groups.end(g)), firsts(g) * slice_height + i - groups.begin(g)});
        }
      });
  return slice_source(Source<Value>{rows, groups.entries, length(groups.entries), form},
                      slices.second * slice_height, windows.entries);
}

SlicedRows<float> slice_pattern(const SparseRows& rows, double weight,
                                const Array<Index>* members) {
  const Index count = members != nullptr ? length(*members) : rows.size();
  return slice_source(Source<float>{rows, members != nullptr ? *members : Array<Index>{}, count,
                                    RowForm::differences, false, weight},
                      count);
}

SlicedRows<float> slice_rectangular(const SparseRows& rows) {
  return slice_source(Source<float>{rows, {}, rows.size(), RowForm::plain, false}, rows.size());
}

template <class Value>
SlicedMatrix<Value>::SlicedMatrix(const SparseMatrix& matrix, RowForm form)
    : SlicedMatrix(slice_rows<Value>(matrix.rows, nullptr, form), GhostExchange(matrix.halo),
                   matrix.rows.size()) {}

template <class Value>
SlicedMatrix<Value>::SlicedMatrix(SlicedRows<Value> sliced, GhostExchange for_columns,
                                  Index owned_columns)
    : rows(std::move(sliced)),
      exchange(std::move(for_columns)),
      overlap(plan_slices(rows, exchange.halo(), owned_columns)) {}

template <class Value>
void SlicedMatrix<Value>::pack_for(const GhostExchange& for_rows) {
  if (length(for_rows.halo().sources()) == 0) return;
  next_exchange.emplace(for_rows);
  packed_slots = slots_by_slice(rows, for_rows.halo().sources());
}

template SlicedRows<float> slice_rows(const SparseRows&, const Array<Index>*, RowForm);
template SlicedRows<double> slice_rows(const SparseRows&, const Array<Index>*, RowForm);
template SlicedRows<float> slice_groups(const SparseRows&, const Ragged<Index>&, RowForm,
                                        Array<Index>&);
template SlicedRows<double> slice_groups(const SparseRows&, const Ragged<Index>&, RowForm,
                                         Array<Index>&);
template struct SlicedMatrix<float>;
template struct SlicedMatrix<double>;

}  // namespace coppice::detail
