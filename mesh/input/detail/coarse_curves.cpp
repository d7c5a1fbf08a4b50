// The curved cells of the input, from their nodes.
#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/mesh/element/lagrange_tables.hpp>
#include <coppice/mesh/input/cell_map.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

namespace coppice::detail {
namespace {

// In shares of the size of a node's edge, face or cell: what is only the round-off of a file, and
// by how much two cells may disagree.
constexpr double straight_within = 1e-8;
constexpr double shared_within = 1e-6;

template <int D>
class CurveReader {
 public:
  CurveReader(const MeshInput& input, const std::vector<Index>& vertex_of, const CoarseMesh& mesh)
      : input_(input),
        vertex_of_(vertex_of),
        mesh_(mesh),
        extension_(entity_extension<D>(input.order)),
        by_entity_(nodes_by_entity<D>(input.order)) {
    for_nodes<D>(input.order, [&](int, const NodeIndex<D>& index) { indices_.push_back(index); });
  }

  // Empty for a straight cell. A node that is missing gets what its entity's boundary implies.
  std::vector<Point<D>> offsets_of(Index cell) {
    const std::size_t listing = mesh_.cell_listing[cell];
    const std::size_t size = indices_.size();
    Simplex<D> listed;
    for (int k = 0; k <= D; ++k) {
      listed[k] = vertex_of_[input_.cells[listing * (D + 1) + k]];
      vertices_[k] = mesh_.cells[cell * (D + 1) + k];
      std::copy_n(mesh_.points[vertices_[k]].begin(), D, corners_[k].values);
    }
    const auto order = CornerOrder::by(listed);
    std::vector<Point<D>> offsets(size);
    bool is_curved = false;
    for (std::size_t place = D + 1; place < size; ++place) {
      const int node = by_entity_[place];
      const Index point =
          input_.nodes[listing * size +
                       node_position<D>(input_.order, order.unsorted(indices_[node]))];
      if (point < 0) continue;
      const Point<D> offset = offset_of(point, indices_[node]);
      const Point<D> surplus = offset - offsets[node];
      for (std::size_t i = 0; i < size && dot(surplus, surplus) > 0; ++i) {
        offsets[i] = offsets[i] + extension_(i, node) * surplus;
      }
      offsets[node] = offset;
      is_curved = is_curved || dot(offset, offset) > 0;
    }
    if (!is_curved) return {};
    if (!is_valid<D>({corners_, input_.order, offsets.data()}, 0)) {
      refuse("cell", centroid<D>(corners_),
             "is curved so much that it folds over itself; mesh that part more finely, or let Gmsh "
             "fix it with Mesh.HighOrderOptimize = 2");
    }
    return offsets;
  }

 private:
  Point<D> offset_of(Index point, const NodeIndex<D>& index) {
    double square = 0;
    std::uint64_t name = 0;
    for (int k = 0; k <= D; ++k) {
      if (index[k] == 0) continue;
      name += mix(pack_pair(vertices_[k], index[k]));
      for (int j = 0; j < k; ++j) {
        if (index[j] > 0) square = max(square, squared_distance(corners_[k], corners_[j]));
      }
    }
    const Point<D> straight =
        CellMap<D>{corners_, 1, nullptr}.point(node_coordinates<D>(input_.order, index));
    Point<D> offset;
    for (int d = 0; d < D; ++d) {
      offset[d] = input_.points[point][d] - straight[d];
      const double noise = straight_within * std::sqrt(square) + 0x1p-50 * std::abs(straight[d]);
      if (std::abs(offset[d]) <= noise) offset[d] = 0;
    }
    const Point<D>& first = shared_.try_emplace(name, offset).first->second;
    if (squared_distance(first, offset) > shared_within * shared_within * square) {
      refuse("node", straight + offset,
             "is not where the cell beside it has that node; let cells share the nodes of their "
             "edges and faces");
    }
    return first;
  }

  [[noreturn]] void refuse(const char* thing, const Point<D>& place, const char* cause) const {
    throw Error(fmt::format("{}: the {} at {} {}", mesh_.source, thing,
                            describe_point(place.values, D), cause));
  }

  const MeshInput& input_;
  const std::vector<Index>& vertex_of_;
  const CoarseMesh& mesh_;
  HostMatrix extension_;
  std::vector<int> by_entity_;
  std::vector<NodeIndex<D>> indices_;
  std::unordered_map<std::uint64_t, Point<D>> shared_;
  Simplex<D> vertices_{};  // Of the cell at hand.
  Corners<D> corners_{};
};

// A ghost may share a node with a cell that this rank lacks, so it takes its owner's offsets.
template <int D>
void take_curves_in(const ShareLinks& links, const MeshInput& input,
                    const std::vector<Index>& vertex_of, MeshShare& mesh) {
  const std::size_t width = node_count(D, input.order) * D;
  std::vector<double>& rows = mesh.curves;
  rows.resize(mesh.cell_count() * width);
  links.ranks.together([&] {
    CurveReader<D> reader(input, vertex_of, mesh);
    for (Index cell = 0; cell < mesh.end_owned; ++cell) {
      auto next = rows.begin() + cell * width;
      for (const Point<D>& offset : reader.offsets_of(cell))
        next = std::copy_n(offset.values, D, next);
    }
  });
  links.update(mesh, rows, width);
  Index count = 0;
  for (auto row = rows.begin(); row != rows.end(); row += width) {
    const bool is_curved = std::any_of(row, row + width, [](double x) { return x != 0; });
    mesh.cell_curves.push_back(is_curved ? count : none);
    if (is_curved) std::memmove(&rows[count++ * width], &*row, width * sizeof(double));
  }
  rows.resize(count * width);
  rows.shrink_to_fit();
  if (links.ranks.sum(count) > 0) {
    mesh.order = input.order;
  } else {
    mesh.cell_curves.clear();
  }
}

}  // namespace

void take_curves(const ShareLinks& links, const MeshInput& input,
                 const std::vector<Index>& vertex_of, MeshShare& mesh) {
  if (input.order == 1) return;
  (mesh.dimension == 2 ? take_curves_in<2> : take_curves_in<3>)(links, input, vertex_of, mesh);
}

}  // namespace coppice::detail
