#include <coppice/drivers/bench/plain_loops.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>

namespace coppice::bench {
namespace {

constexpr const char* plain_label = "coppice::bench::check";

struct PlainRows {
  Array<Index> offsets;
  Array<Index> columns;
  Array<double> values;

  explicit PlainRows(const CsrMatrix& matrix)
      : offsets(matrix.offsets()), columns(matrix.columns()), values(matrix.values()) {}

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index size() const { return length(offsets) - 1; }

  // The sum of term(column, value) over a row.
  template <class Term>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double sum(Index row, const Term& term) const {
    double total = 0;
    for (Index e = offsets(row); e < offsets(row + 1); ++e) total += term(columns(e), values(e));
    return total;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double times(Index row, const Array<double>& x) const {
    return sum(row, [&](Index column, double value) { return value * x(column); });
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double diagonal(Index row) const {
    return sum(row, [&](Index column, double value) { return column == row ? value : 0; });
  }
};

}  // namespace

Array<double> rough_vector(const CsrMatrix& matrix, std::uint64_t seed) {
  const Array<GlobalIndex> numbers = matrix.global_numbers();
  return tabulate<double>(
      plain_label, length(numbers), KOKKOS_LAMBDA(Index i) {
        return static_cast<double>(detail::mix(numbers(i) + (seed << 48U)) % 8) - 3;
      });
}

Array<double> plain_product(const CsrMatrix& matrix, const Array<double>& x) {
  const PlainRows rows(matrix);
  matrix.halo().update(x);
  return tabulate<double>(
      plain_label, length(x),
      KOKKOS_LAMBDA(Index i) { return i < rows.size() ? rows.times(i, x) : 0; });
}

Array<double> plain_jacobi_step(const CsrMatrix& matrix, double root, const Array<double>& b,
                                const Array<double>& x) {
  const PlainRows rows(matrix);
  Array<double> next = plain_product(matrix, x);
  for_each(
      plain_label, rows.size(), KOKKOS_LAMBDA(Index i) {
        const double size =
            rows.sum(i, [](Index, double value) { return detail::math::fabs(value); });
        next(i) = x(i) + (b(i) - next(i)) / (root * (rows.diagonal(i) < 0 ? -size : size));
      });
  return next;
}

void plain_gauss_seidel_sweep(const CsrMatrix& matrix, const Array<int>& colours,
                              const Array<double>& b, const Array<double>& x) {
  const PlainRows rows(matrix);
  const int last = matrix.comm().max(detail::maximum<int>(
      plain_label, rows.size(), KOKKOS_LAMBDA(Index i) { return colours(i); }));
  for (int colour = last; colour >= 0; --colour) {
    matrix.halo().update(x);
    for_each(
        plain_label, rows.size(), KOKKOS_LAMBDA(Index i) {
          if (colours(i) == colour) x(i) += (b(i) - rows.times(i, x)) / rows.diagonal(i);
        });
  }
}

bool agree(const CsrMatrix& matrix, const Array<double>& found, const Array<double>& expected,
           double tolerance) {
  const double largest = matrix.comm().max(detail::maximum<double>(
      plain_label, matrix.owned_rows(),
      KOKKOS_LAMBDA(Index i) { return detail::math::fabs(expected(i)); }));
  return detail::find_first(
             plain_label, matrix.owned_rows(), KOKKOS_LAMBDA(Index i) {
               return !(detail::math::fabs(found(i) - expected(i)) <= tolerance * largest);
             }) == none;
}

CsrMatrix weakly_coupled(const CsrMatrix& matrix, double coupling) {
  const PlainRows rows(matrix);
  const auto values = allocate<double>(plain_label, rows.values.extent(0));
  for_each(
      plain_label, rows.size(), KOKKOS_LAMBDA(Index i) {
        const double share = coupling / (rows.offsets(i + 1) - rows.offsets(i));
        for (Index e = rows.offsets(i); e < rows.offsets(i + 1); ++e) {
          const Index column = rows.columns(e);
          values(e) = column == i ? 1 : column < rows.size() ? share * (1 + e % 3) / 2 : 0;
        }
      });
  return {matrix.offsets(), matrix.columns(), values, matrix.halo()};
}

}  // namespace coppice::bench
