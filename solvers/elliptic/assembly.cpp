#include <coppice/solvers/elliptic/assembly.hpp>

#include <coppice/solvers/elliptic/detail/lane_shapes.hpp>
#include <coppice/solvers/elliptic/detail/vertex_rows.hpp>

namespace coppice::detail {
namespace {

Array<double> zero_values(Index entries, int width) {
  const char* label = "coppice::solvers::matrix_values";
  if (width == 1) return filled(label, entries, 0.0);
  auto values = allocate<double>(label, static_cast<std::size_t>(entries) * width);
  for_each(
      label, entries, KOKKOS_LAMBDA(Index e) {
        for (int k = 0; k < width; ++k) values(static_cast<std::size_t>(e) * width + k) = 0;
      });
  return values;
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION Simplex<D> starting_at(const Simplex<D>& vertices, int corner) {
  Simplex<D> result;
  for (int k = 0; k <= D; ++k) result[k] = vertices[next_corner<D>(corner, k)];
  return result;
}

// For diffusion that is one number, and no other term. The commonest case has its own kernel, which
// finds the columns as it goes.
template <int D>
struct DiffusionTerms {
  static constexpr bool has_values = true;

  Cells<D> cells;
  CellCoefficients<D> coefficients;
  Array<double> load;

  // Calls add(column, value) for each term beside the diagonal, and returns that.
  template <class Add>
  KOKKOS_FORCEINLINE_FUNCTION double operator()(Index v, const Add& add) const {
    const bool has_load = length(coefficients.load) > 0;
    const Index last_group = length(cells.stars.entries) - lane_count;
    double diagonal = 0;
    double source = 0;
    for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; i += lane_count) {
      for (int l = 0; on_host && l < lane_count && i + 48 < last_group; ++l) {
        const Index soon = cells.stars.entries(i + 48 + l).cell();
        prefetch(&cells.vertices(soon));
        if (has_load) prefetch(&coefficients.load(soon));
      }
      // Lanes past the end repeat the last cell.
      Incidence here[lane_count];
      Simplex<D> turned[lane_count];
      COPPICE_UNROLL
      for (int l = 0; l < lane_count; ++l) {
        here[l] = cells.stars.entries(min(i + l, end - 1));
        turned[l] = starting_at<D>(cells.vertices(here[l].cell()), here[l].corner());
      }
      const LaneShapes<D> shapes(cells.points,
                                 [&](int l, int k) { return k == 0 ? v : turned[l][k]; });
      const Lanes scale = coefficients.stiffness_lanes([&](int l) { return here[l].cell(); }) /
                          ((D == 2 ? 2.0 : 6.0) * shapes.size());
      double entries[D][lane_count];
      for (int k = 0; k < D; ++k) {
        store_lanes(scale * lane_dot(shapes.normals[0], shapes.normals[k + 1]), entries[k]);
      }
      for (int l = 0; l < min(lane_count, end - i); ++l) {
        for (int k = 0; k < D; ++k) {
          add(turned[l][k + 1], entries[k][l]);
          diagonal -= entries[k][l];
        }
        if (has_load) source += coefficients.load(here[l].cell())[here[l].corner()];
      }
    }
    load(v) = source;
    return diagonal;
  }
};

// Convection and reaction on one cell. Where convection dominates, the test functions lean
// upstream: Brooks and Hughes' streamline-upwind Petrov-Galerkin method.
template <int D>
class LowerOrder {
 public:
  KOKKOS_INLINE_FUNCTION LowerOrder(const CellCoefficients<D>& coefficients, Index cell,
                                    const Shape<D>& shape)
      : shape_(shape),
        convection_(coefficients.convection_in(cell)),
        reaction_(coefficients.reaction_in(cell)),
        drift_(length(coefficients.drift) > 0 ? coefficients.drift(cell) : Point<D>{}),
        stream_(coefficients.streamline(cell, shape)),
        time_(coefficients.upwind_time(cell, stream_, 1)) {}

  // What the test function of a corner has besides its hat function.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double lean(int corner) const {
    return time_ * stream_.slopes[corner];
  }

  // The diffusion along the stream that the cell would get if it had no other.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double streamline(int test, int trial) const {
    return stream_.crossings > 0
               ? shape_.measure() * stream_.slopes[test] * stream_.slopes[trial] / stream_.crossings
               : 0;
  }

  // With `by_magnitude`, a negative reaction counts as positive.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double entry(int test, int trial, bool by_magnitude) const {
    const Point<D> gradient = (1 / shape_.determinant) * shape_.normals[trial];
    const auto hat = [](int corner, int q) {
      return corner == q ? 1 - D * quadratic_low<D> : quadratic_low<D>;
    };
    double sum = 0;
    for (int q = 0; q <= D; ++q) {
      const double reaction = by_magnitude ? math::fabs(reaction_[q]) : reaction_[q];
      sum +=
          (hat(test, q) + lean(test)) * (dot(convection_[q], gradient) + reaction * hat(trial, q));
    }
    return shape_.measure() * (sum / (D + 1) - lean(test) * dot(drift_, gradient));
  }

 private:
  const Shape<D>& shape_;
  Tuple<Point<D>, D + 1> convection_;
  Barycentric<D> reaction_;
  Point<D> drift_;
  Streamline<D> stream_;
  double time_;
};

