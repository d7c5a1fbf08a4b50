// What a checkpoint is made of: named tables of numbers, whose rows are spread over the ranks.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/array.hpp>

#include <map>

namespace coppice::detail {

enum class Number : std::uint8_t { uint8, int32, uint64, float64 };

template <class T>
constexpr Number number_of = std::is_floating_point_v<T> ? Number::float64
                             : sizeof(T) == 8            ? Number::uint64
                             : sizeof(T) == 4            ? Number::int32
                                                         : Number::uint8;

struct TableShape {
  Number number = Number::uint8;
  GlobalIndex rows = 0;
  GlobalIndex columns = 1;
  std::uint64_t checksum = 0;

  [[nodiscard]] std::size_t row_bytes() const {
    return columns * (number == Number::uint8 ? 1 : number == Number::int32 ? 4 : 8);
  }
};

/// The rows [first, first + count).
struct Stretch {
  GlobalIndex first;
  GlobalIndex count;

  /// This rank's, if they are distributed evenly.
  static Stretch evenly(const Communicator& comm, GlobalIndex rows);
};

/// A table's checksum is the sum of this over its stretches.
std::uint64_t checksum_of(const TableShape& shape, Stretch stretch, const char* bytes);

struct StoredTable {
  TableShape shape;
  Stretch mine;
  std::vector<char> bytes;
};

/// Those rows, from the start of the values.
template <class T>
StoredTable own_table(const Array<T>& values, Stretch mine, int columns = 1) {
  StoredTable table{{number_of<T>, 0, columns}, mine, {}};
  table.bytes.resize(mine.count * table.shape.row_bytes());
  copy_to_host(table.bytes.data(), values.data(), table.bytes.size());
  return table;
}

/// A table up to this size is not worth sharing out.
constexpr std::size_t small_table_bytes = 1 << 16;

using Tables = std::map<std::string, StoredTable>;

/// Sets the rows and the checksums of the shapes from all ranks' stretches. Collective.
void complete_shapes(const Communicator& comm, Tables& tables);

/// Stored tables.
struct Archive {
  std::string source;
  std::map<std::string, TableShape> shapes;
  /// Fills a buffer with rows that the table has. It may throw Error on one rank.
  std::function<void(const std::string& name, Stretch stretch, char* bytes)> read;
};

[[noreturn]] void refuse_damaged(std::string_view source, std::string_view cause);

}  // namespace coppice::detail
