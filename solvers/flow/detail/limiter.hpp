// Limiting the slopes of linear cells. It keeps their means.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/flow/detail/gas.hpp>

namespace coppice::detail {

/// The least share of a cell's mean density, and of its mean's pressure, that a corner keeps.
constexpr double least_share = 0.1;

/// Scales a slope until that holds. The internal energy is concave, so it lies above its chord.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION void keep_positive(State<D>* nodes, const State<D>& mean) {
  const double floor = least_share * dense_heat<D>(mean);
  double margin = 1;
  for (int k = 0; k <= D; ++k) {
    margin = min(margin, min(nodes[k][0] - least_share * mean[0],
                             dense_heat<D>(nodes[k]) * mean[0] - floor * nodes[k][0]));
  }
  if (margin >= 0) return;
  const auto scale_for = [&](const auto& value) {
    double lowest = least_share * value(mean);
    for (int k = 0; k <= D; ++k) lowest = min(lowest, value(nodes[k]));
    const double share = (1 - least_share) * value(mean) / (value(mean) - lowest);
    for (int k = 0; k <= D; ++k) nodes[k] = mean + share * (nodes[k] - mean);
  };
  scale_for([](const State<D>& u) { return u[0]; });
  scale_for([](const State<D>& u) { return dense_heat<D>(u) / u[0]; });
}

/// Kuzmin's limiter holds each component at each corner between the means of the cells around that
/// vertex, and at the boundary also those of its facets there. Then Zhang and Shu's scales the
/// whole slope until density and pressure are positive.
template <int D>
class Limiter {
 public:
  /// Collective.
  explicit Limiter(const LeafMesh<D>& mesh);

  /// Limits the owned cells, given their means. The ghosts get theirs. Neighbours must call
  /// it too.
  void apply(const Array<State<D>>& nodes, const Array<State<D>>& means) const;

  /// From now on, a slope loses no less at each call than it has at any since. `shares` has that
  /// for each component of each owned cell, and starts at zero. The limiter then soon stops
  /// switching on and off, which is what keeps a steady flow's residual from falling.
  void freeze(const Array<State<D>>& shares) { shares_ = shares; }

  /// Widens each range by this share of itself.
  void set_leeway(double leeway) { leeway_ = leeway; }

  [[nodiscard]] const Array<State<D>>& shares() const { return shares_; }

  /// For each step class, the limiter of its `members`. It takes other cells' means as they stand,
  /// and shares its workspace with this one. Neighbours must call it too.
  [[nodiscard]] std::vector<Limiter> of_classes(const Array<std::uint8_t>& classes,
                                                const std::vector<Array<Index>>& members) const;

  /// For each vertex, the share of a typical value by which its range is widened. That goes as the
  /// size of its cells to the power 3/2, so that smooth extrema are left alone on fine meshes.
  [[nodiscard]] const Array<double>& slack() const { return slack_; }

  struct Range {
    State<D> low;
    State<D> high;
  };

 private:
  Limiter(const LeafMesh<D>& mesh, const Array<std::uint8_t>& outer_sides);

  Cells<D> cells_;
  Halo mean_halo_;
  Halo node_halo_;                  // For the ghosts that have a facet on the boundary.
  Array<Index> inner_;              // The vertices that have only owned cells.
  Array<Index> border_;             // The other corners of owned cells.
  Ragged<Incidence> outer_facets_;  // At each vertex, as the corners that they lie opposite.
  Array<double> slack_;
  Array<Range> ranges_;
  Array<std::uint8_t> is_safe_;  // Whether a range alone keeps its states positive enough.
  Array<State<D>> shares_;
  double leeway_ = 0;
  // Of a step class alone.
  Array<std::uint8_t> classes_;
  Array<Index> members_;
  int own_ = none;
};

}  // namespace coppice::detail
