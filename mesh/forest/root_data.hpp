// What a rank knows of the roots that it holds, besides their cells.
#pragma once

#include <coppice/mesh/forest/trees.hpp>
#include <coppice/mesh/input/cell_map.hpp>

#include <optional>

namespace coppice::detail {

struct CoarseVertex {
  Index number;  ///< In the whole coarse mesh.
  int home;      ///< A rank near it, where ranks that do not know each other can meet.
};

template <int D>
struct RootData {
  bool are_all = true;  ///< Whether every rank holds all roots.
  RootTags<D> tags{};
  Curves<D> curves{};
  Array<Index> listings{};  ///< See CoarseMesh::cell_listing.
  Array<CoarseVertex> vertices{};
};

struct RootPlace {
  Index place;  ///< The number of roots before it.
  int group;
};

/// An order of the roots other than the stored one. They are divided into a sequence of groups, and
/// keep the stored order within each.
struct RootOrder {
  int groups = 0;  ///< If there are none, it is the stored order.
  Array<RootPlace> places{};
};

/// The order by the coarse mesh's graph, once a partitioner has found it.
struct GraphOrder {
  std::optional<RootOrder> order;
  bool is_sliced = false;  ///< Whether a rank has the places of an even slice of the roots, or all.
};

/// Trees that are not refined.
template <int D>
struct Roots {
  Trees<D> trees;
  RootData<D> data;
};

/// Gives the trees one leaf for each root.
template <int D>
void set_leaves_to_roots(Trees<D>& trees) {
  const Array<Root<D>> roots = trees.roots;
  const auto corners = trees.corners =
      allocate<Simplex<D>>("coppice::mesh::corners", length(roots));
  const auto origins = trees.origins = allocate<Origin>("coppice::mesh::origins", length(roots));
  trees.leaf_to_node = tabulate<Index>(
      "coppice::mesh::leaf_to_node", length(roots), KOKKOS_LAMBDA(Index root) {
        corners(root) = roots(root).corners;
        origins(root) = roots(root).origin;
        return root;
      });
  trees.branches = {};
  trees.coarse_vertices = length(trees.vertices);
}

}  // namespace coppice::detail
