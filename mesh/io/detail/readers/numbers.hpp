// An array from a VTK, XDMF or Exodus file, whatever its type there.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace coppice::detail {

/// A compressed file may hold at most so many numbers for each of its bytes.
constexpr std::size_t most_numbers_per_byte = 128;

struct Numbers {
  std::string source;  ///< The file and the array, for messages.
  std::vector<double> values{};
  /// The array's numbers that were not read.
  std::size_t skipped_before = 0;
  std::size_t skipped_after = 0;

  /// Those between white space.
  static Numbers in_text(std::string source, std::string_view text);

  [[nodiscard]] std::size_t size() const { return values.size(); }
  [[nodiscard]] std::size_t full_size() const { return skipped_before + size() + skipped_after; }

  /// These throw Error if the array is shorter, or if the number is not whole.
  [[nodiscard]] std::int64_t whole(std::size_t i) const;
  [[nodiscard]] int tag(std::size_t i) const;  ///< A negative number stands for no tag.

  /// Throws Error unless it has so many rows of so many numbers.
  void check_size(std::size_t rows, std::size_t columns = 1) const;

  [[noreturn]] void refuse(std::string_view cause) const;
};

}  // namespace coppice::detail
