#include <coppice/solvers/elliptic/detail/coefficients.hpp>

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/solvers/elliptic/detail/lane_shapes.hpp>

namespace coppice::detail {
namespace {

// A law's squared norm, scaled to compare with its squared stiffness.
template <int D, int B>
KOKKOS_INLINE_FUNCTION double in_stiffness_units(double square) {
  return B == 1 ? square / D : 4 * square;
}

// For diffusion that is one number.
template <int D>
void sample_diffusion(const Cells<D>& cells, const ProblemData& problem, const ValueChecks& checks,
                      const Array<double>& means, const Array<double>& variances) {
  for_each(
      "coppice::solvers::sample_diffusion", length(means), KOKKOS_LAMBDA(Index cell) {
        const Index formula = problem.material(cells, cell).diffusion;
        const bool is_constant = problem.formulas.is_constant(formula);
        double mean = problem.formulas.constant(formula);
        double variance = 0;
        if (!is_constant || !(mean > 0) || !is_finite(mean)) {
          const auto samples =
              Sampler<D>(problem, checks, cells.corners(cell))(formula, Need::positive);
          mean = mean_of<D>(samples);
          for (int q = 0; q <= D; ++q)
            variance += (samples[q] - mean) * (samples[q] - mean) / (D + 1);
        }
        means(cell) = mean;
        if (length(variances) > 0) variances(cell) = variance;
      });
}

template <int D, int B>
void sample_laws(const Cells<D>& cells, const ProblemData& problem, const ValueChecks& checks,
                 const CellCoefficients<D, B>& result) {
  for_each(
      "coppice::solvers::sample_laws", length(result.laws), KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        const auto samples =
            Sampler<D>(problem, checks, x).template laws<B>(problem.material(cells, cell));
        const Law<D, B> mean = mean_of<D>(samples);
        result.laws(cell) = mean;
        result.stiffnesses(cell) = stiffness_of<D, B>(mean);
        if (length(result.variance) == 0) return;
        double variance = 0;
        for (int q = 0; q <= D; ++q) variance += squared_distance(samples[q], mean) / (D + 1);
        result.variance(cell) = in_stiffness_units<D, B>(variance);
        if constexpr (B == 1) {
          if (length(result.drift) == 0) return;
          const Shape<D> shape(x);
          const auto corners = corners_from_samples<D>(samples);
          Point<D> drift{};
          for (int k = 1; k <= D; ++k) {
            drift = drift + flux_of<D, 1>(corners[k] - corners[0], {{shape.normals[k]}})[0];
          }
          result.drift(cell) = (1 / shape.determinant) * drift;
        }
      });
}

// The points of the quadratic rule in a cell for each lane, lane after lane for each point.
template <int D>
struct LaneSamplePoints {
  static constexpr int count = (D + 1) * lane_count;

  double coordinates[D][count];

  KOKKOS_FORCEINLINE_FUNCTION explicit LaneSamplePoints(const LaneShapes<D>& shapes) {
    COPPICE_UNROLL
    for (int q = 0; q <= D; ++q) {
      for (int d = 0; d < D; ++d) {
        Lanes offset{};
        for (int k = 1; k <= D; ++k) {
          offset += (k == q ? 1 - D * quadratic_low<D> : quadratic_low<D>)*shapes.edges[k - 1][d];
        }
        store_lanes(shapes.origin[d] + offset, &coordinates[d][q * lane_count]);
      }
    }
  }

