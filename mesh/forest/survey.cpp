#include <coppice/mesh/forest/survey.hpp>

#include <coppice/kernels/comm/binned_sums.hpp>
#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/curved_measures.hpp>
#include <coppice/mesh/forest/tagged_entities.hpp>

#include <algorithm>

namespace coppice {
namespace detail {
namespace {

constexpr const char* survey_label = "coppice::mesh::survey";
constexpr Index quality_bins = 10;

Interval range_of(const Communicator& comm, const Array<double>& values) {
  return Interval::around(
      comm, survey_label, length(values), KOKKOS_LAMBDA(Index i) { return values(i); });
}

// The range of value(corners, a, b) over the pairs of corners of all cells.
template <int D, class Value>
Interval range_over_pairs(const LeafMesh<D>& mesh, const Value& value) {
  const Cells<D> cells = mesh.cells;
  return range_of(mesh.comm(), tabulate<double>(
                                   survey_label, 2 * cells.owned_cells, KOKKOS_LAMBDA(Index i) {
                                     const Corners<D> x = cells.corners(i / 2);
                                     double best = value(x, 0, 1);
                                     for (int b = 2; b <= D; ++b) {
                                       for (int a = 0; a < b; ++a) {
                                         const double found = value(x, a, b);
                                         best = i % 2 == 0 ? min(best, found) : max(best, found);
                                       }
                                     }
                                     return best;
                                   }));
}

std::vector<Extent> extents(const Communicator& comm, const Array<double>& measures,
                            const Array<Index>& bins, std::size_t bin_count) {
  const auto count = static_cast<Index>(bin_count);
  const auto sums = binned_sums(comm, measures, bins, count);
  const auto counts = binned_sums(comm, filled(survey_label, length(bins), 1.0), bins, count);
  std::vector<Extent> result(count);
  for (Index b = 0; b < count; ++b) result[b] = {std::llround(counts[b]), sums[b]};
  return result;
}

void add_to_tags(const std::vector<int>& tags, const Extent& extent,
                 std::map<int, Extent>& by_tag) {
  if (tags.empty()) by_tag[0] += extent;
  for (const int tag : tags) by_tag[tag] += extent;
}

template <int D>
void survey_tags(const LeafMesh<D>& mesh, Survey& result) {
  const MeshMetadata& coarse = *mesh.forest.metadata();
  const Cells<D> cells = mesh.cells;
  const CurvedMeasures<D> measures(cells);
  const auto regions = extents(mesh.comm(),
                               tabulate<double>(
                                   survey_label, cells.owned_cells,
                                   KOKKOS_LAMBDA(Index cell) { return measures.of_cell(cell); }),
                               tabulate<Index>(
                                   survey_label, cells.owned_cells,
                                   KOKKOS_LAMBDA(Index cell) { return cells.region(cell); }),
                               coarse.regions.size());
  for (std::size_t r = 0; r < regions.size(); ++r) {
    add_to_tags(coarse.regions[r], regions[r], result.regions);
  }

  const auto class_of = KOKKOS_LAMBDA(Index slot) {
    return cells.facet_class(slot / (D + 1), slot % (D + 1));
  };
  const Array<Index> slots = select(
      survey_label, cells.owned_cells * (D + 1),
      KOKKOS_LAMBDA(Index slot) { return class_of(slot) != none; });
  const auto facets = extents(
      mesh.comm(),
      tabulate<double>(
          survey_label, length(slots),
          KOKKOS_LAMBDA(Index i) {
            return measures.of_facet(slots(i) / (D + 1), slots(i) % (D + 1));
          }),
      tabulate<Index>(
          survey_label, length(slots), KOKKOS_LAMBDA(Index i) { return class_of(slots(i)); }),
      coarse.facet_classes.size());
  for (std::size_t f = 0; f < facets.size(); ++f) {
    const FacetClass& kind = coarse.facet_classes[f];
    if (kind.on_boundary) {
      result.boundary += facets[f];
      add_to_tags(kind.tags, facets[f], result.outer_facets);
    } else {  // Counted from both sides.
      add_to_tags(kind.tags, {facets[f].count / 2, facets[f].measure / 2}, result.inner_facets);
    }
  }
}

template <int D>
void survey_entities(const LeafMesh<D>& mesh, Survey& result) {
  const std::vector<TaggedEntities::Class>& classes = mesh.forest.metadata()->tagged.classes;
  if (classes.empty()) return;
  const Cells<D> cells = mesh.cells;
  const Array<TaggedIncidence> entities = owned_tagged_entities(mesh);
  const Table rule = gauss_table<1>(2 * cells.curves.degree);
  const auto kinds = allocate<Index>(survey_label, length(entities));
  const auto measures = tabulate<double>(
      survey_label, length(entities), KOKKOS_LAMBDA(Index i) {
        kinds(i) = entities(i).kind;
        double sum = 0;
        entities(i).integrate(cells.map(entities(i).cell), rule,
                              [&](double, double weight) { sum += weight; });
        return sum;
      });
  const auto found = extents(mesh.comm(), measures, kinds, classes.size());
  for (std::size_t k = 0; k < found.size(); ++k)
    add_to_tags(classes[k].tags, found[k],
                classes[k].dimension == 0 ? result.points : result.curves);
}

template <int D>
void survey_shapes(const LeafMesh<D>& mesh, Survey& result) {
  const auto squares = range_over_pairs(
      mesh,
      KOKKOS_LAMBDA(const Corners<D>& x, int a, int b) { return squared_distance(x[a], x[b]); });
  result.shortest_edge = std::sqrt(squares.low);
  result.longest_edge = std::sqrt(squares.high);
  const auto cosines = range_over_pairs(
      mesh, KOKKOS_LAMBDA(const Corners<D>& x, int a, int b) {
        const auto n = Shape<D>(x).normals;
        return -dot(n[a], n[b]) / (math::sqrt(dot(n[a], n[a])) * math::sqrt(dot(n[b], n[b])));
      });
  const auto degrees = [](double c) { return std::acos(std::clamp(c, -1.0, 1.0)) * 180 / M_PI; };
  result.smallest_angle = degrees(cosines.high);
  result.largest_angle = degrees(cosines.low);

  const Cells<D> cells = mesh.cells;
  const auto qualities = tabulate<double>(
      survey_label, cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return mean_ratio<D>(cells.corners(cell)); });
  const auto bins = tabulate<Index>(
      survey_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        return min(static_cast<Index>(qualities(cell) * quality_bins), quality_bins - 1);
      });
  for (const Extent& bin : extents(mesh.comm(), qualities, bins, quality_bins)) {
    result.quality_counts.push_back(bin.count);
    result.mean_quality += bin.measure / static_cast<double>(mesh.forest.global_cells());
  }
}

}  // namespace
}  // namespace detail

template <int D>
Survey survey(const LeafMesh<D>& mesh) {
  Survey result{};
  const Array<Point<D>> points = mesh.cells.points;
  for (int d = 0; d < D; ++d) {
    const auto range = detail::range_of(
        mesh.comm(),
        tabulate<double>(
            detail::survey_label, length(points), KOKKOS_LAMBDA(Index v) { return points(v)[d]; }));
    result.lowest.push_back(range.low);
    result.highest.push_back(range.high);
  }
  detail::survey_tags(mesh, result);
  detail::survey_entities(mesh, result);
  detail::survey_shapes(mesh, result);
  return result;
}

template Survey survey(const LeafMesh<2>&);
template Survey survey(const LeafMesh<3>&);

}  // namespace coppice
