// Finding the cells that probes lie in.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/geometry/bound_shapes.hpp>
#include <coppice/mesh/input/probe.hpp>

namespace coppice::detail {

/// Throws Error for a probe that has the wrong number of coordinates, or another one's name.
void check_probes(const std::vector<Probe>& probes, int dimension);

template <int D>
struct ProbeCell {
  Index probe;
  Index cell;
  Barycentric<D> at;
};

/// A probe on a facet, an edge or a vertex lies in all cells around that. One outside the mesh lies
/// at the nearest place in it.
template <int D>
struct ProbeCells {
  Communicator comm;
  std::vector<Probe> probes;
  Array<ProbeCell<D>> cells;  ///< The owned ones.
  /// For each probe, its distance from the mesh. It is 0 if rounded coordinates or a curved
  /// boundary explain it.
  std::vector<double> distances;

  /// Collective. Costs a pass over the cells, and more for probes outside.
  static ProbeCells of(const LeafMesh<D>& mesh, const std::vector<Probe>& probes,
                       const BoundShapes& shapes);

  /// Throws Error if a probe has a distance.
  void refuse_outside() const;
  /// For a later mesh, which follows a curved boundary more closely.
  [[nodiscard]] std::vector<Warning> warnings() const;

  /// For each probe, the mean of its cells' values, of which each cell has so many. Collective.
  [[nodiscard]] std::vector<std::vector<double>> means(const Array<double>& values,
                                                       int width) const;
};

}  // namespace coppice::detail
