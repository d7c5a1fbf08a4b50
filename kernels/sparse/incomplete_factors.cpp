#include <coppice/kernels/sparse/incomplete_factors.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/incomplete_sums.hpp>

namespace coppice::detail {
namespace {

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
  const int any = maximum<int>(
      factors_label, length(flags), KOKKOS_LAMBDA(Index i) { return flags(i); });
  return {matrix.rows, flags, block, any > 0};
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
          // A column that this rank lacks matches an empty slot of a SumTable, and must add
          // nothing.
          upper.values(next) = upper.pattern.entries(next) == none ? 0 : arrived.entries(e).value;
        }
      });
}

struct Elimination {
  Unknowns unknowns;
  Triangle lower;
  Triangle upper;
  Array<double> inverse_pivots;
  double shift;
  bool has_fill;

  // Returns whether the pivot is sound. All kinds of sums agree bitwise.
  template <class Sums>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool eliminate_with(Index i, Sums& sums) const {
    const FactorRow before(lower, i);
    const FactorRow after(upper, i);
    for (Index k = 0; has_fill && k < before.count; ++k) sums.enter(before.columns[k]);
    for (Index k = 0; has_fill && k < after.count; ++k) sums.enter(after.columns[k]);
    const double diagonal = unknowns.diagonal(i);
    double size = math::fabs(diagonal);
    unknowns.for_entries(i, [&](Index column, double value) {
      if (!has_fill) sums.enter(column);
      sums.add(column, value);
      size += math::fabs(value);
    });
    const double sign = diagonal < 0 ? -1 : 1;
    sums.enter(i);
    sums.add(i, diagonal + sign * shift * size);
    sums.subtract_rows(before, upper);

    const double pivot = sums.take_pivot(i);
    const bool is_fixed = unknowns.fixed(i) != 0;
    const double inverse = inverse_pivots(i) = is_fixed ? 0 : 1 / pivot;
    for (Index k = 0; k < before.count; ++k) before.values[k] = sums.take(before, k) * inverse;
    for (Index k = 0; k < after.count; ++k) after.values[k] = sums.take(after, k) * inverse;
    return is_fixed || sign * pivot > least_pivot * math::fabs(diagonal);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool eliminate(Index i, SumTable& table) const {
    const FactorRow before(lower, i);
    const FactorRow after(upper, i);
    bool is_sound = false;
    const auto succeeds = [&](auto sums) {
      if (before.count + after.count > sums.longest_row) return false;
      is_sound = eliminate_with(i, sums);
      return sums.finish(i, before, after);
    };
    if constexpr (on_host) {
      if (succeeds(TabledSums<false>(table)) || succeeds(TabledSums<true>(table))) return is_sound;
    }
    SearchedSums sums(i, before, after);
    return eliminate_with(i, sums);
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
          SumTable sums;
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
  lower_ = Triangle::of(pattern.lower, order_.runs);
  upper_ = Triangle::of(pattern.upper, order_.runs);
  inverse_pivots_ = allocate<double>(factors_label, unknowns.size());

  while (!eliminate_all({unknowns, lower_, upper_, inverse_pivots_, shift_, fill > 0}, order_.runs,
                        stages_, numbering, comm)) {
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
  for (std::size_t k = 0; k < stages_.size(); ++k) {
    if (k > 0) stages_[k - 1].halo.update(x);
    solve_lower(lower_, order_.runs, stages_[k].runs, inverse_pivots_, b, x);
  }
  for (std::size_t k = stages_.size(); k-- > 0;) {
    solve_upper(upper_, order_.runs, stages_[k].runs, x);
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
