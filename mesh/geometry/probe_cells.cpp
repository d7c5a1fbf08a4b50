#include <coppice/mesh/geometry/probe_cells.hpp>

#include <coppice/kernels/comm/binned_sums.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/sort.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* probes_label = "coppice::mesh::locate_probes";

// How far a curved cell may reach beyond the box of its corners, as a share of the box's width.
constexpr double most_bulge = 0.3;

// The coordinates of the projection of p on the plane of some corners.
template <int D>
KOKKOS_INLINE_FUNCTION Barycentric<D> projected_on(const Corners<D>& x, unsigned corners,
                                                   const Point<D>& p) {
  const int base = lowest_bit(corners);
  Point<D> axes[D];
  double overlaps[D][D];
  double steps[D];
  int ends[D];
  int count = 0;
  for (int k = base + 1; k <= D; ++k) {
    if ((corners >> k & 1U) == 0) continue;
    Point<D> axis = x[k] - x[base];
    for (int i = 0; i < count; ++i) {
      overlaps[i][count] = dot(axes[i], axis) / dot(axes[i], axes[i]);
      axis = axis - overlaps[i][count] * axes[i];
    }
    axes[count] = axis;
    steps[count] = dot(axis, p - x[base]) / dot(axis, axis);
    ends[count++] = k;
  }
  Barycentric<D> at{};
  at[base] = 1;
  for (int j = count; j-- > 0;) {
    for (int i = 0; i < j; ++i) steps[i] -= overlaps[i][j] * steps[j];
    at[ends[j]] = steps[j];
    at[base] -= steps[j];
  }
  return at;
}

template <int D>
KOKKOS_INLINE_FUNCTION Barycentric<D> nearest_in_simplex(const Corners<D>& x, const Point<D>& p) {
  Barycentric<D> nearest{{1}};
  double least = HUGE_VAL;
  for (unsigned corners = 1; corners < 2U << D; ++corners) {
    const Barycentric<D> at = projected_on<D>(x, corners, p);
    bool is_inside = true;
    for (int k = 0; k <= D; ++k) is_inside = is_inside && at[k] >= 0;
    const double square = squared_distance(position<D>(x, at), p);
    if (!is_inside || !(square < least)) continue;
    least = square;
    nearest = at;
  }
  return nearest;
}

// By Gauss and Newton's method.
template <int D>
KOKKOS_INLINE_FUNCTION Barycentric<D> nearest_in_cell(const CellMap<D>& map, const Point<D>& p) {
  Barycentric<D> at = nearest_in_simplex<D>(map.corners, p);
  for (int step = 0; map.offsets != nullptr && step < 30; ++step) {
    const Corners<D> x = map.tangent_corners(at);
    const Barycentric<D> next = nearest_in_simplex<D>(x, position<D>(x, at) + (p - map.point(at)));
    const double change = squared_distance(next, at);
    at = next;
    if (change < 1e-28) break;
  }
  return at;
}

// A search for the cells within some distance of a probe.
template <int D>
struct Query {
  Point<D> point;
  double reach;
  Index probe;
};

template <int D>
struct Candidate {
  ProbeCell<D> place;
  double distance;
  double size;     // Of the cell.
  bool is_curved;  // Whether the true boundary may lie beyond it.
};

template <int D>
KOKKOS_INLINE_FUNCTION Candidate<D> candidate_for(const Cells<D>& cells, const ShapeData& shapes,
                                                  const Curves<D>& roots, ProbeCell<D> place,
                                                  const Point<D>& p) {
  const CellMap<D> map = cells.map(place.cell);
  place.at = nearest_in_cell(map, p);
  bool is_curved = roots.of(cells.origins(place.cell).root) != nullptr;
  for (int facet = 0; facet <= D; ++facet) {
    const Index kind = cells.facet_class(place.cell, facet);
    is_curved = is_curved || (kind != none && shapes.facets(kind).shape != none);
  }
  return {place, math::sqrt(squared_distance(map.point(place.at), p)),
          math::sqrt(squared_edges<D>(map.corners) * 2 / (D * (D + 1))), is_curved};
}

