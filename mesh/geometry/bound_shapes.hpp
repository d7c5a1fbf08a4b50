// The shapes of curved boundaries, with their names resolved against a mesh.
#pragma once

#include <coppice/kernels/formula/formula_list.hpp>
#include <coppice/kernels/formula/formula_table.hpp>
#include <coppice/mesh/input/mesh_metadata.hpp>

namespace coppice::detail {

/// A boundary that a problem names.
struct NamedShape {
  /// A physical name or number, or "all" for every boundary facet that no other entry names.
  std::string name;
  std::optional<Formulas> shape;  ///< If unset, the boundary is straight.
  std::string place;
};

struct FacetShape {
  Index shape = none;  ///< Its position in the formula table.
  bool on_boundary = false;
};

/// What kernels read.
struct ShapeData {
  FormulaTable formulas;
  Array<FacetShape> facets;  ///< By MeshMetadata::facet_classes.
};

struct BoundShapes {
  /// Where entries overlap, the later shape wins. Throws Error for a name that the mesh lacks, or a
  /// shape that is not one formula with a gradient.
  BoundShapes(const std::vector<NamedShape>& boundaries, const MeshMetadata& mesh,
              std::string problem_place);

  ShapeData data;
  std::vector<Formula> formulas;
  std::string place;        ///< Starts messages about all of them.
  bool has_shapes = false;  ///< Whether any facet has one.
};

}  // namespace coppice::detail
