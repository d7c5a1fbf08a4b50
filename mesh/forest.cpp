#include <coppice/mesh/forest.hpp>

#include <coppice/kernels/ranges.hpp>
#include <coppice/kernels/reduce.hpp>
#include <coppice/mesh/detail/bisection/longest_edge.hpp>
#include <coppice/mesh/detail/bisection/newest_vertex.hpp>
#include <coppice/mesh/detail/red_green/family.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

template <int D>
Array<Vertex<D>> coarse_vertices(const CoarseMesh& coarse) {
  const char* label = "coppice::mesh::vertices";
  const auto points = allocate<Point<3>>(label, coarse.points.size());
  copy_to_device(points.data(), coarse.points.data(), coarse.points.size() * sizeof(Point<3>));
  return tabulate<Vertex<D>>(
      label, length(points), KOKKOS_LAMBDA(Index v) {
        Vertex<D> vertex{{}, mix(v), {{none, none}}, 0};
        for (int d = 0; d < D; ++d) vertex.point[d] = points(v)[d];
        return vertex;
      });
}

template <int D>
Trees<D> plant(const CoarseMesh& coarse, Refinement rule) {
  if (coarse.dimension != D) {
    throw Error(fmt::format("{}: the mesh has {} dimensions; use Forest<{}>", coarse.source,
                            coarse.dimension, coarse.dimension));
  }
  const Array<Vertex<D>> vertices = coarse_vertices<D>(coarse);
  const Array<Index> cells = to_device("coppice::mesh::coarse_cells", coarse.cells);
  const Index count = coarse.cell_count();
  const auto cell_of = KOKKOS_LAMBDA(Index root) {
    typename NewestVertex<D>::EdgeOrder cell{};
    for (int k = 0; k <= D; ++k) {
      cell.vertices[k] = cells(root * (D + 1) + k);
      cell.x[k] = vertices(cell.vertices[k]).point;
    }
    cell.scale = 1 / squared_distance(vertices(0).point, vertices(length(vertices) - 1).point);
    return cell;
  };
  std::uint64_t longest = 0;
  const auto longest_of = KOKKOS_LAMBDA(Index root) {
    const Corners<D> x = cell_of(root).x;
    std::uint64_t result = 0;
    for_edges<D>([&](int a, int b) { result = max(result, rounded_length<D>(x[a], x[b])); });
    return result;
  };
  if (rule == Refinement::longest_edge) {
    longest = maximum<std::uint64_t>("coppice::mesh::roots", count, longest_of);
  }
  Trees<D> trees;
  trees.rule = rule;
  trees.longest = longest;
  if (rule == Refinement::red_green) trees.templates = make_templates<D>();
  trees.coarse_vertices = length(vertices);
  trees.vertices = vertices;
  const auto corners = trees.corners = allocate<Simplex<D>>("coppice::mesh::corners", count);
  const auto origins = trees.origins = allocate<Origin>("coppice::mesh::origins", count);
  trees.roots = tabulate<Cell<D>>(
      "coppice::mesh::roots", count, KOKKOS_LAMBDA(Index root) {
        Cell<D> cell =
            NewestVertex<D>::root(root, cell_of(root), centroid<D>(cell_of(max(root - 1, 0)).x),
                                  centroid<D>(cell_of(min(root + 1, count - 1)).x));
        if (rule != Refinement::newest_vertex) cell.origin.rule_state = 0;
        if (rule == Refinement::longest_edge) cell = LongestEdge<D>::root(vertices, cell, longest);
        if (rule == Refinement::red_green) cell = red_root(vertices, cell);
        corners(root) = cell.corners;
        origins(root) = cell.origin;
        return cell;
      });
  trees.leaf_to_node = count_up_to("coppice::mesh::leaf_to_node", count);
  return trees;
}

Array<int> deal_evenly(Index count, int ranks) {
  return tabulate<int>(
      "coppice::mesh::leaf_owner", count,
      KOKKOS_LAMBDA(Index root) { return static_cast<int>(GlobalIndex{root} * ranks / count); });
}

}  // namespace

void check_lengths(const Fields& fields, Index owned_cells, Index vertex_count) {
  for (const Array<double>& field : fields.cells) {
    check_length("values in a cell field", length(field), owned_cells, "owned cells");
  }
  for (const Array<double>& field : fields.vertices) {
    check_length("values in a vertex field", length(field), vertex_count, "vertices of the forest");
  }
}

}  // namespace detail

template <int D>
Forest<D>::Forest(const Communicator& comm, const CoarseMesh& coarse, Refinement rule)
    : coarse_(std::make_shared<const CoarseMesh>(coarse)),
      tags_{to_device("coppice::mesh::regions", coarse.cell_region),
            to_device("coppice::mesh::facet_classes", coarse.cell_facet_classes)},
      trees_(detail::plant<D>(coarse, rule)),
      ownership_(
          detail::link_halo(comm, trees_, detail::deal_evenly(coarse.cell_count(), comm.size()))) {}

template <int D>
Forest<D> Forest<D>::with(const detail::Trees<D>& trees, const Array<int>& leaf_owner,
                          int rounds) const {
  Forest result = *this;
  result.rounds_ = rounds;
  result.trees_ = trees;
  result.ownership_ = detail::link_halo(comm(), trees, leaf_owner);
  return result;
}

template <int D>
Forest<D> Forest<D>::alone() const {
  Forest result = *this;
  result.ownership_ =
      detail::link_halo(Communicator(MPI_COMM_SELF), trees_,
                        filled("coppice::mesh::leaf_owner", trees_.leaf_count(), 0));
  return result;
}

template <int D>
std::size_t Forest<D>::bytes() const {
  const auto size = [](const auto& array) { return array.extent(0) * sizeof(*array.data()); };
  return size(trees_.roots) + size(trees_.branches) + size(trees_.corners) + size(trees_.origins) +
         size(trees_.vertices) + size(trees_.leaf_to_node) + size(ownership_.leaf_owner) +
         size(ownership_.cell_to_leaf) + size(ownership_.cell_halo.sources()) +
         size(ownership_.cell_halo.targets());
}

template class Forest<2>;
template class Forest<3>;

}  // namespace coppice