  KOKKOS_FORCEINLINE_FUNCTION Point<3> operator[](int i) const {
    return {{coordinates[0][i], coordinates[1][i], D == 3 ? coordinates[D - 1][i] : 0}};
  }
};

// For `count` cells that have one formula. The other lanes repeat the last cell.
template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION void sample_lanes(const Cells<D>& cells, Index first, int count,
                                              const FormulaTable& formulas, Index formula,
                                              const ValueChecks& checks,
                                              const CellCoefficients<D, B>& result) {
  const auto shapes = LaneShapes<D>::of(cells, [&](int l) { return first + min(l, count - 1); });
  const LaneSamplePoints<D> points(shapes);
  const Lanes weight = shapes.measure() / (D + 1.0);
  Lanes square{};
  for (int c = 0; c < B; ++c) {
    const auto values = formulas.evaluate_each<LaneSamplePoints<D>::count>(formula + c, points);
    LanePoint<D + 1> samples;
    for (int q = 0; q <= D; ++q) samples[q] = load_lanes(&values[q * lane_count]);
    square += weight * lane_dot(samples, samples);
    const LanePoint<D + 1> moments = spread<D>(samples, 1 - (D + 1) * quadratic_low<D>);
    for (int l = 0; l < lane_count; ++l) {
      const Index cell = first + min(l, count - 1);
      for (int k = 0; k <= D; ++k) result.load(cell * B + c)[k] = lane(weight * moments[k], l);
      result.squared_source(cell) = lane(square, l);
      for (int i = l; !is_finite(lane(square, l)) && i < points.count; i += lane_count) {
        checks.checked(values[i], formula + c, points[i]);
      }
    }
  }
}

template <int D, int B>
void sample_source(const Cells<D>& cells, const ProblemData& problem, const ValueChecks& checks,
                   const CellCoefficients<D, B>& result) {
  const Index count = length(result.squared_source);
  for_each(
      "coppice::solvers::sample_source", (count + lane_count - 1) / lane_count,
      KOKKOS_LAMBDA(Index task) {
        const auto formula = [&](Index cell) { return problem.regions(cells.region(cell)).source; };
        const Index end = min(count, (task + 1) * lane_count);
        for (Index first = task * lane_count, next = 0; first < end; first = next) {
          for (next = first + 1; next < end && formula(next) == formula(first);) ++next;
          sample_lanes(cells, first, next - first, problem.formulas, formula(first), checks,
                       result);
        }
      });
}

template <int D>
bool has_anisotropy(const CellCoefficients<D>& coefficients) {
  return find_first(
             "coppice::solvers::find_anisotropy", length(coefficients.laws),
             KOKKOS_LAMBDA(Index cell) {
               double trace = 0;
               for (int d = 0; d < D; ++d) trace += coefficients.laws(cell)[d * (D + 1)];
               return trace / D > 3 * coefficients.stiffness(cell);
             }) != none;
}

template <int D, int B>
bool has_inner_jumps(const CellCoefficients<D, B>& coefficients) {
  return find_first(
             "coppice::solvers::find_jumps", length(coefficients.variance),
             KOKKOS_LAMBDA(Index cell) {
               const Law<D, B> law = coefficients.law(cell);
               return coefficients.variance(cell) > 0.25 * in_stiffness_units<D, B>(dot(law, law));
             }) != none;
}

// Of the greatest value to the least.
double ratio_of(const Communicator& comm, const Array<double>& values) {
  const auto [low, high] = Interval::around(
      comm, "coppice::solvers::contrast", length(values),
      KOKKOS_LAMBDA(Index i) { return values(i); });
  return high / low;
}

// Returns whether the reaction is negative anywhere on this rank.
template <int D>
bool sample_lower_order(const Cells<D>& cells, const ProblemData& problem,
                        const ValueChecks& checks, const Array<Tuple<Point<D>, D + 1>>& convection,
                        const Array<Barycentric<D>>& reaction) {
  return find_first(
             "coppice::solvers::sample_lower_order", max(length(convection), length(reaction)),
             KOKKOS_LAMBDA(Index cell) {
               const RegionData& region = problem.regions(cells.region(cell));
               const Sampler<D> sample(problem, checks, cells.corners(cell));
               for (int d = 0; d < D && length(convection) > 0; ++d) {
                 const Barycentric<D> samples = sample(region.convection + d);
                 for (int q = 0; q <= D; ++q) convection(cell)[q][d] = samples[q];
               }
               if (length(reaction) == 0) return false;
               reaction(cell) = sample(region.reaction);
               bool is_negative = false;
               for (int q = 0; q <= D; ++q) is_negative = is_negative || reaction(cell)[q] < 0;
               return is_negative;
             }) != none;
}

}  // namespace

template <int B, int D>
CellCoefficients<D, B> sample_coefficients(const LeafMesh<D>& mesh, const BoundProblem& problem) {
  const char* label = "coppice::solvers::coefficients";
  const Index count = mesh.cells.cell_count();
  const auto count_if = [&](bool is_needed) { return is_needed ? count : 0; };
  const bool has_drift = problem.has_convection && problem.has_varying_material;
  const bool has_laws = B > 1 || problem.has_matrix_diffusion || has_drift;
  CellCoefficients<D, B> result{
      allocate<double>(label, problem.has_uniform_diffusion ? min(count, 1) : count),
      allocate<Law<D, B>>(label, count_if(has_laws)),
      allocate<double>(label, count_if(problem.has_varying_material)),
      allocate<Barycentric<D>>(label, count_if(problem.has_source) * B),
      allocate<double>(label, count_if(problem.has_source)),
      allocate<Tuple<Point<D>, D + 1>>(label, count_if(problem.has_convection)),
      allocate<Barycentric<D>>(label, count_if(problem.has_reaction)),
      allocate<Point<D>>(label, count_if(has_drift)),
      problem.has_convection ? MatrixKind::nonsymmetric : MatrixKind::positive_definite};
  const ValueChecks checks;
  if (has_laws) {
    sample_laws(mesh.cells, problem.data, checks, result);
  } else {
    sample_diffusion(mesh.cells, problem.data, checks, result.stiffnesses, result.variance);
  }
  sample_source(mesh.cells, problem.data, checks, result);
  if (problem.has_convection || problem.has_reaction) {
    const bool is_negative = mesh.comm().any(sample_lower_order<D>(
        mesh.cells, problem.data, checks, result.convection, result.reaction));
    if (is_negative && !problem.has_convection) result.kind = MatrixKind::indefinite;
  }
  if constexpr (B == 1) {
    result.is_anisotropic = problem.has_matrix_diffusion && mesh.comm().any(has_anisotropy(result));
  }
  result.has_inner_jumps = problem.has_varying_material && mesh.comm().any(has_inner_jumps(result));
  checks.raise(mesh.comm(), problem.formulas, D);
  result.contrast =
      max(problem.floating_contrast,
          problem.has_uniform_diffusion ? 1 : ratio_of(mesh.comm(), result.stiffnesses));
  return result;
}

#define INSTANTIATE(D, B) \
  template CellCoefficients<D, B> sample_coefficients<B>(const LeafMesh<D>&, const BoundProblem&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
