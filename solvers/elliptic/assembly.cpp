#include <coppice/solvers/elliptic/assembly.hpp>

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/core/row_index.hpp>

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

// The diagonal, then the neighbours in the order that the cells around the vertex bring them up.
template <int D>
SparseRows find_pattern(const Cells<D>& cells, int width) {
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
                         zero_values(entries, width), width);
  for_each(
      label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        const Index* list = found.data() + static_cast<std::size_t>(cells.stars.begin(v)) * D;
        rows.columns(rows.begin(v)) = v;
        for (Index e = rows.begin(v) + 1, end = rows.end(v); e < end; ++e)
          rows.columns(e) = *list++;
      });
  return rows;
}

// What Shape does, for a cell in each lane and given its edges from corner 0. Returns the entries
// of that corner's row.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION void couple_corner(const Lanes (&edges)[D][D], Lanes stiffness,
                                               Lanes (&entries)[D]) {
  Lanes normals[D][D];
  if constexpr (D == 2) {
    normals[0][0] = edges[1][1];
    normals[0][1] = -edges[1][0];
    normals[1][0] = -edges[0][1];
    normals[1][1] = edges[0][0];
  } else {
    for (int k = 0; k < D; ++k) {
      const Lanes* const a = edges[(k + 1) % D];
      const Lanes* const b = edges[(k + 2) % D];
      for (int d = 0; d < D; ++d) {
        normals[k][d] = a[(d + 1) % D] * b[(d + 2) % D] - a[(d + 2) % D] * b[(d + 1) % D];
      }
    }
  }
  const auto inner = [](const Lanes* a, const Lanes* b) {
    Lanes sum = a[0] * b[0];
    for (int d = 1; d < D; ++d) sum += a[d] * b[d];
    return sum;
  };
  Lanes own[D];
  for (int d = 0; d < D; ++d) {
    own[d] = -normals[0][d];
    for (int k = 1; k < D; ++k) own[d] -= normals[k][d];
  }
  const Lanes determinant = inner(edges[0], normals[0]);
  const Lanes scale =
      stiffness / ((D == 2 ? 2.0 : 6.0) * (determinant < 0 ? -determinant : determinant));
  for (int k = 0; k < D; ++k) entries[k] = scale * inner(own, normals[k]);
}

// For diffusion that is one number, and no other term. The commonest case has its own kernel.
template <int D>
void gather_diffusion(const Cells<D>& cells, const CellCoefficients<D>& coefficients,
                      const SparseRows& rows, const Array<double>& load) {
  for_each(
      "coppice::solvers::assemble_rows", rows.size(), KOKKOS_LAMBDA(Index v) {
        const RowIndex row(&rows.columns(rows.begin(v)), rows.end(v) - rows.begin(v));
        double* const values = &rows.values(rows.begin(v));
        const Point<D> centre = cells.points(v);
        double diagonal = 0;
        double source = 0;
        for (Index i = cells.stars.begin(v), end = cells.stars.end(v); i < end; i += lane_count) {
          // Lanes past the end repeat the last cell.
          Incidence here[lane_count];
          Index others[lane_count][D];
          for (int l = 0; l < lane_count; ++l) {
            const Index soon = ahead(cells.stars.entries, i + l, 48).cell();
            prefetch(&cells.vertices(soon));
            if (length(coefficients.load) > 0) prefetch(&coefficients.load(soon));
            here[l] = cells.stars.entries(min(i + l, end - 1));
            for (int k = 0; k < D; ++k) {
              others[l][k] =
                  cells.vertices(here[l].cell())[next_corner<D>(here[l].corner(), k + 1)];
            }
          }
          Lanes edges[D][D];
          for (int k = 0; k < D; ++k) {
            for (int d = 0; d < D; ++d) {
              edges[k][d] =
                  lanes_of([&](int l) { return cells.points(others[l][k])[d]; }) - centre[d];
            }
          }
          Lanes entries[D];
          couple_corner<D>(edges,
                           lanes_of([&](int l) { return coefficients.stiffness(here[l].cell()); }),
                           entries);
          for (int l = 0; l < lane_count && i + l < end; ++l) {
            for (int k = 0; k < D; ++k) {
              values[row.find(others[l][k])] += lane(entries[k], l);
              diagonal -= lane(entries[k], l);
            }
            if (length(coefficients.load) > 0)
              source += coefficients.load(here[l].cell())[here[l].corner()];
          }
        }
        values[0] = diagonal;
        load(v) = source;
      });
}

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
  const SparseRows rows = find_pattern(mesh.cells, B * B);
  const bool is_plain = B == 1 && length(coefficients.laws) == 0;
  LinearSystem system{
      {rows, mesh.vertex_halo},
      is_plain ? allocate<double>(label, rows.size()) : filled(label, rows.size() * B, 0.0),
      filled<std::uint8_t>("coppice::solvers::fixed", rows.size() * B, 0),
      coefficients.kind,
      rows,
      coefficients.is_anisotropic,
      coefficients.has_inner_jumps};
  if (!is_plain) gather_stiffness(mesh.cells, coefficients, rows, system.load);
  if constexpr (B == 1) {
    if (is_plain) gather_diffusion(mesh.cells, coefficients, rows, system.load);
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
