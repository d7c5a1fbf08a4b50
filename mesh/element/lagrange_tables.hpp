// Tables of the Lagrange polynomials and of Gauss rules, for kernels. Each is made when it is first
// asked for.
#pragma once

#include <coppice/kernels/dense/table.hpp>
#include <coppice/mesh/element/entities.hpp>

#include <map>

namespace coppice::detail {

/// What make() returned when this call was first reached with that key.
template <class Make>
const auto& made_once(int key, const Make& make) {
  static std::map<int, decltype(make())> made;
  const auto found = made.find(key);
  return found != made.end() ? found->second : made.emplace(key, make()).first->second;
}

/// Where the nodes of a cell with sorted corners stand among those of the cell as it is.
struct NodeOrders {
  const std::uint16_t* positions;
  int size;

  KOKKOS_FORCEINLINE_FUNCTION const std::uint16_t* operator[](CornerOrder order) const {
    return positions + order.code * size;
  }
};

template <int D>
NodeOrders node_orders(int degree);

/// The positions of the nodes, in the order of an EntityLayout.
template <int D>
std::vector<int> nodes_by_entity(int degree);

/// From values at the nodes to derivatives there: along the edge from corner 0 to corner 1 at all
/// nodes, then along that to corner 2, and so on.
template <int D>
Table lagrange_slopes(int degree);

/// A Gauss rule with so many points in each direction. A row has the barycentric coordinates, and
/// then the weight.
template <int D>
Table gauss_table(int count);

/// Column i has the values at the nodes of the hierarchical function of node i's entity that is 1
/// there, and 0 at the entity's other nodes. It extends what an edge or face has into the cell so
/// smoothly that no order of approximation is lost.
template <int D>
HostMatrix entity_extension(int degree);

}  // namespace coppice::detail
