// The input mesh: checked, put in a canonical order, and held whole on the host of every rank.
#pragma once

#include <coppice/kernels/core/warning.hpp>

#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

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

/// The vertices, and in 3-D the edges, that have tags.
struct TaggedEntities {
  /// Those of one dimension that have the same tags.
  struct Class {
    int dimension;
    std::vector<int> tags;
  };
  struct Entity {
    std::array<std::int32_t, 2> ends;  ///< Ascending. A point has its vertex twice.
    std::int32_t kind;                 ///< A position in `classes`.
  };

  std::vector<Class> classes;
  std::vector<Entity> entities;                     ///< In the order of their ends.
  std::array<std::map<int, std::string>, 2> names;  ///< By dimension.
};

/// The facets that have the same tags and lie alike: all on the boundary, or all inside.
struct FacetClass {
  std::vector<int> tags;
  bool on_boundary = true;
};

/// Cells that hang together through shared vertices.
struct MeshPiece {
  std::array<double, 3> inner_point;
  std::int32_t vertex;  ///< One of its own.
  std::set<std::int32_t> facet_classes;
  std::set<std::int32_t> entity_classes{};  ///< See TaggedEntities.
};

/// Cells that hang together through shared facets, and so have no hinge.
struct MeshBody {
  /// The sum of p p^T over the corners of some facets, where p is (position - inner_point, 1).
  using Moments = std::array<std::array<double, 4>, 4>;

  std::array<double, 3> inner_point;
  std::map<std::int32_t, Moments> facet_moments;     ///< By facet class.
  std::map<std::int32_t, Moments> entity_moments{};  ///< The same for TaggedEntities.
};

/// Cells of one region that hang together through shared facets.
struct MeshBlock {
  std::int32_t region;
  std::int32_t cell;            ///< One of its own,
  std::array<double, 3> place;  ///< and that one's centroid.
  std::set<std::int32_t> facet_classes;
  std::set<std::int32_t> neighbours;  ///< The blocks that it shares a facet with.
  std::set<std::int32_t> entity_classes{};
};

namespace detail {
struct WithoutWarnings {};
}  // namespace detail

struct CoarseMesh {
  /// Drops unused points, merges repeated cells, and orders the cells along a Hilbert curve.
  /// Throws Error for a cell of no measure, cells that overlap or do not share whole facets, a
  /// curved cell that folds over, or triangles that form a surface in 3-D.
  explicit CoarseMesh(const MeshInput& input);

  /// The same, without the search for what deserves a warning.
  CoarseMesh(const MeshInput& input, detail::WithoutWarnings /*tag*/);

  [[nodiscard]] std::int32_t cell_count() const {
    return static_cast<std::int32_t>(cell_region.size());
  }
  [[nodiscard]] std::int32_t vertex_count() const {
    return static_cast<std::int32_t>(points.size());
  }

  std::string source;
  int dimension;
  std::vector<std::array<double, 3>> points;  ///< In 2-D, z is 0.
  std::vector<std::int32_t> cells;            ///< dimension + 1 vertices for each.
  std::vector<std::int32_t> cell_listing;     ///< Where each first stands among the input's cells.

  /// That of the curved cells' maps, or 1 if there are none.
  int order = 1;
  /// For each cell its row in `curves`, or -1 if it is straight. Empty at order 1.
  std::vector<std::int32_t> cell_curves;
  /// A row has the `dimension` coordinates of each node's offset; see CellMap.
  std::vector<double> curves;

  /// A region is the set of cells with the same tags.
  std::vector<std::vector<int>> regions;
  std::vector<std::int32_t> cell_region;

  std::vector<FacetClass> facet_classes;
  /// dimension + 1 classes for each cell; -1 for an inner facet without a tag.
  std::vector<std::int32_t> cell_facet_classes;

  std::vector<MeshPiece> pieces;
  std::vector<std::int32_t> cell_piece;
  std::vector<MeshBody> bodies;

  std::map<int, std::string> region_names;
  std::map<int, std::string> boundary_names;

  /// Things in the input that were passed over, to be shown to the user.
  std::vector<std::string> notices;

  std::vector<MeshBlock> blocks;
  std::vector<std::int32_t> cell_block;

  /// Signs that the input is not the domain that was meant.
  std::vector<Warning> warnings;
  /// The names, or else the numbers, of the groups of points or curves that lie on no cell.
  std::vector<std::string> unused_groups;

  TaggedEntities tagged;
};

}  // namespace coppice
