#include <coppice/solvers/elliptic/detail/checks/polygon_corners.hpp>

#include <coppice/kernels/comm/binned_sums.hpp>
#include <coppice/kernels/core/reduce.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* polygon_label = "coppice::solvers::polygon_corners";

// The cosines of 1 and of 40 degrees.
constexpr double least_bend = 0.99985;
constexpr double most_bend = 0.766;

template <int D>
struct StraightBoundary {
  Cells<D> cells;
  Array<FacetShape> shapes;

  // The class of a facet, if it is on the boundary and has no shape.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index kind_of(Index cell, int facet) const {
    const Index kind = cells.facet_class(cell, facet);
    return kind != none && shapes(kind).on_boundary && shapes(kind).shape == none ? kind : none;
  }

  // Calls visit(class, inward normal, a direction into the facet) for such facets at a vertex.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_facets(Index v, const Visit& visit) const {
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      const Incidence here = cells.stars.entries(i);
      for (int step = 1; step <= D; ++step) {
        const int facet = next_corner<D>(here.corner(), step);
        const Index kind = kind_of(here.cell(), facet);
        if (kind == none) continue;
        const Corners<D> x = cells.corners(here.cell());
        const Shape<D> shape(x);
        const double scale =
            (shape.determinant > 0 ? 1 : -1) / ((D - 1) * shape.facet_measure(facet));
        visit(kind, scale * shape.normals[facet],
              (D + 1.0) * (centroid<D>(x) - cells.points(v)) - (x[facet] - cells.points(v)));
      }
    }
  }

  // The class of two facets that meet at the vertex in a slight inner corner, or `none`.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index corner_at(Index v) const {
    Index found = none;
    for_facets(v, [&](Index kind, const Point<D>& inwards, const Point<D>&) {
      for_facets(v, [&](Index other, const Point<D>& theirs, const Point<D>& along) {
        const double cosine = dot(inwards, theirs);
        if (other == kind && cosine < least_bend && cosine > most_bend && dot(inwards, along) < 0)
          found = max(found, kind);
      });
    });
    return found;
  }
};

// For each class, over its facets by their measures.
template <int D>
std::vector<double> mean_depths(const Communicator& comm, const StraightBoundary<D>& boundary) {
  const Cells<D> cells = boundary.cells;
  const Array<Index> slots = select(
      polygon_label, cells.owned_cells * (D + 1),
      KOKKOS_LAMBDA(Index i) { return boundary.kind_of(i / (D + 1), i % (D + 1)) != none; });
  const auto measures = allocate<double>(polygon_label, length(slots));
  const auto depths = allocate<double>(polygon_label, length(slots));
  const auto kinds = tabulate<Index>(
      polygon_label, length(slots), KOKKOS_LAMBDA(Index i) {
        const Index cell = slots(i) / (D + 1);
        measures(i) = Shape<D>(cells.corners(cell)).facet_measure(slots(i) % (D + 1));
        depths(i) = measures(i) * cells.depth(cell);
        return boundary.kind_of(cell, slots(i) % (D + 1));
      });
  std::vector<double> means = binned_sums(comm, depths, kinds, length(boundary.shapes));
  const std::vector<double> totals = binned_sums(comm, measures, kinds, length(boundary.shapes));
  for (std::size_t k = 0; k < means.size(); ++k) means[k] /= totals[k];
  return means;
}

std::string boundary_name(const MeshMetadata& coarse, Index kind) {
  const std::vector<int>& tags = coarse.facet_classes[kind].tags;
  if (tags.empty()) return "a boundary with no tag";
  const auto name = coarse.boundary_names.find(tags[0]);
  return fmt::format("the boundary '{}'",
                     name == coarse.boundary_names.end() ? std::to_string(tags[0]) : name->second);
}

}  // namespace

template <int D>
std::optional<Warning> check_polygons(const LeafMesh<D>& mesh, const BoundProblem& problem) {
  const MeshMetadata& coarse = *mesh.forest.metadata();
  if (coarse.order > 1) return std::nullopt;
  const Communicator& comm = mesh.comm();
  const Cells<D> cells = mesh.cells;
  const StraightBoundary<D> boundary{cells, problem.shapes.data.facets};
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Index input_vertices = mesh.forest.trees().coarse_vertices;
  const Array<Index> vertices = select(
      polygon_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        return to_forest(v) < input_vertices &&
               cells.depth(cells.stars.entries(cells.stars.begin(v)).cell()) > 0;
      });
  const auto kinds = tabulate<Index>(
      polygon_label, length(vertices),
      KOKKOS_LAMBDA(Index i) { return boundary.corner_at(vertices(i)); });
  const std::vector<double> counts =
      binned_sums(comm, filled(polygon_label, length(kinds), 1.0), kinds, length(boundary.shapes));
  std::vector<double> means;
  for (Index kind = 0; kind < static_cast<Index>(counts.size()); ++kind) {
    if (counts[kind] < 3) continue;
    if (means.empty()) means = mean_depths(comm, boundary);
    const int deepest = comm.max(maximum<int>(
        polygon_label, length(kinds), KOKKOS_LAMBDA(Index i) {
          int depth = 0;
          const Index v = vertices(i);
          for (Index e = cells.stars.begin(v); kinds(i) == kind && e < cells.stars.end(v); ++e)
            depth = max(depth, cells.depth(cells.stars.entries(e).cell()));
          return depth;
        }));
    if (deepest < 3 * D || deepest < means[kind] + 2 * D) continue;
    return Warning{
        "polygon",
        fmt::format("{}: refinement has run into the corners between the facets of {}, "
                    "where the gradient of u is infinite; if it stands for a curve, give "
                    "it a 'shape'",
                    problem.place, boundary_name(coarse, kind))};
  }
  return std::nullopt;
}

template std::optional<Warning> check_polygons(const LeafMesh<2>&, const BoundProblem&);
template std::optional<Warning> check_polygons(const LeafMesh<3>&, const BoundProblem&);

}  // namespace coppice::detail
