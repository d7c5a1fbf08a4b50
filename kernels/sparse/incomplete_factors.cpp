#include <coppice/kernels/sparse/incomplete_factors.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {
namespace {

using Triangle = IncompleteFactors::Triangle;

constexpr const char* factors_label = "coppice::kernels::incomplete_factors";

// A pivot that is less than this share of its diagonal has broken down.
constexpr double least_pivot = 1e-6;
// The shifts grow fourfold. From 1 on, the diagonal dominates, and no pivot can break down.
constexpr double first_shift = 1.0 / 1024;
constexpr double last_shift = 4;

Unknowns unknowns_of(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                     const Halo& halo) {
  const int block = matrix.rows.block();
  const auto flags = extended(factors_label, fixed, matrix.column_count() * block);
  halo.update(flags);
  return {matrix.rows, flags, block};
}

// With room for the ghosts' rows.
Ragged<Index> with_ghost_rows(const Ragged<Index>& rows, const Halo& halo) {
  const Index owned = length(rows.offsets) - 1;
  const auto offsets = tabulate<Index>(
      factors_label, owned + length(halo.targets()) + 1,
      KOKKOS_LAMBDA(Index i) { return i < owned ? rows.end(i) - rows.begin(i) : 0; });
  halo.update(offsets);
  const Index count = exclusive_scan(factors_label, offsets);
  return {offsets, count == length(rows.entries) ? rows.entries
                                                 : extended(factors_label, rows.entries, count)};
}

// Numbers for the columns that are the same on all ranks.
struct Numbering {
  GlobalIndex first;
  Index owned;
  Array<GlobalIndex> ghosts;
  HashTable ghost_at;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION GlobalIndex number(Index column) const {
    return column < owned ? first + column : ghosts(column - owned);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index column(GlobalIndex number) const {
    return number >= first && number < first + owned ? static_cast<Index>(number - first)
                                                     : ghost_at.lookup(number);
  }
};

Numbering number_columns(Index owned, const Halo& halo) {
  const Index ghosts = length(halo.targets());
  const Array<GlobalIndex> numbers = global_numbers(halo, owned, owned + ghosts);
  Numbering result{owned > 0 ? read(numbers, 0) : 0, owned,
                   allocate<GlobalIndex>(factors_label, ghosts), HashTable(ghosts)};
  for_each(
      factors_label, ghosts, KOKKOS_LAMBDA(Index i) {
        result.ghosts(i) = numbers(owned + i);
        result.ghost_at.value(result.ghost_at.insert(result.ghosts(i)).slot) = owned + i;
      });
  return result;
}

struct Entry {
  GlobalIndex column;
  double value;
};

void share_rows(const Triangle& upper, const Numbering& numbering, const Halo& halo) {
  if (halo.routes().sends.empty() && halo.routes().receives.empty()) return;
  const Array<Index> sources = halo.sources();
  const Array<Index> targets = halo.targets();
  const Ragged<Entry> arrived = halo.routes().send(build_rows<Entry>(
      factors_label, length(sources), KOKKOS_LAMBDA(Index i, Emitter<Entry> & emit) {
        for (Index e = upper.pattern.begin(sources(i)); e < upper.pattern.end(sources(i)); ++e) {
          emit({numbering.number(upper.pattern.entries(e)), upper.values(e)});
        }
      }));
  for_each(
      factors_label, length(targets), KOKKOS_LAMBDA(Index i) {
        Index next = upper.pattern.begin(targets(i));
        for (Index e = arrived.begin(i); e < arrived.end(i); ++e, ++next) {
          upper.pattern.entries(next) = numbering.column(arrived.entries(e).column);
          upper.values(next) = arrived.entries(e).value;
        }
      });
}

// One row of a triangle, while it is being eliminated.
struct Row {
  const Index* columns;
  double* values;
  Index count;

  KOKKOS_FORCEINLINE_FUNCTION Row(const Triangle& triangle, Index i)
      : columns(triangle.pattern.entries.data() + triangle.pattern.begin(i)),
        values(triangle.values.data() + triangle.pattern.begin(i)),
        count(triangle.pattern.end(i) - triangle.pattern.begin(i)) {}

