#include <coppice/partition/balance/remesher.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/remesh/operations.hpp>
#include <coppice/mesh/remesh/sharing.hpp>
#include <coppice/mesh/remesh/sizes.hpp>
#include <coppice/mesh/remesh/snapping.hpp>
#include <coppice/mesh/remesh/star.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/partition/core/relabel.hpp>
#include <coppice/partition/geometric/bisection.hpp>

namespace coppice::detail {
namespace {

constexpr const char* remesher_label = "coppice::solvers::remesh";

// Ratios to the size. The halves of an edge that is just too long are not too short.
struct Lengths {
  double shortest;
  double longest;
};

Lengths lengths_for(Effort effort) {
  return effort == Effort::thorough ? Lengths{0.7, 1.43} : Lengths{0.75, 1.5};
}

// What a poor cell's repair may make.
constexpr double longest_for_repair = 2;

// Mean ratios.
struct QualityTargets {
  double floor;     // Coarsening makes no cell that is worse.
  double poor;      // Below this, any effort swaps and smooths.
  double swapping;  // A thorough one swaps below this, and smooths all.
  double repair;    // It fixes below this, where a light one does below the floor.
};

template <int D>
constexpr QualityTargets quality_targets =
    D == 2 ? QualityTargets{0.4, 0.6, 0.85, 0.55} : QualityTargets{0.3, 0.36, 0.7, 0.4};

constexpr int swapping_passes = 5;
constexpr int repair_passes = 3;
constexpr int most_repairs = 12;

std::vector<Bends> bends_of(const BoundShapes& shapes, double feature_angle) {
  std::vector<Bends> bends;
  for (const FacetShape& facets : to_host(shapes.data.facets)) {
    bends.push_back(facets.shape == none
                        ? Bends::of(feature_angle)
                        : Bends::of(max(feature_angle, RemeshOptions().feature_angle), true));
  }
  bends.push_back(Bends::of(feature_angle));
  return bends;
}

template <int D>
Array<Point<D>> centroids_of(const FlatMesh<D>& mesh) {
  const FlatCells<D> cells = mesh.cells();
  return tabulate<Point<D>>(
      remesher_label, mesh.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return centroid<D>(cells.points(cells.corners(cell))); });
}

}  // namespace

template <int D>
MemoryForecast remeshing_memory(const Forest<D>& forest, const BalanceOptions& options,
                                double more) {
  const double flat_bytes = D == 2 ? 70 : 40;
  const double coarse_bytes = 360;
  const int copies = forest.has_coarse_mesh() ? forest.comm().size() : 1;
  return {more + flat_bytes + copies * coarse_bytes, options.max_memory};
}
template MemoryForecast remeshing_memory(const Forest<2>&, const BalanceOptions&, double);
template MemoryForecast remeshing_memory(const Forest<3>&, const BalanceOptions&, double);

template <int D>
Remesher<D>::Remesher(const LeafMesh<D>& mesh, const FlatValues& values, const BoundShapes& shapes,
                      const RemeshOptions& options, MemoryForecast& memory, Timers& timers,
                      const Array<double>& sizes)
    : mesh_(mesh, bends_of(shapes, options.feature_angle), values, sizes),
      shapes_(shapes),
      options_(options),
      memory_(memory),
      timers_(timers) {
  if (options.size) evaluate_sizes(mesh_, *options.size);
  grade_sizes(mesh_);
}

template <int D>
void Remesher<D>::refresh_sizes() {
  if (!options_.size) return;
  evaluate_sizes(mesh_, *options_.size);
  grade_sizes(mesh_);
}

template <int D>
bool Remesher<D>::balance(const Array<double>& weights) {
  const Communicator comm = mesh_.comm();
  Array<int> parts;
  const GlobalIndex moving = timers_.time(Phase::partition, [&] {
    if (imbalance(comm, load_of(weights)) <= options_.balance.limit) return GlobalIndex{0};
    const Array<int> now = filled(remesher_label, mesh_.owned_cells, comm.rank());
    parts = relabelled(comm, bisect_points<D>(comm, centroids_of(mesh_), weights, comm.size()), now,
                       comm.size());
    return count_moved(comm, parts, now);
  });
  if (moving == 0) return false;
  timers_.time(Phase::migrate, [&] {
    const GlobalIndex before = comm.traffic().bytes;
    migrate(mesh_, parts);
    round_.balancing.cells += moving;
    round_.balancing.bytes += comm.sum(comm.traffic().bytes - before);
  });
  return true;
}

