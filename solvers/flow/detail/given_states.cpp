#include <coppice/solvers/flow/detail/given_states.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/input/adaptive_quadrature.hpp>

namespace coppice::detail {
namespace {

constexpr const char* initial_label = "coppice::solvers::initial_states";

// Out of line, so that on a GPU all formulas share one stack. A reference would put the kernel's
// captures there too.
template <class Number, class Place>
__attribute__((noinline)) KOKKOS_FUNCTION Number
evaluate_apart(std::conditional_t<on_host, const FormulaTable&, FormulaTable> table, Index formula,
               Place place) {
  return table.evaluate_on<Number>(formula, place);
}

struct Evaluator {
  FormulaTable table;
  ValueChecks checks;
  double gamma;

  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double positive(Index formula, const Point<D>& p) const {
    const double value = evaluate_apart<double>(table, formula, in_space(p));
    return checks.checked(value, formula, p, Need::positive, value > 0);
  }

  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> vector(Index first, const Point<D>& p) const {
    Point<D> result{};
    if (first == none) return result;
    COPPICE_UNROLL
    for (int d = 0; d < D; ++d)
      result[d] =
          checks.checked(evaluate_apart<double>(table, first + d, in_space(p)), first + d, p);
    return result;
  }

  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION State<D> state(const StateFormulas& formulas,
                                                      const Point<D>& p) const {
    const Point<D> velocity = vector(formulas.velocity, p);
    const double density = positive(formulas.density, p);
    return conserved<D>(density, velocity, positive(formulas.pressure, p), gamma);
  }
};

// For adaptive_mean: the density and the energy, and then the state times each hat function.
template <int D>
struct StateMoments {
  static constexpr int size = 2 + (D + 1) * (D + 2);

  const Evaluator& evaluator;
  StateFormulas formulas;
  Shape<D> shape;
  Point<D> centre;

  KOKKOS_INLINE_FUNCTION Point<size> operator()(const Point<3>& place) const {
    Point<D> p;
    for (int d = 0; d < D; ++d) p[d] = place[d];
    const State<D> u = evaluator.state(formulas, p);
    Point<size> values{{u[0], u[D + 1]}};
    COPPICE_UNROLL
    for (int k = 0; k <= D; ++k) {
      const double hat = 1.0 / (D + 1) + dot(shape.normals[k], p - centre) / shape.determinant;
      for (int c = 0; c < D + 2; ++c) values[2 + k * (D + 2) + c] = hat * u[c];
    }
    return values;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Roughness<2> roughness(const Patch& patch) const {
    const AxisBox box = patch.box();
    Enclosure density{};
    Enclosure pressure{};
    bool may_jump = false;
    double fastest = 0;
    double spread = 0;
    for (int k = 0; k < D + 2; ++k) {
      const Index formula = k == 0   ? formulas.density
                            : k == 1 ? formulas.pressure
                                     : formulas.velocity + k - 2;
      const Enclosure one = evaluate_apart<Enclosure>(evaluator.table, formula, box);
      if (!one.is_bounded()) return {false, {}};
      may_jump = may_jump || one.may_jump;
      if (k == 0) density = one;
      if (k == 1) pressure = one;
      if (k < 2) continue;
      fastest += one.magnitude().high * one.magnitude().high;
      spread += (one.high - one.low) * (one.high - one.low);
    }
    return {may_jump || density.high > 1.5 * density.low || pressure.high > 1.5 * pressure.low ||
                density.high * spread > pressure.low,
            {{density.high, pressure.high / (evaluator.gamma - 1) + 0.5 * density.high * fastest}}};
  }
};

// The linear function with the state's moments, by its values at the corners. `slack` is the mass
// and energy that need not be resolved.
template <int D>
KOKKOS_INLINE_FUNCTION Tuple<State<D>, D + 1> projected(const Evaluator& evaluator,
                                                        const StateFormulas& formulas,
                                                        const Corners<D>& x,
                                                        const Point<2>& slack) {
  const StateMoments<D> integrand{evaluator, formulas, Shape<D>(x), centroid<D>(x)};
  const Patch cell = Patch::of<D>(x);
  Tuple<State<D>, D + 1> values;
  if (!integrand.roughness(cell).is_rough) {
    int q = 0;
    for_quadratic_rule<D>([&](const Barycentric<D>& at, double) {
      values[q++] = evaluator.state(formulas, position<D>(x, at));
    });
    return corners_from_samples<D>(values);
  }
  const auto moments = adaptive_mean<StateMoments<D>::size, 2>(
      cell, integrand, (1 / integrand.shape.measure()) * slack);
  for (int k = 0; k <= D; ++k) {
    for (int c = 0; c < D + 2; ++c) values[k][c] = (D + 1) * moments[2 + k * (D + 2) + c];
  }
  return spread<D>(values, D + 2);
}

// The mass and the energy, by the least sample of each cell, which no narrow peak can inflate.
template <int D>
Point<2> least_totals(const LeafMesh<D>& mesh, const Evaluator& evaluator,
                      const Array<StateFormulas>& regions) {
  const Cells<D> cells = mesh.cells;
  return global_sums<2>(
      mesh.comm(), initial_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        Point<2> least{{HUGE_VAL, HUGE_VAL}};
        for_quadratic_rule<D>([&](const Barycentric<D>& at, double) {
          const State<D> u = evaluator.state(regions(cells.region(cell)), position<D>(x, at));
          least = {{min(least[0], u[0]), min(least[1], u[D + 1])}};
        });
        return Shape<D>(x).measure() * least;
      });
}

// The direction is scaled to the speed of sound, so that the state keeps the pressure's digits.
template <int D>
KOKKOS_INLINE_FUNCTION State<D> reservoir_at(const Evaluator& evaluator,
                                             const StateFormulas& formulas, const Point<D>& p,
                                             const Point<D>& normal) {
  const Point<D> direction = evaluator.vector(formulas.velocity, p);
  const double square = dot(direction, direction);
  if (square > 0) {
    evaluator.checks.checked(0, formulas.velocity, p, Need::inwards, dot(direction, normal) < 0);
  }
  const double density = evaluator.positive(formulas.density, p);
  const double pressure = evaluator.positive(formulas.pressure, p);
  const double scale = square > 0 ? math::sqrt(pressure / density / square) : 0;
  return conserved<D>(density, scale * direction, pressure, evaluator.gamma);
}

}  // namespace

template <int D>
Array<State<D>> initial_states(const LeafMesh<D>& mesh, const BoundFlow& flow, int nodes) {
  const Evaluator evaluator{FormulaTable(flow.formulas), {}, flow.gamma};
  const Cells<D> cells = mesh.cells;
  const Array<StateFormulas> regions = flow.regions;
  const Point<2> slack = 5e-4 * least_totals(mesh, evaluator, regions);
  evaluator.checks.raise(mesh.comm(), flow.formulas, D);
  auto states = allocate<State<D>>(initial_label, cells.owned_cells * nodes);
  for_each(
      initial_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const auto corners =
            projected<D>(evaluator, regions(cells.region(cell)), cells.corners(cell), slack);
        COPPICE_UNROLL
        for (int k = 0; k <= D; ++k) {
          if (k < nodes) states(cell * nodes + k) = nodes == 1 ? mean_of<D>(corners) : corners[k];
        }
      });
  evaluator.checks.raise(mesh.comm(), flow.formulas, D);
  return states;
}

