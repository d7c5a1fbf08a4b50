#include <coppice/mesh/detail/flat/cavities.hpp>

#include <coppice/kernels/colouring.hpp>
#include <coppice/mesh/detail/flat/classification.hpp>
#include <coppice/mesh/detail/flat/projection.hpp>
#include <coppice/mesh/detail/flat/sharing.hpp>

namespace coppice::detail {
namespace {

constexpr const char* label = "coppice::mesh::cavities";

// Vertices that share a cell.
template <int D>
struct StarGraph {
  Array<Simplex<D>> corners;
  Ragged<Incidence> stars;

  template <class Test>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool any_neighbour(Index v, const Test& test) const {
    for (Index e = stars.begin(v), end = stars.end(v); e < end; ++e) {
      int found = 0;
      for (int k = 0; k <= D; ++k)
        found |= static_cast<int>(test(corners(stars.entries(e).cell())[k]));
      if (found != 0) return true;
    }
    return false;
  }
};

template <int D>
void block_neighbours(const Pass<D>& pass, const Array<std::uint64_t>& turns,
                      const Array<Index>& vertices) {
  const StarGraph<D> graph{pass.mesh.corners, pass.stars};
  for_each(
      "coppice::mesh::block_neighbours", length(vertices), KOKKOS_LAMBDA(Index i) {
        if (turns(vertices(i)) != Turn::chosen) return;
        static_cast<void>(graph.any_neighbour(vertices(i), [&](Index other) {
          if (turns(other) >= Turn::least_priority) turns(other) = Turn::blocked;
          return false;
        }));
      });
}

// Those with no plan become idle. The others are chosen if it is their turn.
template <int D>
void settle(const Array<Plan<D>>& plans, const Array<std::uint64_t>& turns,
            const Array<Index>& vertices, bool is_their_turn) {
  for_each(
      label, length(vertices), KOKKOS_LAMBDA(Index i) {
        const Index v = vertices(i);
        turns(v) = plans(v).made == 0 ? Turn::idle : is_their_turn ? Turn::chosen : turns(v);
      });
}

// A maximal independent set of the pending vertices that have a plan. Those that it blocks stay
// pending.
template <int D>
Array<Index> choose(FlatMesh<D>& flat, const Pass<D>& pass, const Array<std::uint8_t>& flags,
                    bool is_hopeful, const PassKernels<D>& kernels) {
  const Array<Site<D>> sites = pass.mesh.sites;
  const int rank = pass.mesh.rank;
  const Array<std::uint64_t> turns = draw_turns(flat, flags);
  const auto is_waiting = KOKKOS_LAMBDA(Index v) {
    return turns(v) >= Turn::least_priority;
  };
  const Array<Index> candidates = select(
      label, length(sites),
      KOKKOS_LAMBDA(Index v) { return flags(v) != 0 && sites(v).owner == rank; });
  Array<Index> waiting = candidates;
  if (!is_hopeful) {
    kernels.plan(pass, waiting);
    settle(pass.plans, turns, waiting, false);
    flat.vertex_halo.update(turns);
    waiting = filter(label, waiting, is_waiting);
  }
  while (flat.comm().any(length(waiting) > 0)) {
    const Array<Index> leaders = whose_turn(pass.mesh, pass.stars, turns, waiting);
    if (is_hopeful) kernels.plan(pass, leaders);
    settle(pass.plans, turns, leaders, true);
    flat.vertex_halo.update(turns);
    block_neighbours(pass, turns, leaders);
    block_neighbours(pass, turns, flat.vertex_halo.targets());
    flat.vertex_halo.update(turns);
    waiting = filter(label, waiting, is_waiting);
  }
  for_each(
      label, length(sites),
      KOKKOS_LAMBDA(Index v) { sites(v).is_pending = turns(v) == Turn::blocked; });
  return filter(
      label, candidates, KOKKOS_LAMBDA(Index v) { return turns(v) == Turn::chosen; });
}

// Makes the new vertices, and room for the new cells. Returns where those of each cavity go that
// find no place in it.
template <int D>
Array<Index> prepare(FlatMesh<D>& flat, Pass<D>& pass) {
  const Array<Index> vertices = pass.vertices;
  const Array<Plan<D>> plans = pass.plans;
  const Index count = length(vertices);
  const auto made = offsets_of(
      label, count, KOKKOS_LAMBDA(Index i) { return plans(vertices(i)).made; });
  const auto added = offsets_of(
      label, count, KOKKOS_LAMBDA(Index i) { return plans(vertices(i)).adds_vertex ? 1 : 0; });
  const auto extra = offsets_of(
      label, count, KOKKOS_LAMBDA(Index i) {
        return max(0, plans(vertices(i)).made - plans(vertices(i)).removed);
      });
  const Index old_vertices = pass.mesh.vertex_count();
  const Index old_cells = pass.mesh.cell_count();
  check_local_count(4LL * (GlobalIndex{old_cells} + extra.second), "corners of cells");
  flat.resize(old_vertices + added.second, old_cells + extra.second);
  const FlatCells<D> mesh = pass.mesh = flat.cells();
  const std::uint64_t seed = flat.next_seed();
  const Array<Index> vertices_before = added.first;
  Array<Index> cells_before = extra.first;
  pass.new_vertices = tabulate<Index>(
      label, count, KOKKOS_LAMBDA(Index i) {
        cells_before(i) += old_cells;
        if (!plans(vertices(i)).adds_vertex) return Index{none};
        const Index v = old_vertices + vertices_before(i);
        mesh.spots(v).point = plans(vertices(i)).point;
        mesh.sites(v) = Site<D>::fresh(mix(mesh.name(vertices(i)) + seed), mesh.rank);
        return v;
      });
  pass.first_cells = made.first;
  pass.is_removed = allocate<std::uint8_t>(label, pass.stars.entries.extent(0));
  pass.corners = allocate<Simplex<D>>(label, made.second);
  pass.tags = allocate<CellTags<D>>(label, made.second);
  return cells_before;
}

template <int D>
void replace_cells(const Pass<D>& pass, const Array<Index>& spare_cells,
                   const Array<double>& values, bool wakes_corners) {
  const FlatCells<D> mesh = pass.mesh;
  for_each(
      "coppice::mesh::replace_cells", length(pass.vertices), KOKKOS_LAMBDA(Index i) {
        Index next = pass.first_cells(i);
        const Index end = pass.first_cells(i + 1);
        const auto put = [&](Index cell) {
          mesh.corners(cell) = pass.corners(next);
          mesh.tags(cell) = pass.tags(next);
          mesh.tags(cell).is_ghost = false;
          for (int c = 0; c < mesh.cell_width(); ++c) {
            mesh.cell_values(cell)[c] = values(GlobalIndex{next} * mesh.cell_width() + c);
          }
          for (int k = 0; k <= D && wakes_corners; ++k)
            mesh.sites(pass.corners(next)[k]).is_pending = true;
        };
        const Index v = pass.vertices(i);
        for (Index e = pass.stars.begin(v); e < pass.stars.end(v); ++e) {
          if (pass.is_removed(e) == 0) continue;
          const Index cell = pass.stars.entries(e).cell();
          if (next < end) {
            put(cell);
            ++next;
          } else {
            mesh.corners(cell)[0] = none;
          }
        }
        for (Index cell = spare_cells(i); next < end; ++cell, ++next) put(cell);
      });
}

template <int D>
Array<std::uint8_t> pending_flags(const Array<Site<D>>& sites) {
  return tabulate<std::uint8_t>(
      label, length(sites), KOKKOS_LAMBDA(Index v) { return sites(v).is_pending; });
}

}  // namespace

template <int D>
Array<std::uint64_t> draw_turns(FlatMesh<D>& mesh, const Array<std::uint8_t>& flags) {
  const Array<Site<D>> sites = mesh.cells().sites;
  const std::uint64_t seed = mesh.next_seed();
  return tabulate<std::uint64_t>(
      label, length(flags), KOKKOS_LAMBDA(Index v) {
        return flags(v) == 0 ? Turn::idle : mix(sites(v).name ^ seed) | Turn::least_priority;
      });
}

template <int D>
Array<Index> whose_turn(const FlatCells<D>& mesh, const Ragged<Incidence>& stars,
                        const Array<std::uint64_t>& turns, const Array<Index>& waiting) {
  return independent_set(StarGraph<D>{mesh.corners, stars}, turns, waiting);
}

template <int D>
GlobalIndex run_passes(FlatMesh<D>& mesh, const Array<std::uint8_t>& flags,
                       const PassOptions& options, const PassKernels<D>& kernels) {
  GlobalIndex done = 0;
  for (int count = 0; count < options.most_passes; ++count) {
    const Array<std::uint8_t> pending = count == 0 ? flags : pending_flags(mesh.cells().sites);
    Pass<D> pass{mesh.cells(), stars_at(mesh.cells(), pending),
                 allocate<Plan<D>>(label, pending.extent(0))};
    if (options.sorts_stars || pass.mesh.cell_width() > 0) sort_stars(pass.mesh, pass.stars);
    pass.vertices = choose(mesh, pass, pending, options.is_hopeful, kernels);
    const Index old_vertices = pass.mesh.vertex_count();
    const Array<Index> spare_cells = prepare(mesh, pass);
    std::vector<GlobalIndex> sums = {length(pass.vertices),
                                     pass.mesh.vertex_count() - old_vertices};
    mesh.comm().reduce(sums, MPI_SUM);
    if (sums[0] == 0) break;
    done += sums[0];
    kernels.fill(pass);
    interpolate_new_vertices(pass);
    replace_cells(pass, spare_cells, project_on_new_cells(pass), options.wakes_corners);
    take_over_cavities(mesh);
    if (sums[1] > 0 && !options.only_moves) classify_new(mesh);
  }
  return done;
}

#define INSTANTIATE(D)                                                                          \
  template Array<std::uint64_t> draw_turns(FlatMesh<D>&, const Array<std::uint8_t>&);           \
  template Array<Index> whose_turn(const FlatCells<D>&, const Ragged<Incidence>&,               \
                                   const Array<std::uint64_t>&, const Array<Index>&);           \
  template GlobalIndex run_passes(FlatMesh<D>&, const Array<std::uint8_t>&, const PassOptions&, \
                                  const PassKernels<D>&);
INSTANTIATE(2)
INSTANTIATE(3)

}  // namespace coppice::detail
