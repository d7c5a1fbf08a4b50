// The basis of an Element, on the host.
#pragma once

#include <coppice/kernels/dense/host_matrix.hpp>

#include <array>

namespace coppice::detail {

struct LowEnergyBasis {
  HostMatrix values;       ///< From coefficients to modes.
  HostMatrix derivatives;  ///< From modes to those of the slopes.
  /// From coefficients to those of `hierarchical_basis` in the same order, and back.
  HostMatrix to_hierarchical;
  HostMatrix from_hierarchical;
  std::vector<unsigned> entities;  ///< The set of corners of each function's entity.
  /// Equal for the same hierarchical function at any degree.
  std::vector<std::array<int, 4>> names;

  template <int D>
  static const LowEnergyBasis& of_degree(int degree);

  /// Those of the functions that do not vanish on an entity.
  [[nodiscard]] std::vector<int> places_within(unsigned corners) const;
};

/// From the coefficients that one basis has within an entity to those of another. To a higher
/// degree the function stays as it is. To a lower one it loses its higher hierarchical terms. A
/// coefficient depends only on those of its own entity and that entity's boundary.
HostMatrix change_of_degree(const LowEnergyBasis& from, const LowEnergyBasis& to, unsigned corners);

}  // namespace coppice::detail
