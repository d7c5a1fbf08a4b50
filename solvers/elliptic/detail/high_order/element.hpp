// The reference element of one degree, as tables for kernels.
//
// There is a basis function for each Lagrange node, in the order of an EntityLayout. On the
// equilateral cell, the functions of each vertex, edge and face are orthogonal in energy to those
// of all entities that contain it, and to each other: Sherwin and Casarin's low-energy basis. That
// makes the diagonal a good smoother. The coefficient of a vertex is the value there.
//
// Functions and their derivatives are also held as modes: coefficients of orthonormal polynomials.
// A slope is a derivative along an edge from corner 0.
#pragma once

#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>

namespace coppice::detail {

// The hierarchical estimator goes one degree above the solution's.
template <int D>
constexpr int most_nodes = node_count(D, AdaptOptions::most_degree(D) + 1);
template <int D>
constexpr int most_slope_modes = node_count(D, AdaptOptions::most_degree(D));
template <int D>
constexpr int most_facet_nodes = node_count(D - 1, AdaptOptions::most_degree(D) + 1);

template <int D>
constexpr int most_facet_points = D == 2 ? AdaptOptions::most_degree(D) + 3
                                         : (AdaptOptions::most_degree(D) + 2) *
                                               (AdaptOptions::most_degree(D) + 2);

/// The points in each direction. There are more than functions, so that the estimator sees what a
/// projection misses.
template <int D>
constexpr int facet_rule_size(int degree) {
  return degree + (D == 2 ? 2 : 1);
}

/// What the cell's functions are on a facet: the same on each, since the corners keep their order.
struct FacetElement {
  int size;                    ///< The functions that do not vanish there.
  const std::uint8_t* places;  ///< For each facet, their places in the cell.
  Table points;   ///< Of a Gauss rule: a row has the barycentric coordinates, and then the weight.
  Table values;   ///< Of the functions at those.
  Table modes;    ///< Of one degree less, at those.
  Table project;  ///< From values at those to the coefficients of their projection.
};

/// The slopes at half the cost. Exchanging corners 0 and 1 leaves each function as it is, negates
/// it, or exchanges it with a partner. So the even and the odd part of a function can be treated
/// apart. Slopes 2 to D start from the middle of that edge here, which makes them even.
struct EvenOdd {
  int pairs;
  int even_modes;
  /// The places of the functions that have a partner, of the other even ones, of those partners,
  /// and of the odd ones.
  const std::uint8_t* places;
  /// From the even part to the odd modes of slope 1, and then the even modes of each other slope.
  /// For the odd part it is the other way round.
  Table slopes[2];
  Table slopes_transposed[2];
};

/// EvenOdd::places on the host.
template <int D>
std::vector<std::uint8_t> even_odd_places(int degree);

template <int D>
struct Element {
  int degree;
  int size;         ///< Of the basis.
  int slope_modes;  ///< Those of one degree less.
  int trace_modes;  ///< The same on a facet.
  Table values;     ///< From coefficients to modes.
  Table values_transposed;
  Table slopes;  ///< From coefficients to the modes of each slope in turn.
  Table slopes_transposed;
  // A flux is given by its products with the gradients of the coordinates 1 to D, times the
  // measure.
  Table divergence;  ///< From the modes of those to the divergence's, times the measure.
  Table traces;      ///< From the same to the outward flux on each facet, times its measure.
  /// For each function: the means of the products of its slopes d and e <= d, doubled if e < d, and
  /// then that of its square.
  Table squares;
  Table to_nodes;  ///< From coefficients to values at the Lagrange nodes, and back.
  Table from_nodes;
  EvenOdd halves;
  NodeOrders own_nodes;
  FacetElement facet;

  static const Element& of_degree(int degree);
};

/// A Gauss rule with degree + 1 points in each direction.
struct CellRule {
  int count = 0;
  Table points{};  ///< A row has the coordinates 1 to D.
  const double* weights = nullptr;
  Table expand{};  ///< From modes to values at the points, and back.
  Table project{};

  template <int D>
  static const CellRule& for_degree(int degree);
};

/// Those of the degrees from the least up to this one.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION int functions_below(int degree, int least) {
  int count = 0;
  for (int k = least; k < degree; ++k) count += node_count(D, k);
  return count;
}

/// Column i has, for each function of the lower degree, its coefficient i at the least degree. The
/// columns of the further degrees follow.
template <int D>
Table embedding(int lower, int least, int greatest);

}  // namespace coppice::detail
