// One view in a picture, with its title and its colour bar.
#pragma once

#include <coppice/mesh/io/detail/picture/image.hpp>
#include <coppice/mesh/io/detail/picture/raster.hpp>

#include <optional>

namespace coppice::detail {

constexpr int panel_pixels = 560;
constexpr int inset_pixels = 200;
constexpr int oversampling = 2;  ///< Samples along a pixel.

enum class Palette {
  sizes,  ///< The values are their logarithms to the base 10.
  values,
  parts,    ///< The values are hues.
  degrees,  ///< The values are whole numbers, and the range reaches a half beyond them.
};

struct Panel {
  std::string title;
  std::string caption;
  Palette palette;
  Raster raster;
  Interval range{0, 1};     ///< The scene's.
  Interval coloured{0, 1};  ///< The share of it that the colours span.
  std::optional<Raster> inset{};
  const Raster* undeformed = nullptr;  ///< It shows in grey behind.
  bool has_axes = false;

  [[nodiscard]] Image paint() const;
};

/// The share of their range that holds nearly all samples, if a singularity takes up much of it.
Interval worth_colouring(const std::vector<const Raster*>& rasters);

/// The height of a painted panel.
int panel_height(const Camera& camera);

}  // namespace coppice::detail
