#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/marking.hpp>

namespace coppice::detail {

std::optional<GlobalIndex> max_dofs_of(const AdaptOptions& options) {
  const bool unbounded = !options.max_dofs && !options.tol && !options.steps;
  return unbounded ? AdaptOptions::default_max_dofs : options.max_dofs;
}

std::optional<Stop> reason_to_stop(const AdaptOptions& options, const Step& step, int refinements) {
  const auto max_dofs = max_dofs_of(options);
  if (options.tol && step.estimate <= *options.tol) return Stop::tol;
  if (max_dofs && step.dofs >= *max_dofs) return Stop::max_dofs;
  if (options.steps && refinements >= *options.steps) return Stop::steps;
  return std::nullopt;
}

template <int D>
BestMesh best_mesh(const Communicator& comm, const Array<double>& squares, const Step& step,
                   const AdaptOptions& options) {
  const double power = demand_power<D>(options.degree);
  const double demand = global_sum(
      comm, "coppice::solvers::best_mesh", length(squares),
      KOKKOS_LAMBDA(Index i) { return math::pow(squares(i), power); });
  if (demand == 0) return {0, 0};
  double share = options.tol ? std::pow(*options.tol * *options.tol / demand, 1 / (1 - power)) : 0;
  if (const auto max_dofs = max_dofs_of(options)) {
    const double cells = static_cast<double>(step.cells) * static_cast<double>(*max_dofs) /
                         static_cast<double>(step.dofs);
    share = max(share, std::pow(demand / cells, 1 / power));
  }
  return {share, demand * std::pow(share, 1 - power)};
}

template <int D>
BestMesh next_mesh(const Communicator& comm, const Array<double>& squares, const Step& step,
                   AdaptOptions options) {
  constexpr double growth = 1.5;  // Conformity adds more.
  constexpr double margin = 1.15;
  double dofs = growth * static_cast<double>(step.dofs);
  if (const auto most = max_dofs_of(options)) dofs = min(dofs, margin * static_cast<double>(*most));
  options.max_dofs = static_cast<GlobalIndex>(dofs);
  if (options.tol) *options.tol /= margin;
  return best_mesh<D>(comm, squares, step, options);
}

double fraction_to_reach(double goal, double estimate, double usual, double halvings, int degree) {
  constexpr double margin = 0.9;
  const double needed =
      (1 - margin * goal / (estimate * estimate)) / (1 - std::exp2(-2 * degree * halvings));
  return needed < usual ? max(needed, usual / 10) : usual;
}

template <int D>
Marks mark_by(const AdaptOptions& options, const Communicator& comm, const Array<double>& squares,
              double dorfler_fraction) {
  const int levels = marked_levels<D>(options);
  switch (options.marking) {
    case Marking::uniform: return mark_all(length(squares), D);
    case Marking::maximum: return mark_maximum(comm, squares, options.fraction, levels);
    default: return mark_dorfler(comm, squares, dorfler_fraction, levels);
  }
}

template <int D>
Marks with_fair_growth(const Marks& marks, const AdaptOptions& options, const Communicator& comm,
                       const Array<double>& squares, GlobalIndex cells) {
  const double share = 0.5 * options.fraction / ((1 << D) - 1);
  const Marks more = mark_largest(comm, squares, std::llround(share * static_cast<double>(cells)),
                                  marked_levels<D>(options));
  return tabulate<std::uint8_t>(
      "coppice::solvers::mark", length(marks),
      KOKKOS_LAMBDA(Index cell) { return max(marks(cell), more(cell)); });
}

template Marks with_fair_growth<2>(const Marks&, const AdaptOptions&, const Communicator&,
                                   const Array<double>&, GlobalIndex);
template Marks with_fair_growth<3>(const Marks&, const AdaptOptions&, const Communicator&,
                                   const Array<double>&, GlobalIndex);
template BestMesh best_mesh<2>(const Communicator&, const Array<double>&, const Step&,
                               const AdaptOptions&);
template BestMesh best_mesh<3>(const Communicator&, const Array<double>&, const Step&,
                               const AdaptOptions&);
template BestMesh next_mesh<2>(const Communicator&, const Array<double>&, const Step&,
                               AdaptOptions);
template BestMesh next_mesh<3>(const Communicator&, const Array<double>&, const Step&,
                               AdaptOptions);
template Marks mark_by<2>(const AdaptOptions&, const Communicator&, const Array<double>&, double);
template Marks mark_by<3>(const AdaptOptions&, const Communicator&, const Array<double>&, double);

}  // namespace coppice::detail
