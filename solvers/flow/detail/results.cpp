#include <coppice/solvers/flow/detail/results.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/input/quadrature.hpp>
#include <coppice/partition/balance/quality.hpp>

namespace coppice::detail {
namespace {

constexpr const char* results_label = "coppice::solvers::flow_results";

template <int D>
Array<State<D>> accepted_means(const Scheme<D>& scheme) {
  const Array<State<D>> states = scheme.accepted().nodes;
  const int nodes = scheme.tiles().nodes;
  return tabulate<State<D>>(
      results_label, scheme.mesh().cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return mean_state<D>(states, nodes, cell); });
}

}  // namespace

template <int D>
WallLoad wall_load(const Scheme<D>& scheme, const BoundFlow& flow) {
  const Cells<D> cells = scheme.mesh().cells;
  const Tiles<D> tiles = scheme.tiles();
  const Array<State<D>> states = scheme.accepted().nodes;
  const Array<FlowCondition> conditions = flow.conditions;
  const double gamma = flow.gamma;
  // The area, or zero where there is no wall, and the mean pressure.
  const auto facets = tabulate<Point<2>>(
      results_label, length(tiles.boundary), KOKKOS_LAMBDA(Index i) {
        const BoundaryFacet<D>& at = tiles.boundary(i);
        Point<2> found{};
        if (conditions(cells.facet_class(at.cell, at.facet)).kind != FlowBoundary::Kind::wall)
          return found;
        found[0] = Shape<D>(cells.corners(at.cell)).facet_measure(at.facet);
        for (int k = 1; k <= D; ++k) {
          const Index node = at.cell * tiles.nodes + next_corner<D>(at.facet, k) % tiles.nodes;
          found[1] += pressure_of<D>(states(node), gamma) / D;
        }
        return found;
      });
  const Communicator& comm = scheme.mesh().comm();
  const Index count = length(facets);
  // The area, the pressure's integral, and the force.
  const auto sums = global_sums<D + 2>(
      comm, results_label, count, KOKKOS_LAMBDA(Index i) {
        const double push = facets(i)[0] * facets(i)[1];
        Point<D + 2> terms{{facets(i)[0], push}};
        for (int d = 0; d < D; ++d) terms[2 + d] = push * tiles.boundary(i).normal[d];
        return terms;
      });
  WallLoad load;
  if (sums[0] == 0) return load;
  const double mean = sums[1] / sums[0];
  const double variation = global_sum(
      comm, results_label, count,
      KOKKOS_LAMBDA(Index i) { return facets(i)[0] * math::fabs(facets(i)[1] - mean); });
  load.scale = 1e-3 * mean * sums[0] + variation;
  for (int d = 0; d < D; ++d) load.force[d] = sums[2 + d];
  return load;
}

template <int D>
void describe_state(const Scheme<D>& scheme, const BoundFlow& flow, FlowStep& step) {
  const LeafMesh<D>& mesh = scheme.mesh();
  const Communicator& comm = mesh.comm();
  const Array<State<D>> means = accepted_means(scheme);
  const Array<CellLinks<D>> links = scheme.tiles().links;
  const Index count = length(means);
  const auto totals = global_sums<D + 2>(
      comm, results_label, count, KOKKOS_LAMBDA(Index i) {
        Point<D + 2> terms;
        for (int c = 0; c < D + 2; ++c) terms[c] = means(i)[c] / links(i).inverse_measure;
        return terms;
      });
  step.mass = totals[0];
  step.momentum.assign(totals.values + 1, totals.values + D + 1);
  step.energy = totals[D + 1];
  const WallLoad load = wall_load(scheme, flow);
  step.force.assign(load.force.begin(), load.force.begin() + D);
  const double gamma = flow.gamma;
  step.least_density = comm.min(minimum<double>(
      results_label, count, KOKKOS_LAMBDA(Index i) { return means(i)[0]; }));
  step.least_pressure = comm.min(minimum<double>(
      results_label, count, KOKKOS_LAMBDA(Index i) { return pressure_of<D>(means(i), gamma); }));

  step.imbalance = imbalance(comm, count);
  const auto sides = (D + 1) * step.cells + comm.sum<GlobalIndex>(length(scheme.tiles().boundary));
  step.gsi = 200 * static_cast<double>(cut_facets(mesh)) / static_cast<double>(sides);
}

