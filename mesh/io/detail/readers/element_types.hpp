// The kinds of elements that files list.
#pragma once

#include <coppice/mesh/io/detail/node_orders.hpp>

#include <cstdint>
#include <optional>

namespace coppice::detail {

struct ElementType {
  int dimension;
  int nodes;                      ///< The corners come first.
  const char* refused = nullptr;  ///< What to call it, if it is no simplex.
  int order = 1;                  ///< Its inner nodes may be missing.
  FileFormat numbering = FileFormat::gmsh;
};

enum class Topology {
  point,
  line,
  triangle,
  tetrahedron,
  quadrilateral,
  hexahedron,
  prism,
  pyramid
};

/// With its nodes in VTK's order, which XDMF, Exodus and Abaqus share. Of a simplex whose nodes are
/// no Lagrange element's, only the corners count. Null if there cannot be so many nodes.
std::optional<ElementType> element_with(Topology topology, std::int64_t nodes);

}  // namespace coppice::detail
