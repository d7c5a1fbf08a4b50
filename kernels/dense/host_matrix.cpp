#include <coppice/kernels/dense/host_matrix.hpp>

#include <cmath>
#include <utility>

namespace coppice::detail {
namespace {

void add_multiple(double factor, const double* from, double* to, int count) {
  if (factor == 0) return;
  for (int i = 0; i < count; ++i) to[i] += factor * from[i];
}

}  // namespace

HostMatrix HostMatrix::identity(int size) {
  return of(size, size, [](int i, int j) { return i == j ? 1 : 0; });
}

HostMatrix HostMatrix::operator*(const HostMatrix& other) const {
  HostMatrix result(rows_, other.columns_);
  for (int j = 0; j < other.columns_ && rows_ > 0; ++j) {
    for (int k = 0; k < columns_; ++k) {
      add_multiple(other(k, j), &values_[k * rows_], &result(0, j), rows_);
    }
  }
  return result;
}

HostMatrix HostMatrix::operator+(HostMatrix other) const {
  add_multiple(1, values_.data(), other.values_.data(), rows_ * columns_);
  return other;
}

HostMatrix HostMatrix::transposed() const {
  return of(columns_, rows_, [&](int i, int j) { return (*this)(j, i); });
}

HostMatrix HostMatrix::corner(int rows, int columns) const {
  return of(rows, columns, *this);
}

HostMatrix HostMatrix::part(const std::vector<int>& rows, const std::vector<int>& columns) const {
  return of(static_cast<int>(rows.size()), static_cast<int>(columns.size()),
            [&](int i, int j) { return (*this)(rows[i], columns[j]); });
}

HostMatrix HostMatrix::columns_at(const std::vector<int>& columns) const {
  return of(rows_, static_cast<int>(columns.size()),
            [&](int i, int j) { return (*this)(i, columns[j]); });
}

HostMatrix HostMatrix::solve(HostMatrix right) const {
  const int size = rows_;
  // A row of the system is a column here, with its right sides below it.
  HostMatrix a = of(size + right.columns_, size,
                    [&](int j, int i) { return j < size ? (*this)(i, j) : right(i, j - size); });
  for (int k = 0; k < size; ++k) {
    int pivot = k;
    for (int i = k + 1; i < size; ++i) {
      if (std::abs(a(k, i)) > std::abs(a(k, pivot))) pivot = i;
    }
    for (int j = k; j < a.rows_; ++j) std::swap(a(j, k), a(j, pivot));
    for (int i = 0; i < size; ++i) {
      if (i != k) add_multiple(-a(k, i) / a(k, k), &a(k, k), &a(k, i), a.rows_ - k);
    }
  }
  return of(size, right.columns_, [&](int i, int j) { return a(size + j, i) / a(i, i); });
}

HostMatrix HostMatrix::orthonormaliser() const {
  HostMatrix u = identity(rows_);
  const auto inner = [&](int a, int b) {
    double sum = 0;
    for (int j = 0; j <= b; ++j) {
      for (int i = 0; i <= a; ++i) sum += u(i, a) * (*this)(i, j) * u(j, b);
    }
    return sum;
  };
  for (int k = 0; k < rows_; ++k) {
    for (int j = 0; j < k; ++j) add_multiple(-inner(j, k), &u(0, j), &u(0, k), j + 1);
    const double norm = std::sqrt(inner(k, k));
    for (int i = 0; i <= k; ++i) u(i, k) /= norm;
  }
  return u;
}

}  // namespace coppice::detail
