// Small matrices that every rank holds whole, and each rank's share of them.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace coppice::test {

/// Uneven stretches of `size` entries. Of several ranks, the second has none.
struct Share {
  explicit Share(GlobalIndex size, Communicator given = Communicator()) : comm(std::move(given)) {
    const auto start = [&](GlobalIndex rank) {
      const GlobalIndex ranks = comm.size();
      return ranks > 2 && rank == 2 ? size / (ranks * ranks) : size * rank * rank / (ranks * ranks);
    };
    first = start(comm.rank());
    count = static_cast<Index>(start(comm.rank() + 1) - first);
  }

  template <class T>
  [[nodiscard]] std::vector<T> of(const std::vector<T>& whole) const {
    return {whole.begin() + first, whole.begin() + first + count};
  }

  template <class T>
  [[nodiscard]] Array<T> array(const std::vector<T>& whole) const {
    return to_device("test", of(whole));
  }

  /// All ranks' owned entries.
  template <class T>
  [[nodiscard]] std::vector<T> whole(const Array<T>& mine) const {
    return comm.all_gather(to_host(slice(mine, 0, count)));
  }

  Communicator comm;
  GlobalIndex first;
  Index count;
};

struct PlainMatrix {
  std::vector<std::map<GlobalIndex, double>> rows;

  /// Couples rows that are near, and a few that are far. The diagonal dominates.
  static PlainMatrix random(int size, bool is_symmetric, unsigned seed) {
    std::mt19937 draw(seed);
    PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(size)};
    for (int i = 0; i < size; ++i) {
      for (unsigned k = draw() % 4; k > 0; --k) {
        const auto j = static_cast<int>((draw() % 10 == 0 ? draw() : i + draw() % 9) % size);
        a.rows[i][j] = -1 - static_cast<double>(draw() % 100) / 64;
        if (is_symmetric) a.rows[j][i] = a.rows[i][j];
      }
    }
    for (int i = 0; i < size; ++i) {
      a.rows[i][i] = 0;
      double sum = 0.25;
      for (const auto& [j, value] : a.rows[i]) sum -= value;
      a.rows[i][i] = sum;
    }
    return a;
  }

  [[nodiscard]] int size() const { return static_cast<int>(rows.size()); }

  [[nodiscard]] double times(int i, const std::vector<double>& x) const {
    double sum = 0;
    for (const auto& [j, value] : rows[i]) sum += value * x[j];
    return sum;
  }

  [[nodiscard]] std::vector<double> times(const std::vector<double>& x) const {
    std::vector<double> y(rows.size());
    for (int i = 0; i < size(); ++i) y[i] = times(i, x);
    return y;
  }

  [[nodiscard]] CsrMatrix on(const Share& share) const {
    std::vector<Index> offsets = {0};
    std::vector<GlobalIndex> columns;
    std::vector<double> values;
    for (const auto& row : share.of(rows)) {
      for (const auto& [j, value] : row) {
        columns.push_back(j);
        values.push_back(value);
      }
      offsets.push_back(static_cast<Index>(columns.size()));
    }
    return CsrMatrix::from_global_columns(share.comm, to_device("test", offsets),
                                          to_device("test", columns), to_device("test", values));
  }

  /// All ranks' rows, without their zeros.
  static PlainMatrix of(const CsrMatrix& matrix) {
    struct Entry {
      GlobalIndex row;
      GlobalIndex column;
      double value;
    };
    const auto numbers = to_host(matrix.global_numbers());
    const auto offsets = to_host(matrix.offsets());
    const auto columns = to_host(matrix.columns());
    const auto values = to_host(matrix.values());
    std::vector<Entry> mine;
    for (Index i = 0; i < matrix.owned_rows(); ++i) {
      for (Index e = offsets[i]; e < offsets[i + 1]; ++e) {
        if (values[e] != 0) mine.push_back({numbers[i], numbers[columns[e]], values[e]});
      }
    }
    PlainMatrix a{std::vector<std::map<GlobalIndex, double>>(matrix.global_rows())};
    for (const Entry& entry : matrix.comm().all_gather(mine))
      a.rows[entry.row][entry.column] += entry.value;
    return a;
  }
};

inline std::vector<double> random_values(int size, unsigned seed) {
  std::mt19937 draw(seed);
  std::vector<double> values(size);
  for (double& value : values) value = static_cast<double>(draw() % 2001) / 1000 - 1;
  return values;
}

inline double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = a.size() == b.size() ? 0 : HUGE_VAL;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    if (!(std::abs(a[i] - b[i]) <= largest))
      largest = std::isnan(a[i] - b[i]) ? HUGE_VAL : std::abs(a[i] - b[i]);
  }
  return largest;
}

}  // namespace coppice::test
