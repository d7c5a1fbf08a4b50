#include <coppice/mesh/forest/facet_vertices.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/elliptic/detail/entity_conditions.hpp>

namespace coppice::detail {
namespace {

// Adds a term of the Robin condition to the row of v.
KOKKOS_INLINE_FUNCTION void add_mass(const SparseRows& rows, const SparseRows& cycle_rows, Index v,
                                     Index column, double value) {
  Index entry = rows.begin(v);
  while (rows.columns(entry) != column) ++entry;
  add_to_entry(rows, entry, value);
  if (cycle_rows.values.data() != rows.values.data()) add_to_entry(cycle_rows, entry, value);
}

// See EntityConditions.
template <int D>
struct HatBasis {
  static constexpr int degree = 1;

  Cells<D> cells;

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION CellMap<D> map(Index cell) const {
    return {cells.corners(cell), 1, nullptr};
  }

  template <class Visit>
  KOKKOS_FORCEINLINE_FUNCTION void for_nodes(const TaggedIncidence& here,
                                             const Visit& visit) const {
    const Index v = cells.vertices(here.cell)[here.corner];
    if (v < cells.owned_vertices) visit(v, here.corner);
  }

  KOKKOS_FORCEINLINE_FUNCTION static double value(const TaggedIncidence& /*here*/, int /*place*/,
                                                  double share) {
    return 1 - share;
  }

  template <class F>
  KOKKOS_FORCEINLINE_FUNCTION static double coefficient(const TaggedIncidence& /*here*/,
                                                        int /*place*/, const F& f) {
    return f(0.0);
  }
};

}  // namespace

template <int D, int B>
void apply_conditions(const LeafMesh<D>& mesh, const BoundProblem& problem,
                      const LinearSystem& system, const Array<double>& u) {
  const Cells<D> cells = mesh.cells;
  const ProblemData data = problem.data;
  const SparseRows rows = system.matrix.rows;
  const SparseRows cycle_rows = system.cycle_rows;
  const Array<double> load = system.load;
  const Array<std::uint8_t> fixed = system.fixed;
  const ValueChecks checks;
  const Array<Index> vertices = facet_vertices(
      "coppice::solvers::constrained_vertices", cells,
      KOKKOS_LAMBDA(Index kind) { return data.facets(kind).has_condition; });
  for_each(
      "coppice::solvers::apply_conditions", length(vertices), KOKKOS_LAMBDA(Index item) {
        const Index v = vertices(item);
        Tuple<Index, 3> dirichlet{{none, none, none}};
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          const Incidence here = cells.stars.entries(i);
          for (int step = 1; step <= D; ++step) {
            const int facet = next_corner<D>(here.corner(), step);
            const FacetData* const condition =
                data.conditions(cells.facet_class(here.cell(), facet));
            if (condition == nullptr) continue;
            for (int c = 0; c < B; ++c) dirichlet[c] = max(dirichlet[c], condition->dirichlet[c]);
            if (condition->flux == none && condition->pressure == none) continue;
            const Corners<D> x = cells.corners(here.cell());
            const Shape<D> shape(x);
            // An inner facet comes up from both sides.
            const double measure = shape.facet_measure(facet) * (condition->on_boundary ? 1 : 0.5);
            for_facet_rule<D>(facet, [&](const Barycentric<D>& at, double weight) {
              const auto given = natural_data<D, B>(data, *condition, checks, shape, facet,
                                                    facet_position<D>(x, facet, at));
              weight *= measure * at[here.corner()];
              for (int c = 0; c < B; ++c) {
                if (condition->dirichlet[c] == none) load(v * B + c) += weight * given.g[c];
              }
              for (int k = 0; k <= D && given.c != 0; ++k) {
                add_mass(rows, cycle_rows, v, cells.vertices(here.cell())[k],
                         weight * given.c * at[k]);
              }
            });
          }
        }
        for (int c = 0; c < B; ++c) {
          if (dirichlet[c] == none) continue;
          fixed(v * B + c) = 1;
          u(v * B + c) = data.value(dirichlet[c], cells.points(v), checks);
        }
      });
  if (!problem.singular_entities.empty()) {
    const EntityConditions<D, B, HatBasis<D>> entities{{cells}, data, tagged_stars(mesh)};
    entities.add_loads(checks, load);
    entities.impose_dirichlet(checks, u, fixed);
  }
  checks.raise(mesh.comm(), problem.formulas, D);
}

#define INSTANTIATE(D, B)                                                       \
  template void apply_conditions<D, B>(const LeafMesh<D>&, const BoundProblem&, \
                                       const LinearSystem&, const Array<double>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
