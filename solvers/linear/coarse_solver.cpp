#include <coppice/solvers/linear/coarse_solver.hpp>

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// The rows of the single unknowns, numbered by their places. A fixed one has its diagonal alone.
std::vector<MatrixEntry> entries_of(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                                    const Array<Index>& places, bool only_lower = false) {
  const char* label = "coppice::solvers::coarse_entries";
  const SparseRows rows = matrix.rows;
  const int block = rows.block();
  const auto numbers = tabulate<Index>(
      label, matrix.column_count() * block,
      KOKKOS_LAMBDA(Index i) { return i < length(fixed) && fixed(i) == 0 ? places(i) : none; });
  matrix.halo.widened(block).update(numbers);
  return to_host(build_rows<MatrixEntry>(
                     label, length(fixed),
                     KOKKOS_LAMBDA(Index i, Emitter<MatrixEntry> & emit) {
                       const Index row = i / block;
                       const int c = i % block;
                       emit({places(i), places(i), rows.at(rows.begin(row))[c * block + c]});
                       if (fixed(i) != 0) return;
                       for (Index e = rows.begin(row); e < rows.end(row); ++e) {
                         for (int k = 0; k < block; ++k) {
                           const Index column = numbers(rows.columns(e) * block + k);
                           const double value = rows.at(e)[c * block + k];
                           if (column == none || column == places(i) || value == 0) continue;
                           if (only_lower && column > places(i)) continue;
                           emit({places(i), column, value});
                         }
                       }
                     })
                     .entries);
}

// From their middle and in units of their width, so that rotations are as large as translations.
Array<double> normalised(const Communicator& comm, const Array<double>& positions, int block) {
  const char* label = "coppice::solvers::positions";
  if (block == 1) return {};
  const Index count = length(positions) / block;
  Tuple<double, 3> centre{};
  double width = 0;
  for (int d = 0; d < block; ++d) {
    const auto coordinate = KOKKOS_LAMBDA(Index v) {
      return positions(v * block + d);
    };
    const auto [low, high] = Interval::around(comm, label, count, coordinate);
    centre[d] = (low + high) / 2;
    width = std::max(width, high - low);
  }
  return tabulate<double>(
      label, length(positions),
      KOKKOS_LAMBDA(Index i) { return (positions(i) - centre[i % block]) / width; });
}

// The position of each row's unknowns among all, if those are sorted by the rows' keys.
std::vector<Index> places_by(const std::vector<std::uint64_t>& keys, int block) {
  std::vector<Index> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return keys[a] < keys[b]; });
  std::vector<Index> places(keys.size() * block);
  for (std::size_t k = 0; k < places.size(); ++k) places[order[k / block] * block + k % block] = k;
  return places;
}

// Entries that tie keep their order.
std::vector<MatrixEntry> sorted_by(int MatrixEntry::*key, const std::vector<MatrixEntry>& entries,
                                   int size) {
  std::vector<std::size_t> next(size + 1);
  for (const MatrixEntry& entry : entries) ++next[entry.*key + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<MatrixEntry> sorted(entries.size());
  for (const MatrixEntry& entry : entries) sorted[next[entry.*key]++] = entry;
  return sorted;
}

// A matrix from a checkpoint may be for other settings.
bool suits(const WholeMatrix& whole, int size) {
  const auto is_outside = [&](const MatrixEntry& entry) {
    return std::max(entry.row, entry.column) >= size;
  };
  return !whole.entries.empty() && whole.entries.back().row == size - 1 &&
         std::none_of(whole.entries.begin(), whole.entries.end(), is_outside);
}

WholeMatrix gathered(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                     const Array<Index>& places, int size) {
  return {sorted_by(&MatrixEntry::row,
                    matrix.halo.routes().comm.all_gather(entries_of(matrix, fixed, places)), size)};
}

}  // namespace

