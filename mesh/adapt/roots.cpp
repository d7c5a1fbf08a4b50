// The trees of an input mesh, under each rule.
#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/comm/slices.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/bisection/longest_edge.hpp>
#include <coppice/mesh/bisection/newest_vertex.hpp>
#include <coppice/mesh/forest/forest.hpp>
#include <coppice/mesh/input/mesh_share.hpp>
#include <coppice/mesh/red_green/family.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* roots_label = "coppice::mesh::roots";

Array<Index> numbers_or_all(const std::vector<Index>& numbers, Index count) {
  return numbers.empty() ? count_up_to(roots_label, count) : to_device(roots_label, numbers);
}

template <int D>
RootData<D> data_of(const MeshShare& mesh, bool is_whole) {
  const Array<Index> regions = to_device(roots_label, mesh.cell_region);
  const Array<Index> blocks = to_device(roots_label, mesh.cell_block);
  const Array<Index> numbers = numbers_or_all(mesh.vertex_numbers, mesh.vertex_count());
  const Array<int> homes = to_device(roots_label, mesh.vertex_homes);
  RootData<D> data{is_whole,
                   {tabulate<RootTag>(
                        "coppice::mesh::regions", length(regions),
                        KOKKOS_LAMBDA(Index root) {
                          return RootTag{regions(root), blocks(root)};
                        }),
                    to_device("coppice::mesh::facet_classes", mesh.cell_facet_classes)},
                   {},
                   to_device(roots_label, mesh.cell_listing),
                   tabulate<CoarseVertex>(
                       roots_label, length(numbers), KOKKOS_LAMBDA(Index v) {
                         return CoarseVertex{numbers(v), is_whole ? 0 : homes(v)};
                       })};
  if (mesh.order == 1) return data;
  const char* label = "coppice::mesh::root_curves";
  const auto offsets = allocate<Point<D>>(label, mesh.curves.size() / D);
  copy_to_device(offsets.data(), mesh.curves.data(), offsets.extent(0) * sizeof(Point<D>));
  data.curves = {mesh.order, to_device(label, mesh.cell_curves), offsets};
  return data;
}

template <int D>
Array<Vertex<D>> coarse_vertices(const MeshShare& mesh, const Array<CoarseVertex>& numbers) {
  const char* label = "coppice::mesh::vertices";
  const auto points = allocate<Point<3>>(label, mesh.points.size());
  copy_to_device(points.data(), mesh.points.data(), mesh.points.size() * sizeof(Point<3>));
  return tabulate<Vertex<D>>(
      label, length(points), KOKKOS_LAMBDA(Index v) {
        Vertex<D> vertex{{}, mix(numbers(v).number), {{none, none}}, 0};
        for (int d = 0; d < D; ++d) vertex.point[d] = points(v)[d];
        return vertex;
      });
}

// The coarse cells as they are ordered, before a rule turns them.
template <int D>
struct OrderedCells {
  Array<Vertex<D>> vertices;
  Array<Index> corners;
  Array<Index> numbers;
  double scale;
  // Where cells are missing: the next one that is held, and the centroids of the last and the first
  // that are not.
  Array<Index> after_gaps{};
  Array<Point<D>> across_gaps{};

  [[nodiscard]] KOKKOS_INLINE_FUNCTION auto cell(Index root) const {
    typename NewestVertex<D>::EdgeOrder result{};
    for (int k = 0; k <= D; ++k) {
      result.vertices[k] = corners(root * (D + 1) + k);
      result.x[k] = vertices(result.vertices[k]).point;
    }
    result.scale = scale;
    return result;
  }

  // Of the cell before (side 0) or after (side 1) this one in the whole mesh.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Point<D> centroid_beside(Index root, int side) const {
    const Index later = root + side;
    const Index gap =
        partition_point(0, length(after_gaps), [&](Index i) { return after_gaps(i) < later; });
    if (gap < length(after_gaps) && after_gaps(gap) == later) return across_gaps(2 * gap + side);
    return centroid<D>(cell(min(max(later + side - 1, 0), length(numbers) - 1)).x);
  }
};

