// Pixels on the host, with lines and text.
#pragma once

#include <coppice/kernels/core/point.hpp>

#include <string>
#include <vector>

namespace coppice::detail {

using Colour = Point<3>;  ///< Red, green and blue, from 0 to 255.

/// Positions are in pixels, from the top left. What lies outside is left out.
class Image {
 public:
  /// White.
  Image(int width, int height);

  void set(int x, int y, const Colour& colour, double opacity = 1);
  void draw_line(const std::vector<Point<2>>& points, const Colour& colour, double width = 1);
  void draw_frame(const Point<2>& corner, const Point<2>& size, const Colour& colour,
                  double width = 1);

  /// `at` is the middle of the baseline, and `height` a capital's. The text shrinks to fit `room`.
  void write(std::string_view text, const Point<2>& at, double height, double room);

  void paste(const Image& other, int left, int top);

  /// The description goes into a text chunk.
  [[nodiscard]] std::string png(const std::string& description) const;

 private:
  int width_;
  int height_;
  std::vector<unsigned char> channels_;
};

}  // namespace coppice::detail
