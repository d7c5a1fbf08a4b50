// The basis function of the edge between corners a and b is 2 min(hat a, hat b) in each cell around
// it. Against a linear function it integrates as (hat a + hat b) / 2 does, in cells and on facets.
#include <coppice/solvers/elliptic/detail/estimator.hpp>

namespace coppice::detail {
namespace {

template <int D>
constexpr int edge_count = D*(D + 1) / 2;

KOKKOS_FORCEINLINE_FUNCTION int edge_between(int a, int b) {
  return max(a, b) * (max(a, b) - 1) / 2 + min(a, b);
}

template <int D, class Visit>
KOKKOS_FORCEINLINE_FUNCTION void for_edges(const Visit& visit) {
  for (int b = 1; b <= D; ++b) {
    for (int a = 0; a < b; ++a) visit(a, b);
  }
}

// What one cell gives to the equation of an edge's basis function, for one component.
struct Share {
  double residual;
  double energy;
  double given;  // The size of the coefficient that Dirichlet data sets, or -1.
};

template <int D>
using Shares = Tuple<Share, edge_count<D>>;

template <int D, int B>
KOKKOS_INLINE_FUNCTION void add_conditions(const ProblemData& problem, const FacetData& condition,
                                           const ValueChecks& checks, const Corners<D>& x,
                                           int facet, int component, const Barycentric<D>& u,
                                           Shares<D>& shares) {
  const Shape<D> shape(x);
  const Index dirichlet = condition.dirichlet[component];
  const double measure = shape.facet_measure(facet) * (condition.on_boundary ? 1 : 0.5);
  Barycentric<D> moments{};
  double mass = 0;
  for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double weight) {
    const auto data = natural_data<D, B>(problem, condition, checks, shape, facet,
                                         facet_position<D>(x, facet, at));
    moments = moments + weight * measure * (data.g[component] - data.c * dot(at, u)) * at;
    mass += weight * measure * data.c * 2 / (D * (D + 1));
  });
  for_edges<D>([&](int a, int b) {
    if (a == facet || b == facet) return;
    Share& share = shares[edge_between(a, b)];
    share.residual += 0.5 * (moments[a] + moments[b]);
    share.energy += mass;
    if (dirichlet == none) return;
    const double value = problem.value(dirichlet, 0.5 * (x[a] + x[b]), checks);
    share.given = max(share.given, math::fabs(value - 0.5 * (u[a] + u[b])));
  });
}

template <int D, int B>
void find_shares(const Cells<D>& cells, const ProblemData& problem,
                 const CellCoefficients<D, B>& coefficients, const ValueChecks& checks,
                 const Array<double>& u, int c, const Array<Shares<D>>& result) {
  for_each(
      "coppice::solvers::hierarchical_shares", cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        const Corners<D> x = cells.corners(cell);
        const Shape<D> shape(x);
        const double measure = shape.measure();
        const Law<D, B> law = coefficients.law(cell);
        const Barycentric<D> values = component_at<B>(cells, cell, u, c);
        const Flux<D, B> gradient = gradient_in<B>(cells, cell, shape, u);
        const Point<D> flux = flux_of<D, B>(law, gradient)[c];
        const auto moments = moments_of<D>(coefficients.residual(cell, c, shape, values), measure);
        const double added = coefficients.added_stiffness(cell, measure);

        Tuple<Point<D>, D + 1> slopes;
        Barycentric<D> energies;
        for (int k = 0; k <= D; ++k) {
          slopes[k] = (1 / shape.determinant) * shape.normals[k];
          energies[k] = coupling<D, B>(law, slopes[k], slopes[k])[c * B + c] +
                        added * dot(slopes[k], slopes[k]);
        }
        // If the law varies, the two halves of the cell have different fluxes.
        Tuple<Point<D>, D + 1> corner_fluxes{};
        if (length(coefficients.variance) > 0) {
          const auto laws = corners_from_samples<D>(
              Sampler<D>(problem, checks, x).template laws<B>(problem.material(cells, cell)));
          for (int k = 0; k <= D; ++k) corner_fluxes[k] = flux_of<D, B>(laws[k], gradient)[c];
        }

        Shares<D> shares;
        for_edges<D>([&](int a, int b) {
          const double work =
              dot(flux, slopes[a] + slopes[b]) +
              dot(corner_fluxes[a] - corner_fluxes[b], slopes[b] - slopes[a]) / (2 * (D + 1));
          shares[edge_between(a, b)] = {0.5 * (moments[a] + moments[b]) - measure * work,
                                        2 * measure * (energies[a] + energies[b]), -1};
        });
        for (int facet = 0; facet <= D; ++facet) {
          const FacetData* const condition = problem.conditions(cells.facet_class(cell, facet));
          if (condition == nullptr) continue;
          add_conditions<D, B>(problem, *condition, checks, x, facet, c, values, shares);
        }
        result(cell) = shares;
      });
}

// Each cell gets the energy that its edges' basis functions have in it.
template <int D>
void add_energies(const Cells<D>& cells, const Array<Shares<D>>& shares,
                  const Array<double>& squares) {
  for_each(
      "coppice::solvers::hierarchical_energies", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Simplex<D> vertices = cells.vertices(cell);
        Shares<D> sums;
        for (int e = 0; e < edge_count<D>; ++e) sums[e] = {0, 0, -1};
        for (int b = 1; b <= D; ++b) {
          for (Index i = cells.stars.begin(vertices[b]); i < cells.stars.end(vertices[b]); ++i) {
            const Incidence there = cells.stars.entries(i);
            const Simplex<D>& others = cells.vertices(there.cell());
            for (int a = 0; a < b; ++a) {
              if (!has_vertex<D>(others, vertices[a])) continue;
              int corner = 0;
              for (int k = 1; k <= D; ++k) corner += k * static_cast<int>(others[k] == vertices[a]);
              const Share& share = shares(there.cell())[edge_between(corner, there.corner())];
              Share& sum = sums[edge_between(a, b)];
              sum = {sum.residual + share.residual, sum.energy + share.energy,
                     max(sum.given, share.given)};
            }
          }
        }
        for (int e = 0; e < edge_count<D>; ++e) {
          const double coefficient =
              sums[e].given >= 0 ? sums[e].given : sums[e].residual / sums[e].energy;
          squares(cell) += coefficient * coefficient * shares(cell)[e].energy;
        }
      });
}

}  // namespace

template <int D, int B>
Array<double> estimate_hierarchically(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                      const CellCoefficients<D, B>& coefficients,
                                      const Array<double>& u) {
  const char* label = "coppice::solvers::hierarchical_estimate";
  const auto shares = allocate<Shares<D>>(label, mesh.cells.cell_count());
  auto squares = filled(label, mesh.cells.owned_cells, 0.0);
  const ValueChecks checks;
  for (int c = 0; c < B; ++c) {
    find_shares(mesh.cells, problem.data, coefficients, checks, u, c, shares);
    add_energies<D>(mesh.cells, shares, squares);
  }
  checks.raise(mesh.comm(), problem.formulas, D);
  return squares;
}

#define INSTANTIATE(D, B)                                                                 \
  template Array<double> estimate_hierarchically(const LeafMesh<D>&, const BoundProblem&, \
                                                 const CellCoefficients<D, B>&,           \
                                                 const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