// Calls add(vertex, its corner of a cell, that cell's shape, the row's entry for each corner) for
// each cell around each owned vertex.
template <int D, class Add>
void for_stars(const char* label, const Cells<D>& cells, const SparseRows& rows, const Add& add) {
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index v) {
        const RowIndex row(&rows.columns(rows.begin(v)), rows.end(v) - rows.begin(v));
        for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; ++i) {
          prefetch(&cells.vertices(ahead(cells.stars.entries, i, 48).cell()));
          const Incidence here = cells.stars.entries(i);
          Simplex<D> entries;
          for (int k = 0; k <= D; ++k)
            entries[k] = rows.begin(v) + row.find(cells.vertices(here.cell())[k]);
          add(v, here, Shape<D>(cells.corners(here.cell())), entries);
        }
      });
}

template <int D, int B>
void gather_stiffness(const Cells<D>& cells, const CellCoefficients<D, B>& coefficients,
                      const SparseRows& rows, const Array<double>& load) {
  for_stars(
      "coppice::solvers::assemble_blocks", cells, rows,
      KOKKOS_LAMBDA(Index v, Incidence here, const Shape<D>& shape, const Simplex<D>& entries) {
        const Law<D, B> law = (1 / ((D == 2 ? 2 : 6) * math::fabs(shape.determinant))) *
                              coefficients.law(here.cell());
        const Point<D> test = shape.normals[here.corner()];
        for (int k = 0; k <= D; ++k) {
          const Point<B* B> block = coupling<D, B>(law, test, shape.normals[k]);
          double* const values = rows.at(entries[k]);
          for (int j = 0; j < B * B; ++j) values[j] += block[j];
        }
        for (int c = 0; c < B; ++c)
          load(v * B + c) += coefficients.load_in(here.cell(), c)[here.corner()];
      });
}

// Given the stiffness in `rows`. Returns the system's `cycle_rows`.
template <int D>
SparseRows add_lower_order(const Cells<D>& cells, const CellCoefficients<D>& coefficients,
                           const SparseRows& rows, const Array<double>& load) {
  const char* label = "coppice::solvers::assemble_lower_order";
  const bool has_own = coefficients.kind != MatrixKind::positive_definite;
  SparseRows cycle_rows = rows;
  if (has_own) {
    cycle_rows.width = 2;
    cycle_rows.values = zero_values(length(rows.values), 2);
    for_each(
        label, length(rows.values),
        KOKKOS_LAMBDA(Index e) { add_to_entry(cycle_rows, e, rows.values(e)); });
  }
  for_stars(
      label, cells, rows,
      KOKKOS_LAMBDA(Index v, Incidence here, const Shape<D>& shape, const Simplex<D>& entries) {
        const LowerOrder<D> terms(coefficients, here.cell(), shape);
        const int corner = here.corner();
        const double widening = math::pow(2.0, cells.depth(here.cell()) / double{D});
        for (int k = 0; k <= D; ++k) {
          const double entry = terms.entry(corner, k, false);
          rows.values(entries[k]) += entry;
          if (!has_own) continue;
          const double safe = terms.entry(corner, k, true);
          const bool convects = coefficients.kind == MatrixKind::nonsymmetric;
          cycle_rows.at(entries[k])[0] += convects ? safe : entry;
          cycle_rows.at(entries[k])[1] +=
              convects ? widening * terms.streamline(corner, k) : safe - entry;
        }
        load(v) += terms.lean(corner) * (D + 1) * mean_of<D>(coefficients.load_in(here.cell(), 0));
      });
  return cycle_rows;
}

}  // namespace

template <int D, int B>
LinearSystem assemble(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const CellCoefficients<D, B>& coefficients, const Array<double>& u) {
  const char* label = "coppice::solvers::load";
  const Index unknowns = mesh.cells.owned_vertices * B;
  const bool is_plain = B == 1 && length(coefficients.laws) == 0;
  const auto load = is_plain ? allocate<double>(label, unknowns) : filled(label, unknowns, 0.0);
  SparseRows rows;
  if constexpr (B == 1) {
    if (is_plain) rows = vertex_rows(mesh.cells, DiffusionTerms<D>{mesh.cells, coefficients, load});
  }
  if (!is_plain) {
    rows = vertex_rows(mesh.cells, NeighbourTerms<D>{mesh.cells});
    rows.width = B * B;
    rows.values = zero_values(length(rows.columns), rows.width);
    gather_stiffness(mesh.cells, coefficients, rows, load);
  }
  LinearSystem system{{rows, mesh.vertex_halo},
                      load,
                      filled<std::uint8_t>("coppice::solvers::fixed", unknowns, 0),
                      coefficients.kind,
                      rows,
                      coefficients.is_anisotropic,
                      coefficients.has_inner_jumps,
                      {},
                      coefficients.contrast,
                      coupled_ghosts({rows, mesh.vertex_halo})};
  if constexpr (B == 1) {
    if (problem.has_convection || problem.has_reaction) {
      system.cycle_rows = add_lower_order(mesh.cells, coefficients, rows, system.load);
    }
  }
  if (B > 1) {
    const Array<Point<D>> points = mesh.cells.points;
    system.positions = tabulate<double>(
        "coppice::solvers::positions", rows.size() * D,
        KOKKOS_LAMBDA(Index i) { return points(i / D)[i % D]; });
  }
  apply_conditions<D, B>(mesh, problem, system, u);
  return system;
}

#define INSTANTIATE(D, B)                                                 \
  template LinearSystem assemble(const LeafMesh<D>&, const BoundProblem&, \
                                 const CellCoefficients<D, B>&, const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
