#include <coppice/kernels/dense/table.hpp>

#include <utility>

namespace coppice::detail {
namespace {

// So many rows, whose sums stay in registers.
template <int Rows>
void multiply_rows(const Table& table, int first, const Batch* in, Batch* out, bool adds) {
  constexpr int parts = Batch::part_count;
  Lanes sums[Rows][parts];
  COPPICE_UNROLL
  for (int i = 0; i < Rows; ++i) {
    for (int p = 0; p < parts; ++p) sums[i][p] = adds ? out[first + i].parts[p] : Lanes{};
  }
  const double* column = table.values + first;
  for (const Batch* end = in + table.columns; in != end; ++in, column += table.stride) {
    COPPICE_UNROLL
    for (int i = 0; i < Rows; ++i) {
      for (int p = 0; p < parts; ++p) {
        sums[i][p] = multiply_add(column[i] - Lanes{}, in->parts[p], sums[i][p]);
      }
    }
  }
  COPPICE_UNROLL
  for (int i = 0; i < Rows; ++i) {
    for (int p = 0; p < parts; ++p) out[first + i].parts[p] = sums[i][p];
  }
}

// In blocks of nearly equal height, since a low one would wait for its own sums.
template <int... Less>
void multiply_in_blocks(const Table& table, const Batch* in, Batch* out, bool adds,
                        std::integer_sequence<int, Less...> /*heights*/) {
  constexpr int most = sizeof...(Less);
  for (int first = 0; first < table.rows;) {
    const int left = table.rows - first;
    const int rows = left <= most ? left : left < 2 * most ? (left + 1) / 2 : most;
    ((rows == Less + 1 ? multiply_rows<Less + 1>(table, first, in, out, adds) : void()), ...);
    first += rows;
  }
}

}  // namespace

const void* keep_on_device(const void* bytes, std::size_t count) {
  static std::vector<Array<char>> kept;
  if (kept.empty()) Kokkos::push_finalize_hook([] { kept.clear(); });
  const Array<char>& copy = kept.emplace_back(allocate<char>("coppice::kernels::tables", count));
  copy_to_device(copy.data(), bytes, count);
  return copy.data();
}

Table keep_on_device(const HostMatrix& matrix) {
  const auto rows = static_cast<std::int16_t>(matrix.rows());
  return {keep_on_device(matrix.values()), rows, static_cast<std::int16_t>(matrix.columns()), rows};
}

void multiply_on_host(const Table& table, const Batch* in, Batch* out, bool adds) {
  constexpr int most_rows = max(12 / Batch::part_count, 1);
  multiply_in_blocks(table, in, out, adds, std::make_integer_sequence<int, most_rows>());
}

}  // namespace coppice::detail
