// What the parts of a mesh would hold and send each other if they were ranks. One rank holds the
// whole mesh here, so the parts may be thousands.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/forest/vertex_hierarchy.hpp>

namespace coppice::detail::model {

/// An entity that a part holds, and the finest multigrid level on which it needs it.
struct Holding {
  int part;
  Index entity;
  int reach;
};

/// One item of a message. Those with the same three numbers travel together.
struct Link {
  int from;
  int to;
  int round;
};

/// The messages of one exchange, or of all the rounds of some.
struct Load {
  double messages = 0;
  double items = 0;
  double most_messages = 0;  ///< That any part sends, or receives.
  double most_items = 0;
};

[[nodiscard]] Load tally(const Array<Link>& links, int parts);

/// How many of the entities each part owns.
[[nodiscard]] Array<GlobalIndex> counts_by_part(const Array<int>& owners, int parts);
[[nodiscard]] double greatest(const Array<GlobalIndex>& counts);
[[nodiscard]] double total(const Array<GlobalIndex>& counts);
[[nodiscard]] double busiest_share(const Array<int>& owners, int parts);

/// Each pair of a part and an entity once, with its greatest reach.
[[nodiscard]] Array<Holding> merged(const Array<Holding>& holdings);

/// The vertices, and the ancestors that the coarser levels put in their place.
[[nodiscard]] Array<Holding> with_ancestors(Array<Holding> vertices,
                                            const VertexHierarchy& hierarchy);

/// The parents that a vertex's part does not own, with the level below the vertex as their reach.
[[nodiscard]] Array<Holding> foreign_parents(const Array<int>& owners,
                                             const VertexHierarchy& hierarchy);

/// From the owner to the holder, for each holding of another part's entity.
[[nodiscard]] Array<Link> links_of(const Array<Holding>& holdings, const Array<int>& owners);

struct PartitionCounts {
  int parts;
  Array<int> cell_owners;
  Array<int> vertex_owners;
  Array<Holding> ghost_cells;
  Array<Holding> border_vertices;  ///< The corners of the ghosts, and of the cells beside them.

  template <int D>
  static PartitionCounts of(const Cells<D>& cells, const Array<int>& cell_owners, int parts);
};

/// For each vertex, the finest level that has a row for it, unless the coarsest level is finer.
template <int D>
[[nodiscard]] Array<int> last_levels(const LeafMesh<D>& mesh);

}  // namespace coppice::detail::model
