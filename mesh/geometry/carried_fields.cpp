#include <coppice/mesh/geometry/carried_fields.hpp>

#include <coppice/mesh/forest/root_maps.hpp>
#include <coppice/mesh/geometry/detail/mesh_motion.hpp>
#include <coppice/mesh/geometry/snapping.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

// Adds each component of the values, which stand side by side, as a vertex field.
template <int D>
void load_field(const LeafMesh<D>& mesh, const double* values, int components, Fields& fields) {
  const char* label = "coppice::solvers::carry";
  const Array<Index> to_forest = mesh.vertex_to_forest;
  for (int c = 0; c < components; ++c) {
    const auto field = fields.vertices.emplace_back(filled(label, mesh.forest.vertex_count(), 0.0));
    for_each(
        label, length(to_forest),
        KOKKOS_LAMBDA(Index v) { field(to_forest(v)) = values[v * components + c]; });
  }
}

// Takes the last such fields off again, into `values`.
template <int D>
void unload_field(const LeafMesh<D>& mesh, Fields& fields, int components, double* values) {
  for (int c = components; c-- > 0; fields.vertices.pop_back()) {
    const Array<double> field = mesh.from_forest(fields.vertices.back());
    for_each(
        "coppice::solvers::carry", length(field),
        KOKKOS_LAMBDA(Index v) { values[v * components + c] = field(v); });
  }
}

template <int D>
double* coordinates_of(const Array<Point<D>>& points) {
  return reinterpret_cast<double*>(points.data());
}

// points + sign * (how far a curved input mesh moves each). That part is not interpolated.
template <int D>
Array<Point<D>> plus_curves(const LeafMesh<D>& mesh, const Array<Point<D>>& points, double sign) {
  if (mesh.forest.metadata()->order == 1) return points;
  const Array<Point<D>> mapped = mapped_points(mesh);
  const Array<Point<D>> straight = forest_points(mesh);
  return tabulate<Point<D>>(
      "coppice::solvers::carry", length(points),
      KOKKOS_LAMBDA(Index v) { return points(v) + sign * (mapped(v) - straight(v)); });
}

// Moves the mesh's vertices to where the last mesh had them, and then onto the shapes. Returns what
// the user should know if this is the last mesh.
template <int D>
std::vector<std::string> follow_shapes(LeafMesh<D>& mesh, const BoundShapes& shapes,
                                       Fields& carried) {
  const bool is_first = carried.vertices.empty();
  Array<Point<D>> start = mesh.cells.points;
  if (!is_first) {
    start = allocate<Point<D>>("coppice::solvers::snap", start.extent(0));
    unload_field(mesh, carried, D, coordinates_of(start));
    start = untangle(mesh, shapes.data, plus_curves(mesh, start, 1));
  }
  const Snapped<D> snapped = snap(mesh, shapes, start, is_first);
  mesh.cells.points = snapped.points;
  if (snapped.held_back == 0) return {};
  return {fmt::format(
      "{}: {} vertices are not on their boundary's shape, by up to {:.3g} at {}, "
      "since a cell would collapse or the shape is out of reach; make the input "
      "mesh finer there",
      shapes.place, snapped.held_back, snapped.gap, describe_point(snapped.gap_at.data(), D))};
}

}  // namespace

template <int D>
Fields carry(const LeafMesh<D>& mesh, const Array<double>& u, int components, bool keeps_solution,
             bool has_shapes) {
  Fields fields;
  if (keeps_solution) load_field(mesh, u.data(), components, fields);
  if (has_shapes)
    load_field(mesh, coordinates_of(plus_curves(mesh, mesh.cells.points, -1)), D, fields);
  return fields;
}

template <int D>
Array<double> unload(LeafMesh<D>& mesh, const BoundShapes& shapes, int components, Fields& carried,
                     std::vector<std::string>& notices) {
  if (shapes.has_shapes) notices = follow_shapes(mesh, shapes, carried);
  const char* label = "coppice::solvers::u";
  const Index count = mesh.cells.vertex_count() * components;
  if (carried.vertices.empty()) return filled(label, count, 0.0);
  auto values = allocate<double>(label, count);
  unload_field(mesh, carried, components, values.data());
  return values;
}

template Fields carry(const LeafMesh<2>&, const Array<double>&, int, bool, bool);
template Fields carry(const LeafMesh<3>&, const Array<double>&, int, bool, bool);
template Array<double> unload(LeafMesh<2>&, const BoundShapes&, int, Fields&,
                              std::vector<std::string>&);
template Array<double> unload(LeafMesh<3>&, const BoundShapes&, int, Fields&,
                              std::vector<std::string>&);

}  // namespace coppice::detail
