#include <coppice/partition/balance/generate.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/generate/fitting.hpp>
#include <coppice/mesh/generate/octree.hpp>
#include <coppice/mesh/remesh/to_coarse_mesh.hpp>
#include <coppice/partition/balance/remesher.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

// With the ordering and the optimising that follow.
constexpr double generator_bytes_per_cell = 400;

template <int D>
LeafMesh<D> octree_of(const DistributedMesh& roots, const MeshRecipe& recipe,
                      const BalanceOptions& limits, Timers& timers) {
  Forest<D> forest = timers.time(Phase::refine, [&] { return Forest<D>(roots); });
  BalanceOptions options;
  options.root_order = RootOrdering::hilbert;  // Which suits octants.
  options.limit = limits.limit;
  options.max_memory = limits.max_memory;
  Balancer<D> balancer(options);
  balancer.expect_bytes_per_cell(generator_bytes_per_cell);
  for (Fields nothing;;) {
    const Marks marks =
        timers.time(Phase::refine, [&] { return mark_large_octants(forest, recipe); });
    if (!has_positive(forest.comm(), "coppice::mesh::octants", marks)) break;
    balancer.refine(forest, marks, false, nothing, timers);
  }
  return timers.time(Phase::refine, [&] { return make_leaf_mesh(forest); });
}

template <int D>
DistributedMesh with_poor_cells_fixed(std::optional<DistributedMesh> fitted,
                                      const MeshRecipe& recipe, const BalanceOptions& balance,
                                      Timers& timers) {
  const MeshMetadata metadata = fitted.value().metadata();
  RemeshOptions options;
  options.balance = balance;
  std::vector<NamedShape> surface;
  if (recipe.inside && recipe.inside->has_gradient() &&
      metadata.boundary_names.count(recipe.surface_tag()) > 0)
    surface.push_back({"surface", *recipe.inside, recipe.inside->place()});
  const BoundShapes shapes(surface, metadata, recipe.source);
  MemoryForecast memory(generator_bytes_per_cell, balance.max_memory);
  Remesher<D> remesher = timers.time(Phase::refine, [&] {
    const LeafMesh<D> mesh = make_leaf_mesh(Forest<D>(std::exchange(fitted, std::nullopt).value()));
    return Remesher<D>(mesh, {}, shapes, options, memory, timers);
  });
  remesher.optimise(Effort::repairing);
  const double worst = remesher.end_round().worst_quality;
  MeshShare share = timers.time(Phase::refine, [&] { return to_mesh_share(remesher.mesh()); });
  if (worst < fair_quality) {
    share.notices.push_back(
        fmt::format("{}: the worst cell has a mean ratio of {:.2g}; the domain may have a sharp "
                    "angle there, or a feature that is much thinner than the size",
                    recipe.source, worst));
  }
  return {remesher.mesh().comm(), std::move(share)};
}

template <int D>
DistributedMesh generated(const DistributedMesh& roots, const MeshRecipe& recipe,
                          const BalanceOptions& balance, Timers& timers) {
  MeshSlice slice;
  {
    const LeafMesh<D> octree = octree_of<D>(roots, recipe, balance, timers);
    slice = timers.time(Phase::refine, [&] { return fit_to_surface(octree, recipe); });
  }
  DistributedMesh fitted = timers.time(
      Phase::refine, [&] { return fitted_mesh(roots.comm(), std::move(slice), recipe); });
  return recipe.inside ? with_poor_cells_fixed<D>(std::move(fitted), recipe, balance, timers)
                       : fitted;
}

}  // namespace
}  // namespace detail

DistributedMesh generate_mesh(const Communicator& comm, const MeshRecipe& recipe, Timers& timers,
                              const BalanceOptions& balance) {
  const DistributedMesh roots =
      timers.time(Phase::refine, [&] { return detail::root_octants(comm, recipe); });
  return (recipe.dimension() == 2 ? detail::generated<2> : detail::generated<3>)(roots, recipe,
                                                                                 balance, timers);
}

}  // namespace coppice
