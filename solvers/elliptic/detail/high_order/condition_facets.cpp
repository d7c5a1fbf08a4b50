#include <coppice/solvers/elliptic/detail/high_order/condition_facets.hpp>

#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {
namespace {

constexpr const char* facets_label = "coppice::solvers::facet_data";

// The cell's own coordinates for a row of a table of points on a facet.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Barycentric<D> in_cell(const Table& points, int row, int facet,
                                                   CornerOrder order) {
  Barycentric<D> at{};
  for (int k = 0; k < D; ++k) at[order[k < facet ? k : k + 1]] = points(row, k);
  return at;
}

}  // namespace

template <int D, int B>
ConditionFacets<D, B> ConditionFacets<D, B>::of(const Space<D>& space, const DegreeGroup<D>& whole,
                                                const ProblemData& problem,
                                                const ValueChecks& checks) {
  const Cells<D> cells = space.mesh.cells;
  const CellNodes<D> all = space.nodes();
  const Array<Index> list = whole.cells;
  const FacetElement tables = whole.element.facet;
  const Ragged<Incidence> found = build_rows<Incidence>(
      facets_label, length(list), KOKKOS_LAMBDA(Index i, Emitter<Incidence> & emit) {
        for (int k = 0; k <= D; ++k) {
          if (problem.conditions(cells.facet_class(list(i), all.orders(list(i))[k])) != nullptr) {
            emit(Incidence::of(list(i), k));
          }
        }
      });
  const std::size_t count = found.entries.extent(0);
  ConditionFacets group{tables,
                        whole.minimum_rule,
                        found.offsets,
                        found.entries,
                        allocate<Index>(facets_label, count * tables.size),
                        allocate<NaturalData<B>>(facets_label, count * tables.points.rows),
                        allocate<double>(facets_label, count),
                        allocate<Tuple<Index, 3>>(facets_label, count)};
  for_each(
      facets_label, length(group.facets), KOKKOS_LAMBDA(Index item) {
        const Index cell = group.facets(item).cell();
        const int facet = group.facets(item).corner();
        const CornerOrder order = all.orders(cell);
        for (int i = 0; i < tables.size; ++i) {
          group.nodes(item * tables.size + i) =
              all.of(cell)[tables.places[facet * tables.size + i]];
        }
        const FacetData& condition = *problem.conditions(cells.facet_class(cell, order[facet]));
        const bool is_natural = condition.flux != none || condition.pressure != none;
        group.shares(item) = !is_natural ? 0 : condition.on_boundary ? 1 : 0.5;
        group.dirichlet(item) = condition.dirichlet;
        const CellMap<D> map = cells.map(cell);
        for (int q = 0; q < tables.points.rows; ++q) {
          const Barycentric<D> at = in_cell<D>(tables.points, q, facet, order);
          const Point<D> p = map.point(at);
          NaturalData<B> given{};
          if (is_natural) {
            const Shape<D> shape = map.tangent(at);
            const double measure = shape.facet_measure(order[facet]);
            given = natural_data<D, B>(problem, condition, checks, shape, order[facet], p);
            given = {measure * given.g, measure * given.c};
          }
          for (int c = 0; c < B; ++c) {
            const Index formula = condition.dirichlet[c];
            if (formula != none) given.g[c] = problem.value(formula, p, checks);
          }
          group.data(static_cast<std::size_t>(item) * tables.points.rows + q) = given;
        }
      });
  return group;
}

#define INSTANTIATE(D, B) template struct ConditionFacets<D, B>;
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
