#include <coppice/solvers/elliptic/detail/singular_weights.hpp>

#include <coppice/mesh/forest/measures.hpp>

namespace coppice::detail {
namespace {

constexpr const char* weights_label = "coppice::solvers::singular_weights";

// All positions are the forest's, in which the input's edges stay straight.
template <int D>
struct SingularSet {
  Array<Vertex<D>> vertices;
  Array<Tuple<Point<D>, 2>> ends;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_point(Index entity) const {
    return squared_distance(ends(entity)[0], ends(entity)[1]) == 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double distance(Index entity, const Point<D>& p) const {
    const Point<D> start = ends(entity)[0];
    const Point<D> along = ends(entity)[1] - start;
    const double share =
        is_point(entity) ? 0 : min(max(dot(p - start, along) / dot(along, along), 0.0), 1.0);
    return math::sqrt(squared_distance(p - start, share * along));
  }
};

// For each root, the entities within reach that may be the nearest of their dimension to some of
// it.
template <int D>
Ragged<Index> entities_near_roots(const SingularSet<D>& set, const Array<Root<D>>& roots,
                                  double reach) {
  return build_rows<Index>(
      weights_label, length(roots), KOKKOS_LAMBDA(Index root, Emitter<Index> & emit) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k) x[k] = set.vertices(roots(root).corners[k]).point;
        const Point<D> centre = centroid<D>(x);
        double radius = 0;
        for (int k = 0; k <= D; ++k)
          radius = max(radius, math::sqrt(squared_distance(centre, x[k])));
        double nearest_edge = HUGE_VAL;
        for (Index e = 0; e < length(set.ends); ++e) {
          if (!set.is_point(e)) nearest_edge = min(nearest_edge, set.distance(e, centre));
        }
        for (Index e = 0; e < length(set.ends); ++e) {
          if (!set.is_point(e) && nearest_edge > reach + radius) continue;
          const double limit = set.is_point(e) ? reach + radius : nearest_edge + 2 * radius;
          if (set.distance(e, centre) <= limit) emit(e);
        }
      });
}

}  // namespace

template <int D>
Array<double> singular_weights(const LeafMesh<D>& mesh, const BoundProblem& problem, int degree) {
  if (problem.singular_entities.empty()) return {};
  std::vector<Tuple<Point<D>, 2>> ends;
  for (const auto& places : problem.singular_entities) {
    auto& entity = ends.emplace_back();
    for (int k = 0; k < 2; ++k) std::copy_n(places[k].begin(), D, entity[k].values);
  }
  const SingularSet<D> set{mesh.forest.trees().vertices, to_device(weights_label, ends)};
  const double reach = 0.25 * std::pow(measure(mesh), 1.0 / D);
  const Ragged<Index> near = entities_near_roots(set, mesh.forest.trees().roots, reach);
  const Cells<D> cells = mesh.cells;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  return tabulate<double>(
      weights_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Index root = cells.origins(cell).root;
        double greatest = 0;
        for (int k = 0; k <= D; ++k) {
          const Point<D> p = set.vertices(to_forest(cells.vertices(cell)[k])).point;
          double weight = 1;
          for (Index i = near.begin(root); i < near.end(root); ++i) {
            const double d = set.distance(near.entries(i), p) / reach;
            double power = D == 3 && set.is_point(near.entries(i)) ? d * d : d;
            for (int j = 0; j < degree; ++j) power *= d;
            weight = min(weight, power);
          }
          greatest = max(greatest, weight);
        }
        return greatest;
      });
}

void weigh(const Array<double>& weights, const Array<double>& values) {
  for_each(
      weights_label, length(weights), KOKKOS_LAMBDA(Index cell) { values(cell) *= weights(cell); });
}

template Array<double> singular_weights(const LeafMesh<2>&, const BoundProblem&, int);
template Array<double> singular_weights(const LeafMesh<3>&, const BoundProblem&, int);

}  // namespace coppice::detail
