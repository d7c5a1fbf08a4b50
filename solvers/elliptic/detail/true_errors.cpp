#include <coppice/solvers/elliptic/detail/true_errors.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/solvers/elliptic/floating_pieces.hpp>

namespace coppice::detail {
namespace {

template <int D, int B>
Array<CellErrors> cell_errors(const Cells<D>& cells, const ProblemData& data,
                              const CellCoefficients<D, B>& coefficients, const ValueChecks& checks,
                              const Array<double>& u) {
  return tabulate<CellErrors>(
      "coppice::solvers::true_errors", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Index formula = data.regions(cells.region(cell)).exact;
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        const Flux<D, B> gradient = gradient_in<B>(cells, cell, shape, u);
        const Law<D, B> law = coefficients.law(cell);
        const double reaction = mean_of<D>(coefficients.reaction_in(cell));
        CellErrors sums{};
        for_quartic_rule<D>([&](const Barycentric<D>& at, double weight) {
          const Point<D> p = position<D>(x, at);
          weight *= shape.measure();
          Point<B> misfit;
          Flux<D, B> slopes;
          for (int c = 0; c < B; ++c) {
            const Dual exact = data.formulas.evaluate<Dual>(formula + c, p);
            misfit[c] = checks.checked(exact.value, formula + c, p) -
                        dot(at, component_at<B>(cells, cell, u, c));
            for (int d = 0; d < D; ++d) {
              slopes[c][d] = checks.checked(exact.gradient[d], formula + c, p) - gradient[c][d];
            }
          }
          sums.add<D, B>(weight, misfit, slopes, law, reaction);
        });
        return sums;
      });
}

template <int D, int B>
TrueErrors errors_of(const LeafMesh<D>& mesh, const BoundProblem& problem, const Array<double>& u) {
  const auto coefficients = sample_coefficients<B>(mesh, problem);
  const ValueChecks checks;
  const Array<CellErrors> errors = cell_errors(mesh.cells, problem.data, coefficients, checks, u);
  checks.raise(mesh.comm(), problem.formulas, D);
  return total_errors(mesh.comm(), errors, FloatingPieces::of(mesh, problem, coefficients));
}

}  // namespace

TrueErrors total_errors(const Communicator& comm, const Array<CellErrors>& errors,
                        const FloatingPieces& floating) {
  const char* label = "coppice::solvers::true_errors";
  const Index count = length(errors);
  const auto means = tabulate<double>(
      label, count, KOKKOS_LAMBDA(Index cell) { return errors(cell).mean; });
  floating.centre_cell_values(
      means, tabulate<double>(
                 label, count, KOKKOS_LAMBDA(Index cell) { return errors(cell).measure; }));
  const Point<3> squares = global_sums<3>(
      comm, label, count, KOKKOS_LAMBDA(Index i) {
        const CellErrors& own = errors(i);
        return Point<3>{{own.deviation + own.measure * means(i) * means(i), own.h1, own.energy}};
      });
  const auto root_of = [&](int k) { return std::sqrt(std::max(0.0, squares[k])); };
  return {root_of(0), root_of(1), root_of(2)};
}

template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const Array<double>& u) {
  return (problem.components == 1 ? errors_of<D, 1> : errors_of<D, D>)(mesh, problem, u);
}

template TrueErrors true_errors(const LeafMesh<2>&, const BoundProblem&, const Array<double>&);
template TrueErrors true_errors(const LeafMesh<3>&, const BoundProblem&, const Array<double>&);

}  // namespace coppice::detail
