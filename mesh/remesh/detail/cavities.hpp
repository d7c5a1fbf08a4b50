// Passes of operations that each fill a cavity anew.
//
// An operation belongs to a vertex, and its cavity lies in that vertex's star, all of which the
// owner has. The vertices of a pass are an independent set, so no two cavities share a cell. The
// cells of a cavity that were ghosts migrate to the rank that fills it.
#pragma once

#include <coppice/mesh/remesh/detail/independent_set_schedule.hpp>

namespace coppice::detail {

/// What a vertex would do. With no cells `made`, nothing.
template <int D>
struct Plan {
  int made = 0;
  int removed = 0;
  Tuple<Index, 2> partners{};  ///< For the operation's own use.
  bool adds_vertex = false;
  Point<D> point{};  ///< Of that vertex.
};

/// Takes down how one cavity is filled.
template <int D>
struct Filling {
  Simplex<D>* corners;
  CellTags<D>* tags;
  std::uint8_t* is_removed;  ///< For each cell of the star.
  Index new_vertex;          ///< It has a new name and no standing yet.

  KOKKOS_INLINE_FUNCTION void add(const Simplex<D>& cell, const CellTags<D>& own) {
    *corners++ = cell;
    *tags++ = own;
  }
};

/// Gives a new cell the tags of those facets and ridges of an old one that it has too.
template <int D>
KOKKOS_INLINE_FUNCTION void inherit(const FlatCells<D>& mesh, Index old, const Simplex<D>& cell,
                                    CellTags<D>& tags) {
  const CellTags<D>& theirs = mesh.tags(old);
  if (theirs.is_plain()) return;
  int places[D + 1];
  int shared = 0;
  int unshared = D * (D + 1) / 2;  // Becomes the new cell's other corner, if there is one.
  for (int k = 0; k <= D; ++k) {
    places[k] = none;
    for (int j = 0; j <= D; ++j) places[k] = cell[j] == mesh.corners(old)[k] ? j : places[k];
    shared += static_cast<int>(places[k] != none);
    unshared -= max(places[k], 0);
  }
  for (int k = 0; k <= D; ++k) {
    if (shared == D && places[k] == none && theirs.facets[k] != none) {
      tags.facets[unshared] = theirs.facets[k];
    }
    for (int j = 0; D == 3 && j < k; ++j) {
      if (places[j] == none || places[k] == none || !theirs.is_ridge(j, k)) continue;
      tags.ridges |= CellTags<D>::ridge_bits(places[j], places[k], theirs.curve_class(j, k));
    }
  }
}

template <int D>
struct Pass {
  FlatCells<D> mesh;
  Ragged<Incidence> stars;  ///< Of the pending vertices.
  Array<Plan<D>> plans;     ///< By vertex.

  Array<Index> vertices{};           ///< Those that were chosen.
  Array<Index> first_cells{};        ///< Of each of those, among the new cells.
  Array<Index> new_vertices{};       ///< The same, among the mesh's vertices.
  Array<std::uint8_t> is_removed{};  ///< For each entry of the stars.
  Array<Simplex<D>> corners{};       ///< Of the new cells.
  Array<CellTags<D>> tags{};
};

struct PassOptions {
  int most_passes = INT32_MAX;
  bool wakes_corners = false;  ///< Whether the corners of new cells become pending.
  bool sorts_stars = false;    ///< Whether plans depend on the order of a star.
  bool only_moves = false;  ///< Whether a new vertex takes the place, and the standing, of the old.
};

template <int D>
struct PassKernels {
  /// Makes plans, as `settle_vertex` asks for them.
  std::function<void(const Pass<D>&, const Array<std::uint64_t>& states,
                     const Array<Index>& waiting)>
      plan;
  std::function<void(const Pass<D>&)> fill;
  /// If set, it serves where no values need the old cells beside the new. It adds no cell or
  /// vertex, and wakes none.
  std::function<void(const Pass<D>&)> fill_in_place{};
};

/// Starts from the vertices with a flag, and goes on until none is pending. Returns the number of
/// operations on all ranks, and leaves the mesh with gaps. Collective.
template <int D>
GlobalIndex run_passes(FlatMesh<D>& mesh, const Array<std::uint8_t>& flags,
                       const PassOptions& options, const PassKernels<D>& kernels);

template <int D, class Operation>
void plan_cavities(const char* label, const Operation& operation, const Pass<D>& pass,
                   const Array<std::uint64_t>& states, const Array<Index>& waiting) {
  for_each(
      label, length(waiting), KOKKOS_LAMBDA(Index i) {
        prefetch_ahead(pass.mesh, pass.stars, waiting, i);
        settle_vertex(pass.mesh, pass.stars, states, waiting(i), [&](const Star<D>& star) {
          const Plan<D> plan = operation.plan(star);
          if (plan.made > 0) pass.plans(star.vertex) = plan;
          return plan.made > 0;
        });
      });
}

template <int D, class Operation>
void fill_cavities(const Operation& operation, const Pass<D>& pass) {
  for_each(
      "coppice::mesh::fill_cavities", length(pass.vertices), KOKKOS_LAMBDA(Index i) {
        const Index soon = ahead(pass.vertices, i, 2);
        for (Index e = pass.stars.begin(soon); on_host && e < pass.stars.end(soon); ++e) {
          prefetch(&pass.mesh.corners(pass.stars.entries(e).cell()));
          prefetch(&pass.mesh.tags(pass.stars.entries(e).cell()));
        }
        const Index v = pass.vertices(i);
        const Star<D> star(pass.mesh, pass.stars, v);
        Filling<D> filling{&pass.corners(pass.first_cells(i)), &pass.tags(pass.first_cells(i)),
                           &pass.is_removed(pass.stars.begin(v)), pass.new_vertices(i)};
        for (int e = 0; e < star.count; ++e) filling.is_removed[e] = 0;
        operation.fill(star, pass.plans(v), filling);
      });
}

/// `operation` has plan(star) and fill(star, plan, filling), and `label` is that of the first's
/// kernel. Keeps the reference.
template <int D, class Operation>
PassKernels<D> kernels_of(const char* label, const Operation& operation) {
  return {[label, &operation](const Pass<D>& pass, const Array<std::uint64_t>& states,
                              const Array<Index>& waiting) {
            plan_cavities(label, operation, pass, states, waiting);
          },
          [&operation](const Pass<D>& pass) { fill_cavities(operation, pass); }};
}

template <int D, class Operation>
GlobalIndex operate(const char* label, FlatMesh<D>& mesh, const Array<std::uint8_t>& flags,
                    const PassOptions& options, const Operation& operation) {
  return run_passes(mesh, flags, options, kernels_of<D>(label, operation));
}

}  // namespace coppice::detail