template <int D>
void Remesher<D>::balance() {
  balance(timers_.time(Phase::partition,
                       [&] { return filled(remesher_label, mesh_.owned_cells, 1.0); }));
}

// Repair is the last resort, and what it changes is swapped and smoothed again.
template <int D>
void Remesher<D>::improve(Effort effort) {
  constexpr QualityTargets aims = quality_targets<D>;
  const bool is_thorough = effort != Effort::light;
  const auto changes = [&] { return round_.moved + round_.swapped + round_.mended; };
  const GlobalIndex before = changes();
  if (effort == Effort::thorough) {
    round_.swapped +=
        swap_edges(mesh_, aims.swapping, lengths_for(Effort::light).longest, swapping_passes);
    round_.moved += smooth_vertices(mesh_, 1, 2);
  }
  for (int tries = is_thorough ? most_repairs : 1; tries > 0; --tries) {
    if (worst_quality(mesh_) >= max(aims.poor, is_thorough ? aims.repair : aims.floor)) break;
    round_.swapped += swap_edges(mesh_, aims.poor, longest_for_repair, swapping_passes);
    round_.moved += smooth_vertices(mesh_, aims.poor, 2);
    const GlobalIndex mended = repair_cells(mesh_, is_thorough ? aims.repair : aims.floor,
                                            longest_for_repair, repair_passes);
    round_.mended += mended;
    if (mended == 0) break;
  }
  round_.moved += snap_vertices(mesh_, shapes_);
  if (changes() == before) return;
  pack(mesh_);
  refresh_sizes();
}

template <int D>
void Remesher<D>::optimise(Effort effort) {
  balance();
  timers_.time(Phase::refine, [&] { improve(effort); });
}

template <int D>
void Remesher<D>::refine(Effort effort) {
  const double longest = lengths_for(effort).longest;
  const Communicator& comm = mesh_.comm();
  Array<Index> counts;
  const Array<double> weights = timers_.time(Phase::partition, [&] {
    counts = count_children(mesh_, longest, options_.over_refines);
    Array<double> children = converted<double>(remesher_label, counts);
    // The next coarsening may take back half of them, before there is a coarse mesh to pay for.
    const double share = options_.size ? 0.5 : 1;
    memory_.admit(comm, share * static_cast<double>(mesh_.global_cells),
                  share * comm.sum(load_of(children)));
    return children;
  });
  const bool has_moved = options_.balance.predictive && balance(weights);
  timers_.time(Phase::refine, [&] {
    round_.added += split_edges(
        mesh_, longest, has_moved ? count_children(mesh_, longest, options_.over_refines) : counts,
        options_.over_refines);
    round_.balancing.refinement_imbalance = imbalance(mesh_.comm(), mesh_.owned_cells);
    if (const GlobalIndex snapped = snap_vertices(mesh_, shapes_); snapped > 0) {
      round_.moved += snapped;
      pack(mesh_);
    }
    refresh_sizes();
  });
}

template <int D>
void Remesher<D>::coarsen(Effort effort) {
  balance();
  const GlobalIndex collapsed = timers_.time(Phase::refine, [&] {
    const GlobalIndex count = collapse_edges(mesh_, lengths_for(effort).shortest,
                                             lengths_for(effort).longest, quality_targets<D>.floor);
    if (count > 0) pack(mesh_);
    return count;
  });
  round_.collapsed += collapsed;
  if (collapsed > 0) optimise(Effort::light);
}

template <int D>
bool Remesher<D>::is_nearly_fine_enough() {
  return timers_.time(Phase::refine, [&] {
    const double limit = lengths_for(Effort::light).longest;
    const double longest = longest_edge(mesh_);
    if (longest > 2 * limit || longest <= limit) return longest <= limit;
    const double cells = load_of(converted<double>(remesher_label, count_children(mesh_, limit)));
    return mesh_.comm().sum(cells) < 1.1 * static_cast<double>(mesh_.global_cells);
  });
}

template <int D>
RemeshRound Remesher<D>::end_round() {
  timers_.time(Phase::output, [&] {
    round_.cells = mesh_.global_cells;
    round_.worst_quality = worst_quality(mesh_);
    round_.off_shape = count_off_shape(mesh_, shapes_);
    round_.imbalance = imbalance(mesh_.comm(), mesh_.owned_cells);
  });
  return std::exchange(round_, {});
}

template class Remesher<2>;
template class Remesher<3>;

}  // namespace coppice::detail
