// What a mesh is generated from.
#pragma once

#include <coppice/kernels/formula/formula.hpp>

namespace coppice {

struct MeshRecipe {
  /// The coordinates of the lowest corner and then of the highest: 4 in 2-D, or 6 in 3-D.
  std::vector<double> box;
  Formula size;  ///< The length that edges should have.
  /// The domain is the part of the box where this is negative. If unset, it is the whole box.
  std::optional<Formula> inside{};
  std::string source = "mesh";  ///< Starts every message.

  [[nodiscard]] int dimension() const { return static_cast<int>(box.size() / 2); }
  [[nodiscard]] double low(int axis) const { return box[axis]; }
  [[nodiscard]] double high(int axis) const { return box[dimension() + axis]; }

  // The sides have the tags from 1 on: xmin, xmax, ymin and so on. The surface has the next.
  [[nodiscard]] int surface_tag() const { return 2 * dimension() + 1; }
};

}  // namespace coppice