SparseMatrix agreed_with(WholeMatrix& whole, const SparseMatrix& matrix,
                         const Array<std::uint8_t>& fixed, const Array<std::uint64_t>& keys) {
  const char* label = "coppice::solvers::coarse_entries";
  const int block = matrix.rows.block();
  const auto numbers = extended(label, converted<Index>(label, keys), matrix.column_count());
  matrix.halo.update(numbers);
  const Array<Index> places = widened(numbers, block);
  const int size = matrix.halo.routes().comm.sum(length(fixed));
  if (!suits(whole, size)) {
    whole = gathered(matrix, fixed, places, size);
    return matrix;
  }
  const Array<MatrixEntry> entries = to_device(label, whole.entries);
  SparseRows rows = matrix.rows;
  rows.values = allocate<double>(label, rows.values.extent(0));
  for_each(
      label, length(fixed), KOKKOS_LAMBDA(Index i) {
        const Index first = partition_point(0, length(entries),
                                            [&](Index f) { return entries(f).row < places(i); });
        for (Index e = rows.begin(i / block); e < rows.end(i / block); ++e) {
          for (int k = 0; k < block; ++k) {
            double value = 0;
            for (Index f = first; f < length(entries) && entries(f).row == places(i); ++f) {
              if (entries(f).column == places(rows.columns(e) * block + k))
                value = entries(f).value;
            }
            rows.at(e)[i % block * block + k] = value;
          }
        }
      });
  return {rows, matrix.halo};
}

CoarseSolver::CoarseSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed)
    : comm_(matrix.halo.routes().comm),
      fixed_(fixed),
      counts_(comm_.counts_of(length(fixed))),
      first_(std::accumulate(counts_.begin(), counts_.begin() + comm_.rank(), 0)),
      mine_(length(fixed)) {}

Array<Index> CoarseSolver::order_by(const Array<std::uint64_t>& keys, int block) {
  places_ = places_by(comm_.all_gather(to_host(keys)), block);
  gathered_.resize(places_.size());
  ordered_.resize(places_.size());
  const auto first = places_.begin() + first_;
  return to_device("coppice::solvers::coarse_entries", std::vector(first, first + length(fixed_)));
}

CoarseSolver::CoarseSolver(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                           Method method, const Array<double>& positions,
                           const Array<std::uint64_t>& keys, WholeMatrix& whole)
    : CoarseSolver(matrix, fixed) {
  const int block = matrix.rows.block();
  if (method == Method::boomeramg) {
    std::vector<Index> places(mine_.size());
    std::iota(places.begin(), places.end(), first_);
    const auto entries =
        entries_of(matrix, fixed, to_device("coppice::solvers::coarse_entries", places));
    solver_ = boomer_amg(comm_.handle(), {first_, length(fixed), entries}, block,
                         to_host(normalised(comm_, positions, block)));
    return;
  }

  const Array<Index> places = order_by(keys, block);
  const auto size = static_cast<int>(places_.size());
  if (!suits(whole, size)) whole = gathered(matrix, fixed, places, size);
  solver_ = factorise(size, whole.entries, method == Method::cholesky);
}

std::optional<CoarseSolver> CoarseSolver::factored_within(const FactorLimits& limits,
                                                          const SparseMatrix& matrix,
                                                          const Array<std::uint8_t>& fixed,
                                                          bool is_symmetric,
                                                          const Array<std::uint64_t>& keys) {
  CoarseSolver result(matrix, fixed);
  const int block = matrix.rows.block();
  const Array<Index> places = result.order_by(keys, block);
  const auto size = static_cast<int>(result.places_.size());
  // The order within a row depends on the ranks, and the factors must not.
  std::vector<MatrixEntry> entries =
      result.comm_.all_gather(entries_of(matrix, fixed, places, is_symmetric));
  entries = sorted_by(&MatrixEntry::row, entries, size);
  entries = sorted_by(&MatrixEntry::column, entries, size);
  result.comm_.together([&] {
    result.solver_ = factorise_within(limits, size, block, std::move(entries), is_symmetric);
  });
  if (result.comm_.any(!result.solver_)) return std::nullopt;
  return result;
}

void CoarseSolver::solve(const Array<double>& b, const Array<double>& x) {
  const std::size_t bytes = mine_.size() * sizeof(double);
  clear_where(fixed_, b);
  copy_to_host(mine_.data(), b.data(), bytes);
  if (places_.empty()) {
    solver_(mine_);
  } else {
    comm_.all_gather_into(mine_.data(), gathered_.data(), sizeof(double), counts_);
    for (std::size_t i = 0; i < places_.size(); ++i) ordered_[places_[i]] = gathered_[i];
    solver_(ordered_);
    for (std::size_t i = 0; i < mine_.size(); ++i) mine_[i] = ordered_[places_[first_ + i]];
  }
  copy_to_device(x.data(), mine_.data(), bytes);
  clear_where(fixed_, x);
}

}  // namespace coppice::detail
