#include <coppice/solvers/detail/assembly.hpp>

#include <coppice/kernels/row_index.hpp>
#include <coppice/solvers/detail/quadrature.hpp>

namespace coppice::detail {
namespace {

// A formula's values at the points of the quadratic rule, in the rule's order.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Tuple<double, D + 1> sample(const ProblemData& problem, Index formula,
                                                        const Corners<D>& x,
                                                        const Complaints& complaints,
                                                        bool must_be_positive) {
  Tuple<Point<3>, D + 1> points;
  int count = 0;
  for_quadratic_rule<D>([&](const Barycentric<D>& at, double /*weight*/) {
    points[count++] = in_space(position<D>(x, at));
  });
  Tuple<double, D + 1> values = problem.formulas.evaluate_all(formula, points);
  for (int q = 0; q <= D; ++q) {
    values[q] = complaints.checked(values[q], formula, points[q], must_be_positive);
  }
  return values;
}

template <int D>
void sample_diffusion(const Cells<D>& cells, const ProblemData& problem,
                      const Complaints& complaints, const Array<double>& means,
                      const Array<double>& variances) {
  for_each(
      "coppice::solvers::sample_diffusion", length(means), KOKKOS_LAMBDA(Index cell) {
        const Index formula = problem.regions(cells.region(cell)).diffusion;
        const bool is_constant = problem.formulas.is_constant(formula);
        double mean = problem.formulas.constant(formula);
        double variance = 0;
        if (!is_constant || !(mean > 0) || !is_finite(mean)) {
          const auto samples = sample<D>(problem, formula, cells.corners(cell), complaints, true);
          mean = 0;
          for (int q = 0; q <= D; ++q) mean += samples[q] / (D + 1);
          for (int q = 0; q <= D; ++q)
            variance += (samples[q] - mean) * (samples[q] - mean) / (D + 1);
        }
        means(cell) = mean;
        if (length(variances) > 0) variances(cell) = variance;
      });
}

template <int D>
void sample_source(const Cells<D>& cells, const ProblemData& problem, const Complaints& complaints,
                   const Array<Barycentric<D>>& loads, const Array<double>& squares) {
  for_each(
      "coppice::solvers::sample_source", length(loads), KOKKOS_LAMBDA(Index cell) {
        const Index formula = problem.regions(cells.region(cell)).source;
        const Corners<D> x = cells.corners(cell);
        const double measure = Shape<D>(x).measure();
        Barycentric<D> load{};
        double square = 0;
        const auto samples = sample<D>(problem, formula, x, complaints, false);
        int count = 0;
        for_quadratic_rule<D>([&](const Barycentric<D>& at, double weight) {
          const double f = samples[count++];
          load = load + weight * measure * f * at;
          square += weight * measure * f * f;
        });
        loads(cell) = load;
        squares(cell) = square;
      });
}

// The diagonal, then the neighbours in the order that the cells around the vertex bring them up.
template <int D>
SparseRows find_pattern(const Cells<D>& cells) {
  const char* label = "coppice::solvers::matrix_pattern";
  // Each cell of a star brings at most D new columns. This room may outgrow 32 bits.
  const Index corners = read(cells.stars.offsets, cells.owned_vertices);
  const auto found = allocate<Index>(label, static_cast<std::size_t>(corners) * D);
  const auto offsets = allocate<Index>(label, cells.owned_vertices + 1);
  constexpr Index grain = on_host ? 64 : 1;
  for_each(
      label, (cells.owned_vertices + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        RowCollector row;
        for (Index v = task * grain, last = min(cells.owned_vertices, v + grain); v < last; ++v) {
          row.start(found.data() + static_cast<std::size_t>(cells.stars.begin(v)) * D);
          for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; ++i) {
            prefetch(&cells.vertices(ahead(cells.stars.entries, i, 48).cell()));
            const Incidence here = cells.stars.entries(i);
            const Simplex<D>& vertices = cells.vertices(here.cell());
            for (int step = 1; step <= D; ++step)
              row.add(vertices[next_corner<D>(here.corner(), step)]);
          }
          offsets(v) = row.count() + 1;
        }
      });
  const Index entries = exclusive_scan(label, offsets);
  auto rows =
      SparseRows::packed(offsets, allocate<Index>("coppice::solvers::matrix_columns", entries),
                         filled("coppice::solvers::matrix_values", entries, 0.0));
  for_each(
      label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        const Index* list = found.data() + static_cast<std::size_t>(cells.stars.begin(v)) * D;
        rows.columns(rows.begin(v)) = v;
        for (Index e = rows.begin(v) + 1, end = rows.end(v); e < end; ++e)
          rows.columns(e) = *list++;
      });
  return rows;
}

