#include <coppice/partition/balance/remesh.hpp>

#include <coppice/mesh/geometry/snapping.hpp>
#include <coppice/mesh/remesh/sizes.hpp>
#include <coppice/partition/balance/remesher.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* remesh_label = "coppice::solvers::remesh";

// Each may halve the edges.
constexpr int most_rounds = 64;

std::vector<NamedShape> shapes_of(const RemeshOptions& options) {
  std::vector<NamedShape> shapes;
  shapes.reserve(options.shapes.size());
  for (const auto& [name, shape] : options.shapes) shapes.push_back({name, shape, shape.place()});
  return shapes;
}

Array<double> side_by_side(const std::vector<Array<double>>& fields, Index count) {
  const auto width = static_cast<GlobalIndex>(fields.size());
  auto rows = allocate<double>(remesh_label, count * width);
  for (GlobalIndex c = 0; c < width; ++c) {
    const Array<double> field = fields[c];
    for_each(
        remesh_label, count, KOKKOS_LAMBDA(Index i) { rows(i * width + c) = field(i); });
  }
  return rows;
}

Array<double> column_of(const Array<double>& rows, GlobalIndex width, GlobalIndex c) {
  return tabulate<double>(
      remesh_label, static_cast<Index>(rows.extent(0) / width),
      KOKKOS_LAMBDA(Index i) { return rows(i * width + c); });
}

template <int D>
FlatValues values_of(const LeafMesh<D>& mesh, const Fields& fields) {
  std::vector<Array<double>> at_vertices;
  at_vertices.reserve(fields.vertices.size());
  for (const Array<double>& field : fields.vertices) at_vertices.push_back(mesh.from_forest(field));
  return {static_cast<int>(at_vertices.size()), static_cast<int>(fields.cells.size()), 0,
          side_by_side(at_vertices, mesh.cells.vertex_count()),
          side_by_side(fields.cells, mesh.cells.owned_cells)};
}

template <int D>
Fields fields_of(const CoarseResult<D>& planted) {
  const FlatValues& values = planted.values;
  Fields fields;
  for (int c = 0; c < values.constant_width; ++c) {
    fields.cells.push_back(column_of(values.cells, values.constant_width, c));
  }
  for (int c = 0; c < values.vertex_width; ++c) {
    fields.vertices.push_back(
        planted.mesh.to_forest(column_of(values.vertices, values.vertex_width, c)));
  }
  return fields;
}

// Collapses that shapes forbid may be allowed after optimising. So a round that takes many cells
// away is not the last, and stretched cells need several.
template <int D>
void follow_size(Remesher<D>& remesher, const Formula& size,
                 const std::function<bool()>& is_interrupted,
                 const std::function<void(const RemeshRound&)>& report) {
  int thorough_rounds = 0;
  for (int count = 0; count < most_rounds; ++count) {
    const GlobalIndex before = remesher.mesh().global_cells;
    const Effort effort = remesher.is_nearly_fine_enough() ? Effort::thorough : Effort::light;
    if (effort == Effort::light) remesher.coarsen(effort);
    remesher.refine(effort);
    if (effort == Effort::thorough) remesher.coarsen(effort);
    remesher.optimise(effort);
    report(remesher.end_round());
    const bool is_last = effort == Effort::thorough && ++thorough_rounds >= 2 &&
                         4 * remesher.mesh().global_cells > 3 * before;
    if (is_last || (is_interrupted && remesher.mesh().comm().any(is_interrupted()))) return;
  }
  throw Error(fmt::format("{}: edges are still too long after {} rounds, so the size comes near 0 "
                          "somewhere; add a least size to it",
                          size.place(), most_rounds),
              Error::Kind::limit);
}

template <int D>
Forest<D> remesh_scalars(const Forest<D>& forest, const RemeshOptions& options, Fields& fields,
                         Timers& timers, const std::function<void(const RemeshRound&)>& on_round) {
  if (!(options.feature_angle >= 0 && options.feature_angle < 90)) {
    throw Error("the feature angle is out of range; make it at least 0, and below 90 degrees");
  }
  forest.comm().together(
      [&] { check_lengths(fields, forest.owned_cells(), forest.vertex_count()); });
  const BoundShapes shapes(shapes_of(options), *forest.metadata(), "problem");
  const auto report = [&](const RemeshRound& round) {
    if (on_round) timers.time(Phase::output, [&] { on_round(round); });
  };
  MemoryForecast memory = remeshing_memory(forest, options.balance);
  std::optional<Remesher<D>> remesher;
  {
    LeafMesh<D> mesh = timers.time(Phase::read, [&] { return make_leaf_mesh(forest); });
    timers.time(Phase::estimate, [&] {
      if (options.size) admit_size(mesh, *options.size, memory);
    });
    timers.time(Phase::refine, [&] {
      if (shapes.has_shapes) mesh.cells.points = snap(mesh, shapes, mesh.cells.points, true).points;
      remesher.emplace(mesh, values_of(mesh, fields), shapes, options, memory, timers);
    });
  }
  report(remesher->end_round());
  if (options.size) {
    follow_size(*remesher, *options.size, options.is_interrupted, report);
  } else {
    remesher->optimise(Effort::thorough);
    report(remesher->end_round());
  }
  return timers.time(Phase::output, [&] {
    if (fields.cells.empty() && fields.vertices.empty())
      return to_coarse_forest(remesher->mesh(), forest.refinement());
    const CoarseResult<D> planted = to_coarse_mesh(remesher->mesh(), forest.refinement());
    fields = fields_of(planted);
    return planted.mesh.forest;
  });
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D> remesh(const Forest<D>& forest, const RemeshOptions& options, Fields& fields,
                 Timers& timers, const std::function<void(const RemeshRound&)>& on_round) {
  return detail::by_component(forest, fields, [&](Fields& split) {
    return detail::remesh_scalars(forest, options, split, timers, on_round);
  });
}

template Forest<2> remesh(const Forest<2>&, const RemeshOptions&, Fields&, Timers&,
                          const std::function<void(const RemeshRound&)>&);
template Forest<3> remesh(const Forest<3>&, const RemeshOptions&, Fields&, Timers&,
                          const std::function<void(const RemeshRound&)>&);

}  // namespace coppice
