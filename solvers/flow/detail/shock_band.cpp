#include <coppice/solvers/flow/detail/shock_band.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/io/checkpoint_records.hpp>
#include <coppice/solvers/flow/detail/neighbour_maximum.hpp>

namespace coppice::detail {
namespace {

constexpr const char* band_label = "coppice::solvers::shock_band";

constexpr int band_layers = 3;

KOKKOS_INLINE_FUNCTION double ramp(double value, double low, double high) {
  return max(0.0, min(1.0, (value - low) / (high - low)));
}

// The most that a cell's velocity differs from that of one with a common vertex, over its speed of
// sound.
template <int D>
KOKKOS_INLINE_FUNCTION double mach_jump(const Cells<D>& cells, Index cell,
                                        const Array<State<D>>& means, double gamma) {
  const Point<D> own = velocity_of<D>(means(cell));
  double square = 0;
  for (int k = 0; k <= D; ++k) {
    const Index v = cells.vertices(cell)[k];
    for (Index e = cells.stars.begin(v); e < cells.stars.end(v); ++e)
      square =
          max(square, squared_distance(own, velocity_of<D>(means(cells.stars.entries(e).cell()))));
  }
  return math::sqrt(square * means(cell)[0] / (gamma * pressure_of<D>(means(cell), gamma)));
}

// From 0 to 1 in the cells ahead of shocks, as those go from about Mach 2 to 3. A shear layer has
// no jump in pressure, and a diaphragm none in velocity. There is room for the ghosts.
template <int D>
Array<double> shock_strengths(const LeafMesh<D>& mesh, int nodes, const Array<State<D>>& states,
                              double gamma) {
  const Cells<D> cells = mesh.cells;
  const auto means = allocate<State<D>>(band_label, cells.cell_count());
  auto values = allocate<double>(band_label, cells.cell_count());
  for_each(
      band_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        means(cell) = mean_state<D>(states, nodes, cell);
        values(cell) = pressure_of<D>(means(cell), gamma);
      });
  mesh.cell_halo().update(means);
  const Array<double> highest = greatest_at_vertices(mesh, values);
  for_each(
      band_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        double high = 0;
        for (int k = 0; k <= D; ++k) high = max(high, highest(cells.vertices(cell)[k]));
        const double strength = ramp(high / values(cell), 4, 6);
        values(cell) =
            strength > 0 ? min(strength, ramp(mach_jump(cells, cell, means, gamma), 1.3, 1.7)) : 0;
      });
  return values;
}

// Of the owned cells, with zeros if there are none.
Array<double> first_shares(const Array<double>& shares, Index count) {
  return length(shares) > 0 ? slice(shares, 0, count) : filled(band_label, count, 0.0);
}

Array<double> greater_shares(const Array<double>& old, const Array<double>& found, Index owned,
                             Index count) {
  return tabulate<double>(
      band_label, count, KOKKOS_LAMBDA(Index cell) {
        return cell < owned ? max(found(cell), length(old) > 0 ? old(cell) : 0) : 0;
      });
}

}  // namespace

template <int D>
void ShockBand<D>::take(const LeafMesh<D>& mesh, const Tiles<D>& tiles,
                        const Array<double>& owned) {
  shares_ = greater_shares(shares_, owned, mesh.cells.owned_cells, tiles.all_cells());
  mesh.cell_halo().update(shares_);
}

template <int D>
void ShockBand<D>::renew(const LeafMesh<D>& mesh, const Tiles<D>& tiles,
                         const Array<State<D>>& states, double gamma, bool is_frozen) {
  age_ = 0;
  if (!is_frozen) shares_ = {};
  const Array<double> found = shock_strengths(mesh, tiles.nodes, states, gamma);
  if (!has_positive(mesh.comm(), band_label, slice(found, 0, mesh.cells.owned_cells))) return;
  neighbour_maximum(mesh, found, band_layers);
  take(mesh, tiles, found);
}

template <int D>
void ShockBand<D>::save(Checkpoint<D>& checkpoint) const {
  checkpoint.cells.push_back({"damping", first_shares(shares_, checkpoint.mesh.cells.owned_cells)});
  checkpoint.records.numbers["damping_age"] = {static_cast<double>(age_)};
}

template <int D>
void ShockBand<D>::restore(const Checkpoint<D>& checkpoint, const LeafMesh<D>& mesh,
                           const Tiles<D>& tiles) {
  CheckpointRecords stored = CheckpointRecords::restoring(checkpoint.records, checkpoint.source);
  if (!stored.has("damping_age")) return;
  stored.entry("damping_age", age_);
  shares_ = {};
  const Array<double> owned = field_of(checkpoint.cells, "damping", 1, checkpoint.source);
  if (has_positive(mesh.comm(), band_label, owned)) take(mesh, tiles, owned);
}

template class ShockBand<2>;
template class ShockBand<3>;

}  // namespace coppice::detail