template <int D>
void find_errors(const Scheme<D>& scheme, const BoundFlow& flow, FlowStep& step) {
  const Index exact = flow.exact_density;
  if (exact == none) return;
  const std::vector<Formula> formulas = flow.formulas_at(step.time);
  const FormulaTable table(formulas);
  const ValueChecks checks;
  const Cells<D> cells = scheme.mesh().cells;
  const Array<State<D>> states = scheme.accepted().nodes;
  const int nodes = scheme.tiles().nodes;
  const auto norms = tabulate<Point<2>>(
      results_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        Point<2> sums{};
        for_quartic_rule<D>([&](const Barycentric<D>& at, double weight) {
          const Point<D> p = position<D>(x, at);
          double error = checks.checked(table.evaluate(exact, p), exact, p);
          for (int k = 0; k <= D; ++k) error -= at[k] * states(cell * nodes + k % nodes)[0];
          sums = sums + weight * Point<2>{{math::fabs(error), error * error}};
        });
        return Shape<D>(x).measure() * sums;
      });
  const Communicator& comm = scheme.mesh().comm();
  checks.raise(comm, formulas, D);
  const Point<2> totals = global_sums(comm, results_label, norms);
  step.error_l1 = totals[0];
  step.error_l2 = std::sqrt(totals[1]);
}

template <int D>
FlowSolution<D> fields_of(const Scheme<D>& scheme, double gamma) {
  const Array<State<D>> means = accepted_means(scheme);
  const Index count = length(means);
  return {
      scheme.mesh(),
      tabulate<double>(
          results_label, count, KOKKOS_LAMBDA(Index i) { return means(i)[0]; }),
      tabulate<double>(
          results_label, count * D,
          KOKKOS_LAMBDA(Index i) { return means(i / D)[1 + i % D] / means(i / D)[0]; }),
      tabulate<double>(
          results_label, count, KOKKOS_LAMBDA(Index i) { return pressure_of<D>(means(i), gamma); }),
      tabulate<double>(
          results_label, count, KOKKOS_LAMBDA(Index i) { return mach_number<D>(means(i), gamma); }),
      {},
      {},
      {}};
}

template <int D>
double relative_change(const Scheme<D>& scheme) {
  const Array<State<D>> before = scheme.accepted().nodes;
  const Array<State<D>> after = scheme.trial().nodes;
  const int nodes = scheme.tiles().nodes;
  const LeafMesh<D>& mesh = scheme.mesh();
  const double squares = global_sum(
      mesh.comm(), "coppice::solvers::flow_residual", mesh.cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) {
        const State<D> old = mean_state<D>(before, nodes, cell);
        const State<D> change = mean_state<D>(after, nodes, cell) - old;
        const Point<2> shares{{change[0] / old[0], change[D + 1] / old[D + 1]}};
        return dot(shares, shares) / 2;
      });
  return std::sqrt(squares / static_cast<double>(mesh.forest.global_cells()));
}

template <int D>
std::string place_of(const LeafMesh<D>& mesh, Index cell) {
  const Communicator& comm = mesh.comm();
  std::string text;
  if (cell != none) {
    const Cells<D> cells = mesh.cells;
    const auto centre = tabulate<Point<D>>(
        results_label, 1, KOKKOS_LAMBDA(Index) { return centroid<D>(cells.corners(cell)); });
    text = describe_point(read(centre, 0).values, D);
  }
  comm.broadcast(text, comm.min(cell != none ? comm.rank() : comm.size() - 1));
  return text;
}

#define INSTANTIATE(D)                                                         \
  template void describe_state(const Scheme<D>&, const BoundFlow&, FlowStep&); \
  template WallLoad wall_load(const Scheme<D>&, const BoundFlow&);             \
  template void find_errors(const Scheme<D>&, const BoundFlow&, FlowStep&);    \
  template FlowSolution<D> fields_of(const Scheme<D>&, double);                \
  template double relative_change(const Scheme<D>&);                           \
  template std::string place_of(const LeafMesh<D>&, Index);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
