// The input mesh as one process holds it whole: checked, and put in a canonical order.
#pragma once

#include <coppice/mesh/input/mesh_metadata.hpp>

namespace coppice {

/// The physical groups of points, or of curves in 3-D, as a file or a caller gives them.
struct GroupInput {
  /// Positions in MeshInput::points: one for each point, or two for each edge of a curve. Each is
  /// listed once for each of its tags.
  std::vector<std::int32_t> vertices;
  std::vector<int> tags;
  std::map<int, std::string> names;
};

/// A mesh as a file or a caller gives it, in any order and orientation.
struct MeshInput {
  std::string source = "mesh";  ///< Starts every message.
  int dimension = 2;
  std::vector<std::array<double, 3>> points;  ///< In 2-D, z must be the same for all.
  /// dimension + 1 positions in `points` for each cell. A cell is listed once for each tag.
  std::vector<std::int32_t> cells;
  std::vector<int> cell_tags;  ///< 0 for no tag. Empty if no cell has one.
  /// `dimension` positions for each tagged facet, on the boundary or inside.
  std::vector<std::int32_t> facets;
  std::vector<int> facet_tags;
  std::map<int, std::string> region_names;
  std::map<int, std::string> boundary_names;

  /// Above 1, the cells are curved: each is the image of the polynomial map of this degree that
  /// takes its Lagrange nodes to `nodes`.
  int order = 1;
  /// For each cell as it is listed, a position in `points` for each node, in the order of
  /// `for_nodes`. With -1, a node lies where the edges around it imply.
  std::vector<std::int32_t> nodes{};

  GroupInput point_groups{};
  GroupInput curve_groups{};  ///< In 2-D, curves are facets.
};

/// Making one needs neither MPI nor Kokkos. For a large mesh, see DistributedMesh.
struct CoarseMesh : MeshMetadata {
  /// Drops unused points, merges repeated cells, and orders the cells along a Hilbert curve.
  /// Throws Error for a cell of no measure, cells that overlap or do not share whole facets, a
  /// curved cell that folds over, or triangles that form a surface in 3-D.
  explicit CoarseMesh(const MeshInput& input);

  [[nodiscard]] std::int32_t cell_count() const {
    return static_cast<std::int32_t>(cell_region.size());
  }
  [[nodiscard]] std::int32_t vertex_count() const {
    return static_cast<std::int32_t>(points.size());
  }

  std::vector<std::array<double, 3>> points;  ///< In 2-D, z is 0.
  std::vector<std::int32_t> cells;            ///< dimension + 1 vertices for each.
  std::vector<std::int32_t> cell_listing;     ///< Where each first stands among the input's cells.

  /// For each cell its row in `curves`, or -1 if it is straight. Empty at order 1.
  std::vector<std::int32_t> cell_curves;
  /// A row has the `dimension` coordinates of each node's offset; see CellMap.
  std::vector<double> curves;

  /// dimension + 1 classes for each cell; -1 for an inner facet without a tag.
  std::vector<std::int32_t> cell_facet_classes;
  std::vector<std::int32_t> cell_region;
  std::vector<std::int32_t> cell_piece;
  std::vector<std::int32_t> cell_block;

 protected:
  explicit CoarseMesh(MeshMetadata metadata) : MeshMetadata(std::move(metadata)) {}
};

}  // namespace coppice
