#include <coppice/solvers/elliptic/detail/checks/maximum_principle.hpp>

#include <coppice/kernels/comm/ranges.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* principle_label = "coppice::solvers::maximum_principle";

struct DataRange {
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  KOKKOS_INLINE_FUNCTION void include(double value) {
    low = min(low, value);
    high = max(high, value);
  }

  // A term `rate` u = `load` draws u towards their quotient.
  KOKKOS_INLINE_FUNCTION void include(double load, double rate) {
    if (rate > 0) return include(load / rate);
    if (load != 0) include(load > 0 ? HUGE_VAL : -HUGE_VAL);
  }
};

template <int D>
DataRange range_of_data(const LeafMesh<D>& mesh, const ProblemData& problem,
                        const CellCoefficients<D>& coefficients) {
  const Cells<D> cells = mesh.cells;
  const ValueChecks checks;
  const auto ranges = tabulate<DataRange>(
      principle_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        DataRange range;
        const auto sources =
            samples_from_moments<D>(coefficients.load_in(cell, 0), shape.measure());
        for (int q = 0; q <= D; ++q) {
          const double reaction = coefficients.reaction_in(cell)[q];
          if (reaction < 0) return DataRange{-HUGE_VAL, HUGE_VAL};
          range.include(sources[q], reaction);
        }
        for (int facet = 0; facet <= D; ++facet) {
          const FacetData* const condition = problem.conditions(cells.facet_class(cell, facet));
          if (condition == nullptr) continue;
          const Index value = condition->dirichlet[0];
          for (int k = 1; k <= D && value != none; ++k)
            range.include(problem.formulas.evaluate(value, x[next_corner<D>(facet, k)]));
          for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double) {
            const Point<D> p = facet_position<D>(x, facet, at);
            if (value != none) return range.include(problem.formulas.evaluate(value, p));
            const auto data = natural_data<D, 1>(problem, *condition, checks, shape, facet, p);
            range.include(data.g[0], data.c);
          });
        }
        return range;
      });
  const Communicator& comm = mesh.comm();
  return {comm.min(minimum<double>(
              principle_label, length(ranges), KOKKOS_LAMBDA(Index i) { return ranges(i).low; })),
          comm.max(maximum<double>(
              principle_label, length(ranges), KOKKOS_LAMBDA(Index i) { return ranges(i).high; }))};
}

}  // namespace

template <int D>
std::optional<Warning> check_maximum_principle(const Solved<D>& solved,
                                               const BoundProblem& problem) {
  const bool has_layers =
      problem.has_convection || problem.has_reaction || problem.has_matrix_diffusion;
  if (!has_layers || !solved.balances.empty() || !problem.singular_entities.empty())
    return std::nullopt;
  const LeafMesh<D>& mesh = solved.mesh;
  const DataRange data = range_of_data(mesh, problem.data, sample_coefficients(mesh, problem));
  const Array<double> u = solved.u;
  const auto [least, greatest] = Interval::around(
      mesh.comm(), principle_label, mesh.cells.owned_vertices,
      KOKKOS_LAMBDA(Index v) { return u(v); });
  const double width = min(data.high, greatest) - max(data.low, least);
  const double slack = 0.1 * max(width, 0.0) + 1e-3 * max(std::abs(least), std::abs(greatest));
  const bool is_high = greatest > data.high + slack;
  if (!is_high && least >= data.low - slack) return std::nullopt;
  return Warning{
      "overshoot",
      fmt::format("{}: u reaches {:.4g}, where the maximum principle allows at {} {:.4g}: "
                  "it overshoots beside a layer that is thinner than the cells; raise "
                  "--max-dofs, or the diffusion, until the layer is resolved",
                  problem.place, is_high ? greatest : least, is_high ? "most" : "least",
                  is_high ? data.high : data.low)};
}

template std::optional<Warning> check_maximum_principle(const Solved<2>&, const BoundProblem&);
template std::optional<Warning> check_maximum_principle(const Solved<3>&, const BoundProblem&);

}  // namespace coppice::detail
