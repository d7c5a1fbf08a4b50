#include <coppice/kernels/sparse/triangular_solves.hpp>

namespace coppice::detail {
namespace {

// Takes the terms of one run's entries off their rows of x, forwards or backwards. A host would
// mispredict the end of most rows, so it goes through the entries with no regard to the rows.
template <int step>
struct Substitution {
  static constexpr int line = 8;

  const Index* columns;
  const double* values;
  const std::uint16_t* rows;
  double* own;
  Index left;

  KOKKOS_FORCEINLINE_FUNCTION static Substitution of(const Triangle& triangle, Index first,
                                                     Index end, double* x) {
    const Index e = step > 0 ? triangle.pattern.begin(first) : triangle.pattern.begin(end) - 1;
    return {triangle.pattern.entries.data() + e, triangle.values.data() + e,
            triangle.rows.data() + e, x + first,
            triangle.pattern.begin(end) - triangle.pattern.begin(first)};
  }

  KOKKOS_FORCEINLINE_FUNCTION void take(int k, const double* x) const {
    own[rows[k * step]] -= values[k * step] * x[columns[k * step]];
  }

  KOKKOS_FORCEINLINE_FUNCTION void advance(int count) {
    constexpr int ahead = 256 * step;
    prefetch(values + ahead);
    prefetch(columns + ahead);
    prefetch(rows + ahead);
    prefetch(own + *rows + ahead / 2);
    columns += count * step;
    values += count * step;
    rows += count * step;
    left -= count;
  }

  KOKKOS_FORCEINLINE_FUNCTION void finish(const double* x) {
    for (; left >= line; advance(line)) {
      for (int k = 0; k < line; ++k) take(k, x);
    }
    for (int k = 0; k < left; ++k) take(k, x);
  }
};

// The same row by row, for a device.
template <int step>
KOKKOS_FORCEINLINE_FUNCTION void substitute_rows(const Triangle& triangle, Index first, Index end,
                                                 double* x) {
  for (Index k = 0, i = step > 0 ? first : end - 1; k < end - first; ++k, i += step) {
    const Index count = triangle.pattern.end(i) - triangle.pattern.begin(i);
    double sum = x[i];
    Index e = step > 0 ? triangle.pattern.begin(i) : triangle.pattern.end(i) - 1;
    for (Index done = 0; done < count; ++done, e += step) {
      sum -= triangle.values(e) * x[triangle.pattern.entries(e)];
    }
    x[i] = sum;
  }
}

// One stage of a triangular solve. start(i) sets a row's x. Most rows wait for the one before, so a
// host's thread takes several runs side by side if there are enough.
template <int step, class Start>
void substitute(const char* label, const Triangle& triangle, RowRuns runs,
                const Array<Index>& chosen, const Array<double>& x, const Start& start) {
  constexpr int most = on_host ? 3 : 1;
  const int together = length(chosen) >= 2 * most * host_threads() ? most : 1;
  for_each(
      label, (length(chosen) + together - 1) / together, KOKKOS_LAMBDA(Index task) {
        const int count = min(together, length(chosen) - task * together);
        Substitution<step> each[most] = {};
        for (int r = 0; r < most; ++r) {
          if (r >= count) continue;
          const Index first = runs.begin(chosen(task * together + r));
          const Index end = runs.end(chosen(task * together + r));
          for (Index i = first; i < end; ++i) start(i);
          if (!on_host) return substitute_rows<step>(triangle, first, end, x.data());
          each[r] = Substitution<step>::of(triangle, first, end, x.data());
        }
        constexpr int line = Substitution<step>::line;
        Index lines = INT32_MAX;
        for (const auto& one : each) lines = min(lines, one.left / line);
        for (; lines > 0; --lines) {
          for (int k = 0; k < line; ++k) {
            for (const auto& one : each) one.take(k, x.data());
          }
          for (auto& one : each) one.advance(line);
        }
        for (auto& one : each) one.finish(x.data());
      });
}

}  // namespace

Triangle Triangle::of(const Ragged<Index>& pattern, RowRuns runs) {
  const char* label = "coppice::kernels::triangle";
  Triangle triangle{pattern, allocate<double>(label, pattern.entries.extent(0))};
  if (!on_host) return triangle;
  const auto rows = triangle.rows = allocate<std::uint16_t>(label, pattern.entries.extent(0));
  for_each(
      label, runs.count(), KOKKOS_LAMBDA(Index run) {
        // Each entry takes the last row that starts at it or earlier, with no loop to mispredict.
        const Index first = runs.begin(run);
        const Index begin = pattern.begin(first);
        const Index end = pattern.begin(runs.end(run));
        for (Index e = begin; e < end; ++e) rows(e) = 0;
        for (Index i = first; i < runs.end(run) && pattern.begin(i) < end; ++i) {
          rows(pattern.begin(i)) = static_cast<std::uint16_t>(i - first);
        }
        std::uint16_t row = 0;
        for (Index e = begin; e < end; ++e) rows(e) = row = max(row, rows(e));
      });
  return triangle;
}

void solve_lower(const Triangle& lower, RowRuns runs, const Array<Index>& chosen,
                 const Array<double>& scaling, const Array<double>& b, const Array<double>& x) {
  substitute<1>(
      "coppice::kernels::solve_lower", lower, runs, chosen, x,
      KOKKOS_LAMBDA(Index i) { x(i) = scaling(i) * b(i); });
}

void solve_upper(const Triangle& upper, RowRuns runs, const Array<Index>& chosen,
                 const Array<double>& x) {
  substitute<-1>("coppice::kernels::solve_upper", upper, runs, chosen, x, KOKKOS_LAMBDA(Index){});
}

}  // namespace coppice::detail
