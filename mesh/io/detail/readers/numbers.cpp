#include <coppice/mesh/io/detail/readers/numbers.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <cmath>

namespace coppice::detail {

Numbers Numbers::in_text(std::string source, std::string_view text) {
  const std::string line = std::string(text) + "\n";  // A scanner takes a bad last word as cut off.
  Scanner in(source, line);
  in.enter("the array");
  Numbers numbers{std::move(source)};
  while (!in.at_end()) numbers.values.push_back(in.real());
  return numbers;
}

std::int64_t Numbers::whole(std::size_t i) const {
  if (i >= size()) refuse("it is too short for the cells that the file lists");
  if (!(std::abs(values[i]) <= 0x1p53) || values[i] != std::floor(values[i])) {
    refuse(fmt::format("it holds {} where a whole number belongs", values[i]));
  }
  return static_cast<std::int64_t>(values[i]);
}

int Numbers::tag(std::size_t i) const {
  const std::int64_t number = whole(i);
  if (number > INT_MAX) refuse(fmt::format("the tag {} is above {}", number, INT_MAX));
  return static_cast<int>(std::max<std::int64_t>(number, 0));
}

void Numbers::check_size(std::size_t rows, std::size_t columns) const {
  if (columns > 0 && full_size() % columns == 0 && full_size() / columns == rows) return;
  refuse(
      fmt::format("it holds {} numbers, and should hold {} times {}", full_size(), rows, columns));
}

void Numbers::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}: {}; save the mesh again", source, cause));
}

}  // namespace coppice::detail
