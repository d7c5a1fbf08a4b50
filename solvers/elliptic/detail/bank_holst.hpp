// Bank and Holst's way of meshing: each rank adapts its own part, with no messages.
#pragma once

#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// Whether no cell has so much of the error that parts could not have equal shares. Collective.
template <int D>
bool can_share_error(const Communicator& comm, const Array<double>& squares, int degree);

template <int D>
struct MeshedApart {
  Forest<D> forest;
  Fields carried;  ///< See `carry`.
  Balancing balancing;
  int refinements;  ///< The most of any rank.
  double estimate;  ///< Of the ranks' last solutions, each on its own part.
};

/// Partitions the mesh by its error. Each rank then adapts the problem on its full-domain mesh, but
/// only in and beside its part, until it has its share of the options' goal. The union of the parts
/// is made conforming. `done` counts the refinements so far. Collective.
template <int D>
MeshedApart<D> mesh_apart(const LeafMesh<D>& mesh, const Array<double>& squares,
                          const BoundProblem& problem, const AdaptOptions& options, int done,
                          Timers& timers);

}  // namespace coppice::detail
