#include <coppice/solvers/elliptic/detail/checks/hidden_data.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/input/adaptive_quadrature.hpp>

namespace coppice::detail {
namespace {

constexpr const char* hidden_label = "coppice::solvers::hidden_data";

// Those of cells come first. The compliance is the inverse of the diffusion or of Young's modulus.
enum class Datum : std::uint8_t {
  source,
  reaction,
  stiffness,
  compliance,
  flux,
  pressure,
  dirichlet
};

// For PiecewiseMean: the sum of the magnitudes of up to three formulas, or its inverse.
struct Magnitude {
  const FormulaTable& table;
  Tuple<Index, 3> formulas;
  bool is_inverse;
  double negligible;

  // An index that varies would put this object on a GPU's stack, with all that it refers to.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index formula(int c) const {
    return c == 0 ? formulas[0] : c == 1 ? formulas[1] : formulas[2];
  }

  KOKKOS_INLINE_FUNCTION Point<1> operator()(const Point<3>& p) const {
    double sum = 0;
    for (int c = 0; c < 3; ++c) {
      if (formula(c) != none) sum += math::fabs(table.evaluate(formula(c), p));
    }
    if (is_inverse) sum = 1 / sum;
    return {{is_finite(sum) ? sum : 0}};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double sampled_mean(const Patch& patch) const {
    double sum = 0;
    for (int k = 0; k <= patch.dimension; ++k) sum += (*this)(patch.sample(k))[0];
    return sum / (patch.dimension + 1);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Enclosure bounds_on(const AxisBox& box) const {
    Enclosure sum{};
    for (int c = 0; c < 3; ++c) {
      if (formula(c) == none) continue;
      const Enclosure one = table.evaluate_on<Enclosure>(formula(c), box).magnitude();
      sum = {sum.low + one.low, sum.high + one.high, false};
    }
    return is_inverse ? Enclosure{1 / sum.high, 1 / sum.low, false} : sum;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_plain(const Enclosure& bounds) const {
    return bounds.is_bounded() && bounds.high <= max(4 * bounds.low, negligible);
  }

  // Only what may be far above its samples is rough, so a feature is divided until it is seen.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Roughness<1> roughness(const Patch& patch) const {
    const Enclosure bounds = bounds_on(patch.box());
    return {bounds.is_bounded() && !is_plain(bounds) && bounds.high > 4 * sampled_mean(patch),
            {{bounds.high}}};
  }
};

// What a rule misses of the mean, if that is most of it. It sees as much as the quadratic rule does
// after so many halvings.
KOKKOS_INLINE_FUNCTION double missed_mean(const Patch& patch, Magnitude magnitude, int halvings) {
  using Mean = PiecewiseMean<1, 1>;
  const int most_bisections = 100 * patch.dimension * patch.dimension;
  if (!magnitude.roughness(patch).is_rough || !magnitude.bounds_on(patch.box(-1e-8)).is_bounded())
    return 0;
  const double seen = Mean(patch, magnitude, halvings * patch.dimension).mean[0];
  magnitude.negligible = max(magnitude.negligible, 4 * seen);
  const double mean = Mean(patch, magnitude, Mean::most_depth, most_bisections).mean[0];
  return mean > 2 * seen ? mean - seen : 0;
}

template <int D>
struct DatumPatches {
  Cells<D> cells;
  ProblemData problem;
  int components;
  Datum datum;

  // Calls visit(patch, its measure, the datum's Magnitude) for a cell, or for its facets that have
  // conditions.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_patches(Index cell, double negligible, const Visit& visit) const {
    const bool is_in_cell = datum < Datum::flux;
    for (int facet = is_in_cell ? none : 0; facet <= (is_in_cell ? none : D); ++facet) {
      const FacetData* const condition =
          is_in_cell ? nullptr : problem.conditions(cells.facet_class(cell, facet));
      if (!is_in_cell && condition == nullptr) continue;
      const Corners<D> x = cells.corners(cell);
      const Shape<D> shape(x);
      visit(Patch::of<D>(x, facet), is_in_cell ? shape.measure() : shape.facet_measure(facet),
            Magnitude{
                problem.formulas,
                is_in_cell ? formulas_of(problem.material(cells, cell)) : formulas_of(*condition),
                datum == Datum::compliance, negligible});
    }
  }

  // Whether one box shows that nothing hides in the cells from `first` to before `end`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool are_plain(Index first, Index end,
                                                      double negligible) const {
    if (datum >= Datum::flux) return false;
    const RegionData& region = problem.material(cells, first);
    const Point<3> start = in_space(cells.corners(first)[0]);
    AxisBox box{start, start};
    for (Index cell = first; cell < end; ++cell) {
      if (&problem.material(cells, cell) != &region) return false;
      const Corners<D> x = cells.corners(cell);
      for (int k = 0; k <= D; ++k) box.include(in_space(x[k]));
    }
    const Magnitude magnitude{problem.formulas, formulas_of(region), datum == Datum::compliance,
                              negligible};
    return magnitude.is_plain(magnitude.bounds_on(box));
  }

