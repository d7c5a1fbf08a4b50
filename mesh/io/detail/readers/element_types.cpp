#include <coppice/mesh/io/detail/readers/element_types.hpp>

#include <coppice/mesh/element/lattice.hpp>

#include <array>

namespace coppice::detail {

std::optional<ElementType> element_with(Topology topology, std::int64_t nodes) {
  constexpr std::array<ElementType, 8> linear = {{{0, 1},
                                                  {1, 2},
                                                  {2, 3},
                                                  {3, 4},
                                                  {2, 4, "quadrilaterals"},
                                                  {3, 8, "hexahedra"},
                                                  {3, 6, "prisms"},
                                                  {3, 5, "pyramids"}}};
  constexpr int most_nodes = 1331;  // A hexahedron's, at the highest order.
  ElementType type = linear[static_cast<std::size_t>(topology)];
  if (nodes < type.nodes || nodes > (type.dimension == 0 ? 1 : most_nodes)) return std::nullopt;
  type.nodes = static_cast<int>(nodes);
  type.numbering = FileFormat::vtk;
  if (type.dimension == 0 || type.refused != nullptr) return type;
  for (int order = 2; order <= max_polynomial_degree; ++order) {
    if (node_count(type.dimension, order) == nodes) type.order = order;
  }
  return type;
}

}  // namespace coppice::detail