template <int D>
void fetch_across_gaps(const DistributedMesh& mesh, OrderedCells<D>& cells) {
  const OrderedCells<D> known = cells;
  const Array<Index> numbers = cells.numbers;
  const Index count = length(numbers);
  const auto gaps = cells.after_gaps = select(
      roots_label, count > 0 ? count + 1 : 0,
      KOKKOS_LAMBDA(Index i) { return i == 0 || i == count || numbers(i) != numbers(i - 1) + 1; });
  const Index last = mesh.metadata().global_cells - 1;
  const Index first_owned = mesh.share()->first_owned;
  const Index owned = mesh.share()->end_owned - first_owned;
  const Fetch fetch(mesh.comm(), owned,
                    tabulate<Index>(
                        roots_label, 2 * length(gaps), KOKKOS_LAMBDA(Index i) {
                          const Index later = gaps(i / 2);
                          return i % 2 == 0 ? max(numbers(min(later, count - 1)) - 1, 0)
                                            : min(numbers(max(later - 1, 0)) + 1, last);
                        }));
  const Array<Index> asked = fetch.asked();
  cells.across_gaps = fetch.reply(tabulate<Point<D>>(
      roots_label, length(asked),
      KOKKOS_LAMBDA(Index i) { return centroid<D>(known.cell(first_owned + asked(i)).x); }));
}

}  // namespace

template <int D>
Roots<D> make_roots(const DistributedMesh& mesh, Refinement rule) {
  const MeshShare& share = *mesh.share();
  if (share.dimension != D) {
    throw Error(fmt::format("{}: the mesh has {} dimensions; use Forest<{}>", share.source,
                            share.dimension, share.dimension));
  }
  const RootData<D> data = data_of<D>(share, mesh.is_whole());
  const Array<Vertex<D>> vertices = coarse_vertices<D>(share, data.vertices);
  const Index count = share.cell_count();
  Point<D> span;
  for (int d = 0; d < D; ++d) span[d] = share.first_point[d] - share.last_point[d];
  OrderedCells<D> cells{vertices, to_device(roots_label, share.cells),
                        numbers_or_all(share.cell_numbers, count), 1 / dot(span, span)};
  if (!mesh.is_whole()) fetch_across_gaps(mesh, cells);

  std::uint64_t longest = 0;
  const auto longest_of = KOKKOS_LAMBDA(Index root) {
    const Corners<D> x = cells.cell(root).x;
    std::uint64_t result = 0;
    for_edges<D>([&](int a, int b) { result = max(result, rounded_length<D>(x[a], x[b])); });
    return result;
  };
  if (rule == Refinement::longest_edge) {
    longest = mesh.comm().max(maximum<std::uint64_t>(roots_label, count, longest_of));
  }
  Trees<D> trees;
  trees.rule = rule;
  trees.longest = longest;
  if (rule == Refinement::red_green) trees.templates = make_templates<D>();
  trees.vertices = vertices;
  trees.roots = tabulate<Root<D>>(
      roots_label, count, KOKKOS_LAMBDA(Index root) {
        Cell<D> cell =
            NewestVertex<D>::root(cells.numbers(root), cells.cell(root),
                                  cells.centroid_beside(root, 0), cells.centroid_beside(root, 1));
        cell.origin.root = root;
        if (rule != Refinement::newest_vertex) cell.origin.rule_state = 0;
        if (rule == Refinement::longest_edge) cell = LongestEdge<D>::root(vertices, cell, longest);
        if (rule == Refinement::red_green) cell = red_root(vertices, cell);
        return Root<D>{cell, cells.numbers(root)};
      });
  set_leaves_to_roots(trees);
  return {trees, data};
}

template Roots<2> make_roots(const DistributedMesh&, Refinement);
template Roots<3> make_roots(const DistributedMesh&, Refinement);

}  // namespace coppice::detail