template <int D>
Array<State<D>> given_states(const LeafMesh<D>& mesh, const Tiles<D>& tiles, const BoundFlow& flow,
                             double time) {
  using Kind = FlowBoundary::Kind;
  const std::vector<Formula> formulas = flow.formulas_at(time);
  const Evaluator evaluator{FormulaTable(formulas), {}, flow.gamma};
  const Cells<D> cells = mesh.cells;
  const Array<FlowCondition> conditions = flow.conditions;
  const Array<StateFormulas> regions = flow.regions;
  auto states = tabulate<State<D>>(
      "coppice::solvers::given_states", length(tiles.boundary) * tiles.nodes,
      KOKKOS_LAMBDA(Index node) {
        const BoundaryFacet<D>& facet = tiles.boundary(node / tiles.nodes);
        const FlowCondition& condition = conditions(cells.facet_class(facet.cell, facet.facet));
        if (condition.kind == Kind::wall) return State<D>{};
        const Point<D> p = place_of_node(cells, tiles, node);
        if (condition.kind == Kind::inlet)
          return reservoir_at(evaluator, condition.state, p, facet.normal);
        if (condition.state.density != none) return evaluator.state(condition.state, p);
        // The initial state need only hold inside the domain.
        const State<D> initial =
            evaluator.state(regions(cells.region(facet.cell)),
                            p + 1e-6 * (centroid<D>(cells.corners(facet.cell)) - p));
        if (condition.kind == Kind::far_field) return initial;
        return conserved<D>(initial[0], {}, evaluator.positive(condition.state.pressure, p),
                            evaluator.gamma);
      });
  evaluator.checks.raise(mesh.comm(), formulas, D);
  return states;
}

template Array<State<2>> initial_states(const LeafMesh<2>&, const BoundFlow&, int);
template Array<State<3>> initial_states(const LeafMesh<3>&, const BoundFlow&, int);
template Array<State<2>> given_states(const LeafMesh<2>&, const Tiles<2>&, const BoundFlow&,
                                      double);
template Array<State<3>> given_states(const LeafMesh<3>&, const Tiles<3>&, const BoundFlow&,
                                      double);

}  // namespace coppice::detail
