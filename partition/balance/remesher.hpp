// The stages of Flaherty's enrichment, on a flat mesh that is kept balanced.
#pragma once

#include <coppice/mesh/geometry/bound_shapes.hpp>
#include <coppice/mesh/remesh/to_coarse_mesh.hpp>
#include <coppice/partition/balance/remesh.hpp>

namespace coppice::detail {

/// `light` touches only the cells that would hinder the next stage, or a time step. `thorough` is
/// for the last rounds. `repairing` works as hard on the poor cells, and leaves the others alone.
enum class Effort : std::uint8_t { light, thorough, repairing };

/// If a mesh has a cell below this mean ratio, the user is told.
constexpr double fair_quality = 0.3;

/// Counts the flat mesh, and the coarse mesh that is then made of it, and `more` for each
/// cell.
template <int D>
MemoryForecast remeshing_memory(const Forest<D>& forest, const BalanceOptions& options,
                                double more = 0);

/// Every call but the accessors is collective, and leaves the mesh packed.
template <int D>
class Remesher {
 public:
  /// The feature angle is that of the facets with no shape; those with one have the default. If the
  /// options have no size, the vertices keep the `sizes`, if any. Keeps the references, and times
  /// all but this call.
  Remesher(const LeafMesh<D>& mesh, const FlatValues& values, const BoundShapes& shapes,
           const RemeshOptions& options, MemoryForecast& memory, Timers& timers,
           const Array<double>& sizes = {});

  /// Then optimises lightly.
  void coarsen(Effort effort);

  /// Balances by the cells to come, splits each long edge once, and snaps.
  void refine(Effort effort);

  void optimise(Effort effort);

  /// Whether few edges are too long, and one split would fix those.
  [[nodiscard]] bool is_nearly_fine_enough();

  /// What has been done since the last call.
  RemeshRound end_round();

  [[nodiscard]] const RemeshRound& round() const { return round_; }
  [[nodiscard]] const FlatMesh<D>& mesh() const { return mesh_; }

 private:
  void refresh_sizes();
  void improve(Effort effort);
  bool balance(const Array<double>& weights);  // Returns whether cells have moved.
  void balance();

  FlatMesh<D> mesh_;
  const BoundShapes& shapes_;
  const RemeshOptions& options_;
  MemoryForecast& memory_;
  Timers& timers_;
  RemeshRound round_;
};

}  // namespace coppice::detail