// The cells whose boxes are within reach. `probe` is the position of the query.
template <int D>
Array<ProbeCell<D>> cells_in_reach(const Cells<D>& cells, const Array<Query<D>>& sorted,
                                   double longest_reach) {
  return build_rows<ProbeCell<D>>(
             probes_label, cells.owned_cells,
             KOKKOS_LAMBDA(Index cell, Emitter<ProbeCell<D>> & emit) {
               const Corners<D> x = cells.corners(cell);
               Point<D> low = x[0];
               Point<D> high = x[0];
               double width = 0;
               for (int d = 0; d < D; ++d) {
                 for (int k = 1; k <= D; ++k) {
                   low[d] = min(low[d], x[k][d]);
                   high[d] = max(high[d], x[k][d]);
                 }
                 width = max(width, high[d] - low[d]);
               }
               const double margin = (cells.curves.of(cell) != nullptr ? most_bulge : 1e-6) * width;
               Index q = partition_point(0, length(sorted), [&](Index i) {
                 return sorted(i).point[0] < low[0] - margin - longest_reach;
               });
               for (; q < length(sorted) && sorted(q).point[0] <= high[0] + margin + longest_reach;
                    ++q) {
                 double gap = 0;
                 for (int d = 0; d < D; ++d)
                   gap = max(gap, max(low[d] - sorted(q).point[d], sorted(q).point[d] - high[d]));
                 if (gap <= margin + sorted(q).reach) emit({q, cell, {}});
               }
             })
      .entries;
}

template <int D>
std::vector<Candidate<D>> find_candidates(const LeafMesh<D>& mesh, const ShapeData& shapes,
                                          std::vector<Query<D>> queries) {
  std::sort(queries.begin(), queries.end(),
            [](const Query<D>& a, const Query<D>& b) { return a.point[0] < b.point[0]; });
  double longest_reach = 0;
  for (const Query<D>& query : queries) longest_reach = max(longest_reach, query.reach);
  const Array<Query<D>> sorted = to_device(probes_label, queries);
  const Cells<D> cells = mesh.cells;
  const Curves<D> roots = mesh.forest.root_data().curves;
  const Array<ProbeCell<D>> near = cells_in_reach(cells, sorted, longest_reach);
  return to_host(tabulate<Candidate<D>>(
      probes_label, length(near), KOKKOS_LAMBDA(Index i) {
        const Query<D>& query = sorted(near(i).probe);
        return candidate_for<D>(cells, shapes, roots, {query.probe, near(i).cell, {}}, query.point);
      }));
}

template <int D>
double distance_to_vertices(const LeafMesh<D>& mesh, const Point<D>& p) {
  const Array<Point<D>> points = mesh.cells.points;
  return std::sqrt(mesh.comm().min(minimum<double>(
      probes_label, length(points),
      KOKKOS_LAMBDA(Index v) { return squared_distance(points(v), p); })));
}

template <int D>
std::vector<double> least_distances(const Communicator& comm, std::size_t probes,
                                    const std::vector<Candidate<D>>& candidates) {
  std::vector<double> least(probes, HUGE_VAL);
  for (const Candidate<D>& found : candidates)
    least[found.place.probe] = min(least[found.place.probe], found.distance);
  comm.reduce(least, MPI_MIN);
  return least;
}

std::string describe_outside(const Probe& probe, double distance) {
  return fmt::format("{}: {} lies outside the domain, at a distance of {:.3g}", probe.place,
                     describe_point(probe.at.data(), static_cast<int>(probe.at.size())), distance);
}

}  // namespace

void check_probes(const std::vector<Probe>& probes, int dimension) {
  std::set<std::string> names;
  for (const Probe& probe : probes) {
    const auto is_usable = [](double x) { return std::abs(x) <= 1e50; };
    if (static_cast<int>(probe.at.size()) != dimension ||
        !std::all_of(probe.at.begin(), probe.at.end(), is_usable)) {
      throw Error(
          fmt::format("{0}: the mesh is {1}-D; give the probe {1} coordinates, of at most 1e50",
                      probe.place, dimension));
    }
    if (names.insert(probe.name).second) continue;
    throw Error(fmt::format("{}: two probes are called '{}'; rename one", probe.place, probe.name));
  }
}

