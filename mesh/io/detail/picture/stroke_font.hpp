// Letters as pen strokes, so that a picture needs no font file on the machine that draws it.
#pragma once

#include <coppice/kernels/core/point.hpp>

#include <string_view>
#include <vector>

namespace coppice::detail {

/// In units of a capital's height, from the start of the baseline. y points down.
struct Lettering {
  std::vector<std::vector<Point<2>>> strokes;
  double width = 0;

  /// What is not printable ASCII becomes a question mark.
  explicit Lettering(std::string_view text);
};

}  // namespace coppice::detail
