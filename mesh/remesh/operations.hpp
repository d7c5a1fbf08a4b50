// The operations on a flat mesh. None inverts a cell, or changes what a vertex lies on. Lengths are
// ratios to the size, and qualities are mean ratios.
//
// Each is collective, and returns how often it was done on all ranks. All but the splitting leave
// gaps; see `pack`.
#pragma once

#include <coppice/mesh/remesh/flat_mesh.hpp>

namespace coppice::detail {

/// Collapses edges below `shortest` onto one of their ends. That makes no edge above `longest`, and
/// no cell below `quality`, unless that was poor before and the cavity had a worse one.
template <int D>
GlobalIndex collapse_edges(FlatMesh<D>& mesh, double shortest, double longest, double quality);

/// Swaps edges and facets of cells below `quality`, where that raises the worst of a cavity. That
/// makes no edge above `longest`, unless it removes a longer one. A vertex starts at most one swap.
template <int D>
GlobalIndex swap_edges(FlatMesh<D>& mesh, double quality, double longest, int most_passes);

/// The same by collapsing an edge, or splitting it with a vertex that may then leave it.
template <int D>
GlobalIndex repair_cells(FlatMesh<D>& mesh, double quality, double longest, int most_passes);

/// Moves the corners of cells below `quality`, one after another, so many times.
template <int D>
GlobalIndex smooth_vertices(FlatMesh<D>& mesh, double quality, int sweeps);

/// For each owned cell of a packed mesh, the cells that `split_edges` would make of it. Not
/// collective.
template <int D>
Array<Index> count_children(const FlatMesh<D>& mesh, double longest, bool over_refines = false);

/// Halves all edges above `longest` in a packed mesh, as if one by one from the longest down. So
/// each cell finds its own children, and no two conflict. It takes what `count_children` gives.
/// Over-refinement also halves the edges of a cell that are longer than all its marked ones.
template <int D>
GlobalIndex split_edges(FlatMesh<D>& mesh, double longest, const Array<Index>& counts,
                        bool over_refines = false);

}  // namespace coppice::detail
