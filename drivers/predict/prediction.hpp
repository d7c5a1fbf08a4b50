// From a case to each solver's counts for any numbers of parts.
#pragma once

#include <coppice/drivers/predict/measuring.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

#include <variant>

namespace coppice::detail::model {

struct SolveSubject {
  Problem problem;
  AdaptOptions options;
};

struct FlowSubject {
  FlowProblem problem;
  FlowOptions options;
};

/// What is to be predicted: the solvers and an adaptive step, or the time steps of a flow.
using Subject = std::variant<SolveSubject, FlowSubject>;

struct SolverRecord {
  std::string solver;
  std::optional<MeasuredSolver> measured;
  std::string refusal{};  ///< Why there is no such thing.
  /// For each number of parts: an iteration or a time step, and the set-up.
  std::vector<Division> divisions{};
  std::vector<Division> set_up_divisions{};
};

/// A case's last mesh, as one number of ranks ran it.
struct Records {
  GlobalIndex cells = 0;
  GlobalIndex size = 0;  ///< The unknowns of a solve, or the cells of a flow.
  std::vector<SolverRecord> solvers{};
  /// With the default solver. Neither a flow nor a run of one mesh has any.
  std::optional<MeasuredStep> step{};
  std::vector<Division> remeshing_divisions{};  ///< Of all that the step does besides solving.
};

/// Runs the case, partitions its last mesh afresh among the ranks, and runs each solver there.
/// Subdomains are solved by multigrid, and ILU has no fill. Collective.
template <int D>
Records measure_case(const Forest<D>& start, const Subject& subject, int repeats);

/// The same for a forest on one rank. The last mesh is then divided into each number of parts that
/// part_counts_for(its cells) gives.
template <int D>
Records model_case(const Forest<D>& start, const Subject& subject, int repeats,
                   const std::function<std::vector<int>(GlobalIndex)>& part_counts_for,
                   bool is_gpu);

}  // namespace coppice::detail::model
