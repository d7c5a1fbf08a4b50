#include <coppice/solvers/flow/detail/results.hpp>

#include <coppice/kernels/comm/binned_sums.hpp>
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

// For each boundary facet: its area, or zero where there is no wall, and its mean pressure.
template <int D>
Array<Point<2>> wall_pressures(const Scheme<D>& scheme, const BoundFlow& flow) {
  const Cells<D> cells = scheme.mesh().cells;
  const Tiles<D> tiles = scheme.tiles();
  const Array<State<D>> states = scheme.accepted().nodes;
  const Array<FlowCondition> conditions = flow.conditions;
  const double gamma = flow.gamma;
  return tabulate<Point<2>>(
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
}

template <int D>
NamedResults wall_results(const Scheme<D>& scheme, const BoundFlow& flow) {
  const Cells<D> cells = scheme.mesh().cells;
  const Array<BoundaryFacet<D>> boundary = scheme.tiles().boundary;
  const Array<Point<2>> facets = wall_pressures(scheme, flow);
  constexpr int width = D + 2;  // The area, the pressure's integral, and the force.
  const auto bins = allocate<Index>(results_label, length(facets) * width);
  const auto terms = tabulate<double>(
      results_label, length(bins), KOKKOS_LAMBDA(Index i) {
        const BoundaryFacet<D>& at = boundary(i / width);
        const int k = i % width;
        bins(i) = cells.facet_class(at.cell, at.facet) * width + k;
        return facets(i / width)[0] *
               (k == 0 ? 1 : facets(i / width)[1] * (k == 1 ? 1 : at.normal[k - 2]));
      });
  const auto sums = binned_sums(scheme.mesh().comm(), terms, bins, length(flow.conditions) * width);
  NamedResults results;
  for (const auto& [name, classes] : flow.groups) {
    std::vector<double> sum(width);
    for (const Index kind : classes) {
      for (int k = 0; k < width && kind < length(flow.conditions); ++k)
        sum[k] += sums[kind * width + k];
    }
    if (sum[0] == 0) continue;
    results[name] = {{"measure", {sum[0]}},
                     {"pressure", {sum[1] / sum[0]}},
                     {"force", {sum.begin() + 2, sum.end()}}};
  }
  return results;
}

}  // namespace

template <int D>
NamedResults probe_results(const Scheme<D>& scheme, double gamma, const ProbeCells<D>& probes) {
  const Array<ProbeCell<D>> places = probes.cells;
  const Array<State<D>> states = scheme.accepted().nodes;
  const int nodes = scheme.tiles().nodes;
  constexpr int width = D + 3;
  const auto values = allocate<double>(results_label, length(places) * width);
  for_each(
      results_label, length(places), KOKKOS_LAMBDA(Index i) {
        State<D> state{};
        for (int k = 0; k <= D; ++k)
          state = state + places(i).at[k] * states(places(i).cell * nodes + k % nodes);
        values(i * width) = state[0];
        values(i * width + 1) = pressure_of<D>(state, gamma);
        values(i * width + 2) = mach_number<D>(state, gamma);
        for (int d = 0; d < D; ++d) values(i * width + 3 + d) = velocity_of<D>(state)[d];
      });
  NamedResults results;
  const auto means = probes.means(values, width);
  for (std::size_t k = 0; k < means.size(); ++k) {
    const std::vector<double>& own = means[k];
    results[probes.probes[k].name] = {{"density", {own[0]}},
                                      {"pressure", {own[1]}},
                                      {"mach", {own[2]}},
                                      {"velocity", {own.begin() + 3, own.end()}}};
  }
  return results;
}

template <int D>
WallLoad wall_load(const Scheme<D>& scheme, const BoundFlow& flow) {
  const Tiles<D> tiles = scheme.tiles();
  const Array<Point<2>> facets = wall_pressures(scheme, flow);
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
  step.boundaries = wall_results(scheme, flow);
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

#define INSTANTIATE(D)                                                                 \
  template void describe_state(const Scheme<D>&, const BoundFlow&, FlowStep&);         \
  template NamedResults probe_results(const Scheme<D>&, double, const ProbeCells<D>&); \
  template WallLoad wall_load(const Scheme<D>&, const BoundFlow&);                     \
  template void find_errors(const Scheme<D>&, const BoundFlow&, FlowStep&);            \
  template FlowSolution<D> fields_of(const Scheme<D>&, double);                        \
  template double relative_change(const Scheme<D>&);                                   \
  template std::string place_of(const LeafMesh<D>&, Index);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
