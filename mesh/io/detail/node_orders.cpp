// Both formats list the corners, the nodes inside each edge, and then those inside each face and
// the cell as elements of a lower order. They differ in the edges and faces of a tetrahedron.
#include <coppice/mesh/io/detail/node_orders.hpp>

#include <coppice/mesh/element/lattice.hpp>

#include <array>

namespace coppice::detail {
namespace {

using CornerList = std::vector<int>;

// The edges and faces, by positions among the simplex's corners.
std::vector<CornerList> boundary_entities(FileFormat format, std::size_t corners) {
  if (corners == 2) return {};
  if (corners == 3) return {{0, 1}, {1, 2}, {2, 0}};
  if (format == FileFormat::gmsh) {
    return {{0, 1}, {1, 2},    {2, 0},    {3, 0},    {3, 2},
            {3, 1}, {0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}};
  }
  return {{0, 1}, {1, 2},    {2, 0},    {0, 3},    {1, 3},
          {2, 3}, {0, 1, 3}, {2, 3, 1}, {0, 3, 2}, {0, 2, 1}};
}

struct NodeLister {
  FileFormat format;
  std::vector<NodeIndex<3>> indices;

  // `base` is added to the indices of the simplex of this order that has these corners.
  // NOLINTNEXTLINE(misc-no-recursion): as the formats are defined
  void add_simplex(const CornerList& corners, int order, const NodeIndex<3>& base) {
    if (order == 0) indices.push_back(base);
    if (order <= 0) return;
    for (const int corner : corners) indices.emplace_back(base)[corner] += order;
    for (CornerList entity : boundary_entities(format, corners.size())) {
      for (int& corner : entity) corner = corners[corner];
      add_interior(entity, order, base);
    }
    add_interior(corners, order, base);
  }

  // NOLINTNEXTLINE(misc-no-recursion)
  void add_interior(const CornerList& corners, int order, NodeIndex<3> base) {
    if (corners.size() > 2) {
      for (const int corner : corners) ++base[corner];
      return add_simplex(corners, order - static_cast<int>(corners.size()), base);
    }
    for (int i = 1; i < order; ++i) {
      NodeIndex<3>& index = indices.emplace_back(base);
      index[corners[0]] += order - i;
      index[corners[1]] += i;
    }
  }
};

}  // namespace

std::vector<int> listed_nodes(FileFormat format, int dimension, int order) {
  CornerList corners = {0, 1, 2, 3};
  corners.resize(dimension + 1);
  NodeLister lister{format, {}};
  lister.add_simplex(corners, order, {});
  std::vector<int> positions;
  for (const auto& index : lister.indices) positions.push_back(node_position<3>(order, index));
  return positions;
}

int gmsh_type(int dimension, int order) {
  constexpr std::array<std::array<int, max_polynomial_degree>, 3> types = {
      {{1, 8, 26, 27, 28, 62, 63, 64, 65, 66},
       {2, 9, 21, 23, 25, 42, 43, 44, 45, 46},
       {4, 11, 29, 30, 31, 71, 72, 73, 74, 75}}};
  return types[dimension - 1][order - 1];
}

}  // namespace coppice::detail
