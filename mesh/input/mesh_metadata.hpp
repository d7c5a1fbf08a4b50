// What every rank knows of an input mesh, whichever of its cells the rank holds.
#pragma once

#include <coppice/kernels/core/warning.hpp>

#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace coppice {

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
  std::vector<Entity> entities;                                ///< In the order of their ends.
  std::array<std::map<int, std::string>, 2> names;             ///< By dimension.
  std::vector<std::array<std::array<double, 3>, 2>> places{};  ///< Of each entity's ends.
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
  std::int32_t piece = 0;
};

/// Cells and vertices have their numbers in the whole mesh here.
struct MeshMetadata {
  std::string source;
  int dimension = 2;
  /// That of the curved cells' maps, or 1 if there are none.
  int order = 1;

  std::int32_t global_cells = 0;
  std::int32_t global_vertices = 0;
  std::int32_t curved_cells = 0;

  /// The corners of the box around the vertices.
  std::array<double, 3> lowest{};
  std::array<double, 3> highest{};
  /// The vertices are sorted by position, so these two are far apart.
  std::array<double, 3> first_point{};
  std::array<double, 3> last_point{};

  /// A region is the set of cells with the same tags.
  std::vector<std::vector<int>> regions;
  std::vector<FacetClass> facet_classes;
  std::vector<std::array<double, 3>> facet_places;  ///< The centre of one facet of each class.
  TaggedEntities tagged;

  std::vector<MeshPiece> pieces;
  std::vector<MeshBody> bodies;
  std::vector<MeshBlock> blocks;

  std::map<int, std::string> region_names;
  std::map<int, std::string> boundary_names;

  /// Things in the input that were passed over, to be shown to the user.
  std::vector<std::string> notices;
  /// Signs that the input is not the domain that was meant.
  std::vector<Warning> warnings;
  /// The names, or else the numbers, of the groups of points or curves that lie on no cell.
  std::vector<std::string> unused_groups;

  /// The distance from the first vertex to the last.
  [[nodiscard]] double span() const;
};

}  // namespace coppice