  // Null if it lacks the column.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double* find(Index column) const {
    for (Index k = 0; k < count; ++k) {
      if (columns[k] == column) return values + k;
    }
    return nullptr;
  }
};

// The sums of a row's columns. Most terms of an elimination are dropped, and a search would end on
// an unpredictable branch. So the sums stand in a table by the column's last bits, where a dropped
// term adds zero. Only columns of the row that have the same bits keep their sums in their own
// places.
class RowSums {
 public:
  // A slot's tag has the row in its high half, so the last row's need no clearing.
  KOKKOS_FORCEINLINE_FUNCTION void start(Index row) { row_ = pack_pair(row + 1, 0); }

  KOKKOS_FORCEINLINE_FUNCTION void enter(Index column) {
    Slot& slot = slots_[column & (size - 1)];
    slot = {tag_of((slot.tag ^ row_) >> 32U == 0 ? clashing : column), 0};
  }

  // Does nothing if the row lacks the column. search(column) gives its own place, or null.
  template <class Search>
  KOKKOS_FORCEINLINE_FUNCTION void add(Index column, double value, const Search& search) {
    Slot& slot = slots_[column & (size - 1)];
    if (slot.tag == tag_of(clashing)) {
      if (double* const found = search(column)) *found += value;
      return;
    }
    const std::uint64_t bits =
        bits_of(value) & -static_cast<std::uint64_t>(slot.tag == tag_of(column));
    memcpy(&value, &bits, sizeof value);
    slot.sum += value;
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION double of(Index column, double in_own_place) const {
    return slots_[column & (size - 1)].sum + in_own_place;
  }

 private:
  static constexpr int size = on_host ? 1024 : 16;
  static constexpr Index clashing = -2;

  struct Slot {
    std::uint64_t tag;
    double sum;
  };

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION std::uint64_t tag_of(Index column) const {
    return row_ | static_cast<std::uint32_t>(column);
  }

  std::uint64_t row_ = 0;
  Slot slots_[size] = {};
};

struct Elimination {
  Unknowns unknowns;
  Triangle lower;
  Triangle upper;
  Array<double> inverse_pivots;
  double shift;

  // Returns whether the pivot is sound.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool eliminate(Index i, RowSums& sums) const {
    const Row before(lower, i);
    const Row after(upper, i);
    const auto for_entries = [&](const auto& visit) {
      for (Index k = 0; k < before.count; ++k) visit(before.columns[k], before.values[k]);
      for (Index k = 0; k < after.count; ++k) visit(after.columns[k], after.values[k]);
    };
    double pivot = 0;
    const auto search = [&](Index column) {
      double* const found = column == i ? &pivot : before.find(column);
      return found != nullptr ? found : after.find(column);
    };
    sums.start(i);
    sums.enter(i);
    for_entries([&](Index column, double& value) {
      sums.enter(column);
      value = 0;
    });

    const double diagonal = unknowns.diagonal(i);
    double size = math::fabs(diagonal);
    unknowns.for_entries(i, [&](Index column, double value) {
      sums.add(column, value, search);
      size += math::fabs(value);
    });
    const double sign = diagonal < 0 ? -1 : 1;
    sums.add(i, diagonal + sign * shift * size, search);
    for (Index k = 0; k < before.count; ++k) {
      const Row earlier(upper, before.columns[k]);
      const double factor = -sums.of(before.columns[k], before.values[k]);
      for (Index e = 0; e < earlier.count; ++e) {
        sums.add(earlier.columns[e], factor * earlier.values[e], search);
      }
    }

    pivot = sums.of(i, pivot);
    const bool is_fixed = unknowns.fixed(i) != 0;
    const double inverse = inverse_pivots(i) = is_fixed ? 0 : 1 / pivot;
    for_entries([&](Index column, double& value) { value = sums.of(column, value) * inverse; });
    return is_fixed || sign * pivot > least_pivot * math::fabs(diagonal);
  }

  // Asks for the rows that a later row will need. Those of other runs lie anywhere in memory.
  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index& next, Index until) const {
    for (; on_host && next < until; ++next) {
      prefetch(&upper.pattern.offsets(ahead(lower.pattern.entries, next, 32)));
      const Index first = upper.pattern.begin(lower.pattern.entries(next));
      prefetch(upper.pattern.entries.data() + first);
      prefetch(upper.values.data() + first);
      prefetch(upper.values.data() + first + 7);
    }
  }
};

