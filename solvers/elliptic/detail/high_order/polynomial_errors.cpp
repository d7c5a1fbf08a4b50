#include <coppice/solvers/elliptic/detail/high_order/solve.hpp>

#include <coppice/solvers/elliptic/detail/high_order/nodal_slopes.hpp>

namespace coppice::detail {
namespace {

// A cell is divided until its two rules agree to this share, or it has so many pieces.
constexpr double rules_agreement = 0.01;
constexpr int most_pieces = 64;

template <int D>
struct Piece {
  Tuple<Barycentric<D>, D + 1> corners;
  double share;  // Of the cell.
  CellErrors errors;
  double doubt;  // By how much the rules differ in the gradient's squared error.
};

template <int D, int B>
struct ErrorIntegrand {
  const ProblemData& problem;
  const ValueChecks& checks;
  const RegionData& region;
  int degree;
  NodalSlopes<D, B> nodal;
  double noise = 0;  // What round-off can explain of the gradient's squared error.

  // Lanes run across the points.
  KOKKOS_INLINE_FUNCTION CellErrors over(const Piece<D>& piece, const Table& rule) {
    CellErrors sums{};
    for (Index batch = 0; batch < batches_of(rule.rows); ++batch) {
      const BatchItems items(batch, rule.rows);
      Tuple<Batch, D + 1> at{};
      for (int k = 0; k <= D; ++k) {
        Batch weight;
        for (int l = 0; l < batch_size; ++l) weight[l] = rule(items[l], k);
        for (int j = 0; j <= D; ++j) at[j] += weight * piece.corners[k][j];
      }
      const LagrangeFactors<D, Batch> lagrange(degree, at);
      typename NodalSlopes<D, B>::Jet jets[batch_size] = {};
      for (int f = 0; f < nodal.fields; ++f) {
        for (int k = 0; k <= D; ++k) {
          const Batch found =
              lagrange.sum([&](int i) { return nodal.values[f][k * nodal.size + i]; });
          for (int l = 0; l < batch_size; ++l) jets[l][f][k] = found[l];
        }
      }
      Point<3> points[batch_size];
      for (int l = 0; l < batch_size; ++l) {
        Barycentric<D> one;
        for (int j = 0; j <= D; ++j) one[j] = at[j][l];
        points[l] = in_space(nodal.point(one, jets[l]));
      }
      const Sampler<D, batch_size> sample(problem, checks, points);
      const auto laws = sample.template laws<B>(region);
      const auto reactions = sample(region.reaction);
      for (int l = 0; l < items.count; ++l) {
        add_point(points[l], jets[l], piece.share * rule(items[l], D + 1), laws[l], reactions[l],
                  sums);
      }
    }
    return sums;
  }

  KOKKOS_INLINE_FUNCTION void add_point(const Point<3>& p,
                                        const typename NodalSlopes<D, B>::Jet& jet, double weight,
                                        const Law<D, B>& law, double reaction, CellErrors& sums) {
    // In the smallest cells a point may round to a corner, where the solution may be singular.
    for (int k = 0; k <= D; ++k) {
      if (squared_distance(in_space(nodal.corners[k]), p) == 0) return;
    }
    const Shape<D> shape = nodal.tangent(jet);
    Flux<D, B> slopes = nodal.gradient(shape, jet);
    Point<B> misfit;
    for (int c = 0; c < B; ++c) {
      const Index formula = region.exact + c;
      const Dual exact = problem.formulas.template evaluate<Dual>(formula, p);
      const double steepness = jet[c][0] / shape.determinant;
      noise += 1e-24 * weight * shape.measure() *
               (dot(slopes[c], slopes[c]) +
                steepness * steepness * dot(shape.normals[0], shape.normals[0]));
      misfit[c] = checks.checked(exact.value, formula, p) - jet[c][0];
      for (int d = 0; d < D; ++d) {
        slopes[c][d] = checks.checked(exact.gradient[d], formula, p) - slopes[c][d];
      }
    }
    sums.add<D, B>(weight * shape.measure(), misfit, slopes, law, reaction);
  }
};

// Keeps one half along the longest edge, and returns the other.
template <int D>
KOKKOS_INLINE_FUNCTION Piece<D> halve(Piece<D>& piece, const Corners<D>& cell) {
  int ends[2] = {0, 1};
  double longest = 0;
  for (int a = 1; a <= D; ++a) {
    for (int b = 0; b < a; ++b) {
      const double square = squared_distance(position<D>(cell, piece.corners[a]),
                                             position<D>(cell, piece.corners[b]));
      if (square <= longest) continue;
      longest = square;
      ends[0] = a;
      ends[1] = b;
    }
  }
  const Barycentric<D> middle = 0.5 * (piece.corners[ends[0]] + piece.corners[ends[1]]);
  piece.share /= 2;
  Piece<D> other = piece;
  piece.corners[ends[0]] = other.corners[ends[1]] = middle;
  return other;
}

template <int D, int B>
TrueErrors polynomial_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                             const CellPolynomials<D>& polynomials) {
  const Cells<D> cells = mesh.cells;
  const ProblemData data = problem.data;
  const auto slopes = polynomials.tables(lagrange_slopes<D>);
  const auto rules =
      by_degree(1, polynomials.degree + 1, [](int degree) { return gauss_table<D>(degree + 1); });
  const ValueChecks checks;
  const auto errors = tabulate<CellErrors>(
      "coppice::solvers::true_errors", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const int degree = polynomials.degree_of(cell);
        const Table& lower = rules[degree];
        const Table& higher = rules[degree + 1];
        ErrorIntegrand<D, B> integrand{data,
                                       checks,
                                       data.material(cells, cell),
                                       degree,
                                       {cells.map(cell), polynomials.of(cell), slopes[degree]}};
        Piece<D> pieces[most_pieces];
        pieces[0] = {{}, 1, {}, 0};
        for (int k = 0; k <= D; ++k) pieces[0].corners[k][k] = 1;
        for (int count = 1, changed = 0;; ++count) {
          for (int i = changed; i < count; i = max(i + 1, count - 1)) {
            pieces[i].errors = integrand.over(pieces[i], higher);
            pieces[i].doubt = math::fabs(pieces[i].errors.h1 - integrand.over(pieces[i], lower).h1);
          }
          CellErrors sum{};
          double doubt = 0;
          for (int i = 0; i < count; ++i) {
            sum.add(pieces[i].errors);
            doubt += pieces[i].doubt;
            if (pieces[i].doubt > pieces[changed].doubt) changed = i;
          }
          if (count == most_pieces || !(doubt > rules_agreement * sum.h1 + integrand.noise))
            return sum;
          pieces[count] = halve(pieces[changed], integrand.nodal.corners);
        }
      });
  checks.raise(mesh.comm(), problem.formulas, D);
  return total_errors(mesh.comm(), errors,
                      FloatingPieces::of(mesh, problem, sample_coefficients<B>(mesh, problem)));
}

}  // namespace

template <int D>
TrueErrors true_errors(const LeafMesh<D>& mesh, const BoundProblem& problem,
                       const CellPolynomials<D>& polynomials) {
  return (problem.components == 1 ? polynomial_errors<D, 1>
                                  : polynomial_errors<D, D>)(mesh, problem, polynomials);
}

template TrueErrors true_errors(const LeafMesh<2>&, const BoundProblem&, const CellPolynomials<2>&);
template TrueErrors true_errors(const LeafMesh<3>&, const BoundProblem&, const CellPolynomials<3>&);

}  // namespace coppice::detail
