#include <coppice/kernels/dense/host_matrix.hpp>

#include <cmath>
#include <utility>

namespace coppice::detail {
namespace {

void add_multiple(double factor, const double* __restrict__ from, double* __restrict__ to,
                  int count) {
  if (factor == 0) return;
  for (int i = 0; i < count; ++i) to[i] += factor * from[i];
}

}  // namespace

HostMatrix HostMatrix::identity(int size) {
  return of(size, size, [](int i, int j) { return i == j ? 1 : 0; });
}

HostMatrix HostMatrix::operator*(const HostMatrix& other) const {
  HostMatrix result(rows_, other.columns_);
  // Four terms at a time spare most of the loads and stores.
  for (int j = 0; j < other.columns_ && rows_ > 0; ++j) {
    double* __restrict__ const to = &result(0, j);
    int k = 0;
    for (; k + 4 <= columns_; k += 4) {
      const double* const from = &values_[k * rows_];
      const double a = other(k, j);
      const double b = other(k + 1, j);
      const double c = other(k + 2, j);
      const double d = other(k + 3, j);
      if (a == 0 && b == 0 && c == 0 && d == 0) continue;
      for (int i = 0, n = rows_; i < n; ++i)
        to[i] += (a * from[i] + b * from[n + i]) + (c * from[2 * n + i] + d * from[3 * n + i]);
    }
    for (; k < columns_; ++k) add_multiple(other(k, j), &values_[k * rows_], to, rows_);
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

// In place. Exchanging columns of the matrix exchanges rows of its inverse.
HostMatrix HostMatrix::inverse() const {
  HostMatrix a = *this;
  std::vector<int> pivots;
  for (int k = 0; k < rows_; ++k) {
    int pivot = k;
    for (int j = k + 1; j < rows_; ++j) {
      if (std::abs(a(k, j)) > std::abs(a(k, pivot))) pivot = j;
    }
    pivots.push_back(pivot);
    const double scale = 1 / std::exchange(a(k, pivot), 1);
    for (int i = 0; i < rows_; ++i) {
      std::swap(a(i, k), a(i, pivot));
      a(i, k) *= scale;
    }
    for (int j = 0; j < rows_; ++j) {
      if (j != k) add_multiple(-std::exchange(a(k, j), 0), &a(0, k), &a(0, j), rows_);
    }
  }
  for (int k = rows_; k-- > 0;) {
    for (int j = 0; j < rows_; ++j) std::swap(a(k, j), a(pivots[k], j));
  }
  return a;
}

HostMatrix HostMatrix::orthonormaliser() const {
  HostMatrix u = identity(rows_);
  HostMatrix product = *this;  // A times U.
  const auto inner = [&](int a, int b) {
    double sum = 0;
    for (int i = 0; i <= a; ++i) sum += u(i, a) * product(i, b);
    return sum;
  };
  for (int k = 0; k < rows_; ++k) {
    for (int j = 0; j < k; ++j) {
      const double overlap = inner(j, k);
      add_multiple(-overlap, &u(0, j), &u(0, k), j + 1);
      add_multiple(-overlap, &product(0, j), &product(0, k), rows_);
    }
    const double scale = 1 / std::sqrt(inner(k, k));
    for (int i = 0; i < rows_; ++i) {
      u(i, k) *= scale;
      product(i, k) *= scale;
    }
  }
  return u;
}

}  // namespace coppice::detail
