// Where the adaptive loop is to end, and how much it marks on the way.
#pragma once

#include <coppice/solvers/elliptic/adaptive.hpp>

namespace coppice::detail {

/// The option, or its default if nothing else would end the loop.
std::optional<GlobalIndex> max_dofs_of(const AdaptOptions& options);

std::optional<Stop> reason_to_stop(const AdaptOptions& options, const Step& step, int refinements);

/// At degree K, a cell's squared estimate goes as its measure to the power 1 + 2 K / D. So where
/// all cells are to have the squared estimate s, it becomes its own over s, to this power, cells.
template <int D>
constexpr double demand_power(int degree) {
  return D / (D + 2.0 * degree);
}

/// The mesh that ends the loop at least cost. All its cells have the same squared estimate.
struct BestMesh {
  double share;  ///< That of one cell.
  double total;
};

/// Collective.
template <int D>
BestMesh best_mesh(const Communicator& comm, const Array<double>& squares, const Step& step,
                   const AdaptOptions& options);

/// Whether the marks go by Grading.
inline bool is_graded(const AdaptOptions& options) {
  return options.degree > 1 && options.marking == Marking::dorfler && !options.levels;
}

/// The bisections of a marked cell.
template <int D>
int marked_levels(const AdaptOptions& options) {
  return options.levels.value_or(is_graded(options) ? 1 : D);
}

/// The mesh that one graded step aims for: a larger one, but not far past the goal. Collective.
template <int D>
BestMesh next_mesh(const Communicator& comm, const Array<double>& squares, const Step& step,
                   AdaptOptions options);

/// The Dörfler fraction that takes the squared estimate a little below the goal, if that is less
/// than the usual one. A mesh that is near its goal needs only fixing.
double fraction_to_reach(double goal, double estimate, double usual, double halvings, int degree);

/// By the options' marking, with that fraction for Dörfler's. Collective.
template <int D>
Marks mark_by(const AdaptOptions& options, const Communicator& comm, const Array<double>& squares,
              double dorfler_fraction);

/// The marks with enough more that the mesh grows by half of `fraction`, before conformity. A few
/// cells may hold most of the estimate in step after step, as at layers that are not yet resolved.
/// Collective.
template <int D>
Marks with_fair_growth(const Marks& marks, const AdaptOptions& options, const Communicator& comm,
                       const Array<double>& squares, GlobalIndex cells);

}  // namespace coppice::detail
