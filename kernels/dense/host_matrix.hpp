// The small dense matrices from which the tables of elements are made, once, on the host. Every sum
// has one order, so the tables are bitwise equal on every machine of a run.
#pragma once

#include <cstddef>
#include <vector>

namespace coppice::detail {

class HostMatrix {
 public:
  HostMatrix(int rows, int columns)
      : rows_(rows), columns_(columns), values_(static_cast<std::size_t>(rows) * columns) {}

  /// The matrix of entry(row, column).
  template <class Entry>
  static HostMatrix of(int rows, int columns, const Entry& entry) {
    HostMatrix result(rows, columns);
    for (int j = 0; j < columns; ++j) {
      for (int i = 0; i < rows; ++i) result(i, j) = entry(i, j);
    }
    return result;
  }

  static HostMatrix identity(int size);

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int columns() const { return columns_; }
  /// Column by column.
  [[nodiscard]] const std::vector<double>& values() const { return values_; }

  double& operator()(int row, int column) { return values_[column * rows_ + row]; }
  double operator()(int row, int column) const { return values_[column * rows_ + row]; }

  HostMatrix operator*(const HostMatrix& other) const;
  HostMatrix operator+(HostMatrix other) const;
  [[nodiscard]] HostMatrix transposed() const;
  /// The first so many rows and columns.
  [[nodiscard]] HostMatrix corner(int rows, int columns) const;
  /// The rows and columns with these numbers.
  [[nodiscard]] HostMatrix part(const std::vector<int>& rows,
                                const std::vector<int>& columns) const;
  [[nodiscard]] HostMatrix columns_at(const std::vector<int>& columns) const;

  /// The inverse of this matrix times the other, by Gaussian elimination with row exchanges.
  [[nodiscard]] HostMatrix solve(HostMatrix right) const;
  [[nodiscard]] HostMatrix inverse() const;

  /// The upper triangular U for which U^T A U is the identity. A must be positive definite.
  [[nodiscard]] HostMatrix orthonormaliser() const;

 private:
  int rows_;
  int columns_;
  std::vector<double> values_;
};

}  // namespace coppice::detail