template <int D>
void gather_rows(const Cells<D>& cells, const CellCoefficients<D>& coefficients,
                 const SparseRows& rows, const Array<double>& load) {
  for_each(
      "coppice::solvers::assemble_rows", rows.size(), KOKKOS_LAMBDA(Index v) {
        const RowIndex row(&rows.columns(rows.begin(v)), rows.end(v) - rows.begin(v));
        double* const values = &rows.values(rows.begin(v));
        double diagonal = 0;
        double source = 0;
        for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; ++i) {
          const Index soon = ahead(cells.stars.entries, i, 48).cell();
          prefetch(&cells.vertices(soon));
          if (length(coefficients.load) > 0) prefetch(&coefficients.load(soon));
          const Incidence here = cells.stars.entries(i);
          // With this vertex as corner 0.
          Simplex<D> vertices;
          Corners<D> x;
          x[0] = cells.points(v);
          for (int k = 1; k <= D; ++k) {
            vertices[k] = cells.vertices(here.cell())[next_corner<D>(here.corner(), k)];
            x[k] = cells.points(vertices[k]);
          }
          const Shape<D> shape(x);
          const double scale = coefficients.diffusion(here.cell()) /
                               ((D == 2 ? 2 : 6) * math::fabs(shape.determinant));
          for (int k = 1; k <= D; ++k) {
            const double entry = scale * dot(shape.normals[0], shape.normals[k]);
            values[row.find(vertices[k])] += entry;
            diagonal -= entry;
          }
          if (length(coefficients.load) > 0)
            source += coefficients.load(here.cell())[here.corner()];
        }
        values[0] = diagonal;
        load(v) = source;
      });
}

// The owned vertices of facets that have a condition.
template <int D>
Array<Index> constrained_vertices(const Cells<D>& cells, const ProblemData& problem) {
  const char* label = "coppice::solvers::constrained_vertices";
  const auto flags = filled<std::uint8_t>(label, cells.vertex_count(), 0);
  for_each(
      label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          if (kind == none || problem.facets(kind).formula == none) continue;
          for (int k = 1; k <= D; ++k) flags(cells.vertices(cell)[next_corner<D>(facet, k)]) = 1;
        }
      });
  return select(
      label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
}

template <int D>
void apply_conditions(const Cells<D>& cells, const ProblemData& problem,
                      const Complaints& complaints, const Array<double>& load,
                      const Array<std::uint8_t>& fixed, const Array<double>& u) {
  const Array<Index> vertices = constrained_vertices(cells, problem);
  for_each(
      "coppice::solvers::apply_conditions", length(vertices), KOKKOS_LAMBDA(Index item) {
        const Index v = vertices(item);
        Index dirichlet = none;
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          const Incidence here = cells.stars.entries(i);
          for (int step = 1; step <= D; ++step) {
            const int facet = next_corner<D>(here.corner(), step);
            const Index kind = cells.facet_class(here.cell(), facet);
            if (kind == none) continue;
            const FacetData condition = problem.facets(kind);
            if (condition.is_dirichlet) dirichlet = max(dirichlet, condition.formula);
            if (condition.is_dirichlet || condition.formula == none) continue;
            const Corners<D> x = cells.corners(here.cell());
            // An inner facet comes up from both sides.
            const double measure =
                Shape<D>(x).facet_measure(facet) * (condition.on_boundary ? 1 : 0.5);
            for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double weight) {
              const Point<D> p = facet_position<D>(x, facet, at);
              const double flux = problem.formulas.evaluate(condition.formula, p);
              load(v) += weight * measure * at[here.corner()] *
                         complaints.checked(flux, condition.formula, p);
            });
          }
        }
        if (dirichlet == none) return;
        fixed(v) = 1;
        const Point<D> p = cells.points(v);
        u(v) = complaints.checked(problem.formulas.evaluate(dirichlet, p), dirichlet, p);
      });
}

}  // namespace

template <int D>
CellCoefficients<D> sample_coefficients(const LeafMesh<D>& mesh, const BoundProblem& problem) {
  const char* label = "coppice::solvers::coefficients";
  const Index count = mesh.cells.cell_count();
  CellCoefficients<D> result{
      allocate<double>(label, problem.has_uniform_diffusion ? min(count, 1) : count),
      allocate<double>(label, problem.has_varying_diffusion ? count : 0),
      allocate<Barycentric<D>>(label, problem.has_source ? count : 0),
      allocate<double>(label, problem.has_source ? count : 0)};
  const Complaints complaints;
  sample_diffusion(mesh.cells, problem.data, complaints, result.diffusion_means,
                   result.diffusion_variance);
  sample_source<D>(mesh.cells, problem.data, complaints, result.load, result.squared_source);
  complaints.raise(mesh.comm(), problem.formulas, D);
  return result;
}

template <int D>
LinearSystem assemble(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D>& coefficients, const Array<double>& u) {
  const SparseRows rows = find_pattern(mesh.cells);
  const auto load = allocate<double>("coppice::solvers::load", rows.size());
  const auto fixed = filled<std::uint8_t>("coppice::solvers::fixed", rows.size(), 0);
  gather_rows(mesh.cells, coefficients, rows, load);
  const Complaints complaints;
  apply_conditions(mesh.cells, problem.data, complaints, load, fixed, u);
  complaints.raise(mesh.comm(), problem.formulas, D);
  return {{rows, mesh.vertex_halo}, load, fixed};
}

template CellCoefficients<2> sample_coefficients(const LeafMesh<2>&, const BoundProblem&);
template CellCoefficients<3> sample_coefficients(const LeafMesh<3>&, const BoundProblem&);
template LinearSystem assemble(const LeafMesh<2>&, const BoundProblem&, const CellCoefficients<2>&,
                               const Array<double>&);
template LinearSystem assemble(const LeafMesh<3>&, const BoundProblem&, const CellCoefficients<3>&,
                               const Array<double>&);

}  // namespace coppice::detail
