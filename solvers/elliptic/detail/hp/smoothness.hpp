// How smooth a solution is, in each cell and at singular vertices.
#pragma once

#include <coppice/solvers/elliptic/detail/solve_state.hpp>

namespace coppice::detail {

/// What a cell's coefficients in orthonormal polynomials tell of its squared error at other
/// degrees. Both are logarithms of factors.
struct Decay {
  float rate;                                     ///< For each degree above its own.
  Tuple<float, max_polynomial_degree + 1> below;  ///< At each degree from 2 up to its own.
};

/// For each owned cell. The rate is the slope of a line through the logarithms of the squared
/// coefficients, summed from each of the last few degrees on.
template <int D>
Array<Decay> coefficient_decay(const Solved<D>& solved);

/// For each vertex, ghosts included: 0 unless it is singular, and else the logarithm of the factor
/// by which halving the cells around it divides their squared errors. That follows from the power
/// of the distance that u grows with along their edges. Collective.
template <int D>
Array<double> singular_gains(const Solved<D>& solved, const ProblemData& problem,
                             const Array<Decay>& decays);

}  // namespace coppice::detail