  KOKKOS_INLINE_FUNCTION static Tuple<Index, 3> entries(Index first, int count) {
    Tuple<Index, 3> formulas{{none, none, none}};
    for (int c = 0; first != none && c < count; ++c) formulas[c] = first + c;
    return formulas;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Index, 3> formulas_of(const RegionData& region) const {
    if (datum == Datum::source) return entries(region.source, components);
    if (datum == Datum::reaction) return entries(region.reaction, 1);
    return entries(components == 1 ? region.diffusion : region.young, 1);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<Index, 3> formulas_of(const FacetData& facet) const {
    if (datum == Datum::dirichlet) return facet.dirichlet;
    return datum == Datum::flux ? entries(facet.flux, components) : entries(facet.pressure, 1);
  }
};

// Returns whether it has marked any cell.
template <int D>
bool mark_datum(const Communicator& comm, const DatumPatches<D>& patches, int degree,
                const Marks& marks) {
  const Index count = length(marks);
  // One point gives the scale.
  const Point<2> sampled = global_sums<2>(
      comm, hidden_label, count, KOKKOS_LAMBDA(Index cell) {
        Point<2> sums{};
        patches.for_patches(cell, 0,
                            [&](const Patch& patch, double measure, const Magnitude& magnitude) {
                              sums = sums + measure * Point<2>{{1, magnitude(patch.sample(0))[0]}};
                            });
        return sums;
      });
  const double seen = sampled[1];
  const int halvings = degree == 1 ? 0 : degree < 5 ? 1 : 2;
  const double negligible = 0.01 * seen / sampled[0];
  constexpr Index run = 16;
  const auto is_plain = tabulate<std::uint8_t>(
      hidden_label, (count + run - 1) / run, KOKKOS_LAMBDA(Index i) {
        return patches.are_plain(i * run, min(count, (i + 1) * run), negligible);
      });
  const auto hidden = tabulate<double>(
      hidden_label, count, KOKKOS_LAMBDA(Index cell) {
        double missed = 0;
        if (is_plain(cell / run) != 0) return missed;
        patches.for_patches(cell, negligible,
                            [&](const Patch& patch, double measure, const Magnitude& magnitude) {
                              missed += measure * missed_mean(patch, magnitude, halvings);
                            });
        return missed;
      });
  const auto missed_in = KOKKOS_LAMBDA(Index cell) {
    return hidden(cell);
  };
  if (!(global_sum(comm, hidden_label, count, missed_in) > 0.01 * seen)) return false;
  const double least = 0.01 * comm.max(maximum<double>(hidden_label, count, missed_in));
  for_each(
      hidden_label, count, KOKKOS_LAMBDA(Index cell) {
        if (hidden(cell) > least) marks(cell) = D;
      });
  return true;
}

}  // namespace

template <int D>
std::optional<Marks> mark_hidden_data(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                      int degree) {
  std::vector<Datum> data;
  if (problem.has_varying_source) data.push_back(Datum::source);
  if (problem.has_varying_reaction) data.push_back(Datum::reaction);
  if (problem.has_varying_material) data.insert(data.end(), {Datum::stiffness, Datum::compliance});
  if (problem.has_varying_conditions)
    data.insert(data.end(), {Datum::flux, Datum::pressure, Datum::dirichlet});
  if (data.empty()) return std::nullopt;
  const Marks marks = filled<std::uint8_t>(hidden_label, mesh.cells.owned_cells, 0);
  bool has_marks = false;
  for (const Datum datum : data) {
    const DatumPatches<D> patches{mesh.cells, problem.data, problem.components, datum};
    has_marks = mark_datum(mesh.comm(), patches, degree, marks) || has_marks;
  }
  return has_marks ? std::optional(marks) : std::nullopt;
}

template std::optional<Marks> mark_hidden_data(const LeafMesh<2>&, const BoundProblem&, int);
template std::optional<Marks> mark_hidden_data(const LeafMesh<3>&, const BoundProblem&, int);

}  // namespace coppice::detail