template <int D>
ProbeCells<D> ProbeCells<D>::of(const LeafMesh<D>& mesh, const std::vector<Probe>& probes,
                                const BoundShapes& shapes) {
  const Communicator& comm = mesh.comm();
  if (probes.empty()) return {comm, {}, {}, {}};
  std::vector<Query<D>> queries;
  for (const Probe& probe : probes) {
    Query<D> query{{}, 0, static_cast<Index>(queries.size())};
    std::copy(probe.at.begin(), probe.at.end(), query.point.values);
    queries.push_back(query);
  }
  std::vector<Candidate<D>> candidates = find_candidates(mesh, shapes.data, queries);
  std::vector<double> least = least_distances(comm, probes.size(), candidates);

  // Outside the mesh, a nearer cell may have a box that does not hold the probe.
  const double span = mesh.forest.metadata()->span();
  bool is_any_outside = false;
  for (Query<D>& query : queries) {
    if (least[query.probe] <= 1e-12 * span) continue;
    is_any_outside = true;
    query.reach = (1 + 1e-6) * min(least[query.probe], distance_to_vertices(mesh, query.point));
  }
  if (is_any_outside) {
    candidates = find_candidates(mesh, shapes.data, queries);
    least = least_distances(comm, probes.size(), candidates);
  }

  // The gap between an arc of 90 degrees and its chord, or its parabola, over the chord's length.
  const double sagitta = mesh.cells.curves.degree == 1 ? 0.25 : 0.02;
  std::vector<ProbeCell<D>> cells;
  std::vector<double> allowed(probes.size(), 1e-4 * span);
  for (const Candidate<D>& found : candidates) {
    const Index probe = found.place.probe;
    if (found.distance > least[probe] + 1e-8 * found.size) continue;
    cells.push_back(found.place);
    if (found.is_curved) allowed[probe] = max(allowed[probe], sagitta * found.size);
  }
  comm.reduce(allowed, MPI_MAX);
  for (std::size_t k = 0; k < least.size(); ++k) least[k] = least[k] > allowed[k] ? least[k] : 0;
  return {comm, probes, to_device(probes_label, cells), least};
}

template <int D>
void ProbeCells<D>::refuse_outside() const {
  for (std::size_t k = 0; k < probes.size(); ++k) {
    if (distances[k] > 0)
      throw Error(describe_outside(probes[k], distances[k]) + "; move it inside");
  }
}

template <int D>
std::vector<Warning> ProbeCells<D>::warnings() const {
  std::vector<Warning> found;
  for (std::size_t k = 0; k < probes.size(); ++k) {
    if (distances[k] == 0) continue;
    found.push_back(
        {"probe-outside", describe_outside(probes[k], distances[k]) +
                              ", and has the values of the nearest place; move it inside"});
  }
  return found;
}

template <int D>
std::vector<std::vector<double>> ProbeCells<D>::means(const Array<double>& values,
                                                      int width) const {
  if (probes.empty()) return {};
  const Array<ProbeCell<D>> own = cells;
  const int row = width + 1;  // With the count.
  const auto bins = allocate<Index>(probes_label, length(own) * row);
  const auto terms = tabulate<double>(
      probes_label, length(bins), KOKKOS_LAMBDA(Index i) {
        bins(i) = own(i / row).probe * row + i % row;
        return i % row < width ? values(i / row * width + i % row) : 1;
      });
  const auto sums = binned_sums(comm, terms, bins, static_cast<Index>(probes.size()) * row);
  std::vector<std::vector<double>> result(probes.size());
  for (std::size_t k = 0; k < probes.size(); ++k) {
    for (int c = 0; c < width; ++c) result[k].push_back(sums[k * row + c] / sums[k * row + width]);
  }
  return result;
}

template struct ProbeCells<2>;
template struct ProbeCells<3>;

}  // namespace coppice::detail