// Returns whether all pivots of all ranks are sound.
bool eliminate_all(const Elimination& elimination, RowRuns runs,
                   const std::vector<EliminationStage>& stages, const Numbering& numbering,
                   const Communicator& comm) {
  const auto has_failed = filled(factors_label, 1, 0);
  for (const EliminationStage& stage : stages) {
    const Array<Index> chosen = stage.runs;
    for_each(
        "coppice::kernels::eliminate", length(chosen), KOKKOS_LAMBDA(Index task) {
          RowSums sums;
          Index prepared = elimination.lower.pattern.begin(runs.begin(chosen(task)));
          for (Index i = runs.begin(chosen(task)), end = runs.end(chosen(task)); i < end; ++i) {
            if (i % 8 == 0)
              elimination.prepare(prepared, elimination.lower.pattern.begin(min(i + 12, end)));
            if (!elimination.eliminate(i, sums)) raise_to(has_failed(0), 1);
          }
        });
    share_rows(elimination.upper, numbering, stage.halo);
  }
  return !comm.any(read(has_failed, 0) != 0);
}

Triangle triangle_of(const Ragged<Index>& pattern, RowRuns runs) {
  Triangle triangle{pattern, allocate<double>(factors_label, pattern.entries.extent(0))};
  if (!on_host) return triangle;
  const auto rows = triangle.rows =
      allocate<std::uint16_t>(factors_label, pattern.entries.extent(0));
  for_each(
      factors_label, runs.count(), KOKKOS_LAMBDA(Index run) {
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

IncompleteFactors::IncompleteFactors(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                                     int fill, std::optional<RowRuns> runs) {
  const Halo halo = matrix.halo.widened(matrix.rows.block());
  const Communicator& comm = halo.routes().comm;
  const Unknowns unknowns = unknowns_of(matrix, fixed, halo);
  order_ = order_by_colours(unknowns, halo, runs.value_or(RowRuns::for_rows(unknowns.size())));
  FactorPattern pattern;
  comm.together([&] { pattern = factor_pattern(unknowns, order_, fill); });
  pattern.upper = with_ghost_rows(pattern.upper, halo);
  stages_ = plan_stages(order_, pattern.lower, fill > 0, halo);
  const Numbering numbering = number_columns(unknowns.size(), halo);
  lower_ = triangle_of(pattern.lower, order_.runs);
  upper_ = triangle_of(pattern.upper, order_.runs);
  inverse_pivots_ = allocate<double>(factors_label, unknowns.size());

  while (!eliminate_all({unknowns, lower_, upper_, inverse_pivots_, shift_}, order_.runs, stages_,
                        numbering, comm)) {
    shift_ = max(first_shift, 4 * shift_);
    if (shift_ > last_shift) {
      throw Error(
          "the incomplete factorisation broke down, since a row of the matrix is zero or not "
          "finite; scale the coefficients nearer to 1",
          Error::Kind::limit);
    }
  }
}

void IncompleteFactors::apply(const Array<double>& b, const Array<double>& x) const {
  const Array<double> inverse_pivots = inverse_pivots_;
  const auto scale = KOKKOS_LAMBDA(Index i) {
    x(i) = inverse_pivots(i) * b(i);
  };
  const auto keep = KOKKOS_LAMBDA(Index){};
  for (std::size_t k = 0; k < stages_.size(); ++k) {
    if (k > 0) stages_[k - 1].halo.update(x);
    substitute<1>("coppice::kernels::solve_lower", lower_, order_.runs, stages_[k].runs, x, scale);
  }
  for (std::size_t k = stages_.size(); k-- > 0;) {
    substitute<-1>("coppice::kernels::solve_upper", upper_, order_.runs, stages_[k].runs, x, keep);
    if (k > 0) stages_[k].halo.update(x);
  }
}

std::size_t IncompleteFactors::bytes() const {
  std::size_t total = inverse_pivots_.extent(0) * sizeof(double) +
                      order_.colours.extent(0) * (sizeof(int) + 2 * sizeof(Index));
  for (const Triangle* triangle : {&lower_, &upper_}) {
    total += triangle->pattern.offsets.extent(0) * sizeof(Index) +
             triangle->values.extent(0) * (sizeof(Index) + sizeof(double)) +
             triangle->rows.extent(0) * sizeof(std::uint16_t);
  }
  return total;
}

}  // namespace coppice::detail
