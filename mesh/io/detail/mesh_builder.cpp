#include <coppice/mesh/io/detail/mesh_builder.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

namespace coppice::detail {

MeshBuilder::MeshBuilder(std::string source, std::string node_list)
    : node_list_(std::move(node_list)) {
  input_.source = std::move(source);
}

std::int32_t MeshBuilder::point_of(std::int64_t number) const {
  const auto place = static_cast<std::size_t>(number);
  if (place < dense_points_.size() && dense_points_[place] >= 0) return dense_points_[place];
  const auto found = sparse_points_.find(number);
  return found == sparse_points_.end() ? -1 : found->second;
}

void MeshBuilder::read_node(Scanner& in, std::int64_t number, int coordinates) {
  if (point_of(number) >= 0) {
    in.fail(fmt::format("node {} is listed twice; give each node its own number", number));
  }
  const auto point = static_cast<std::int32_t>(input_.points.size());
  if (const auto place = static_cast<std::size_t>(number);
      place < 4 * input_.points.size() + 4096) {
    if (place >= dense_points_.size()) dense_points_.resize(place + 1, -1);
    dense_points_[place] = point;
  } else {
    sparse_points_[number] = point;
  }
  std::array<double, 3>& position = input_.points.emplace_back();
  for (int d = 0; d < coordinates; ++d) {
    position[d] = in.real();
    if (std::isfinite(position[d])) continue;
    in.fail(fmt::format("node {} has the coordinate {}; make it finite", number, position[d]));
  }
}

void MeshBuilder::read_nodes_of(Scanner& in, const ElementType& type, int bytes) {
  type_ = type;
  element_.clear();
  for (int k = 0; k < type.nodes; ++k) {
    const std::int64_t number = in.integer(bytes);
    const std::int32_t point = point_of(number);
    if (point < 0) {
      in.fail(fmt::format("an element uses node {}, which {} does not list; save the mesh again",
                          number, node_list_));
    }
    element_.push_back(point);
  }
  if (type.refused != nullptr) ++refused_[type.refused];
}

void MeshBuilder::add_element(int tag) {
  Simplices& list = simplices_[type_.dimension];
  list.points.insert(list.points.end(), element_.begin(), element_.begin() + type_.dimension + 1);
  list.tags.push_back(tag);
  // A format that does not say where further nodes stand gives them the order 0.
  list.orders.insert(type_.order == 1 && type_.nodes > type_.dimension + 1 ? 0 : type_.order);
  if (type_.order == 1 || type_.dimension < 2) return;
  std::vector<int>& positions = listed_nodes_[{type_.dimension, type_.order}];
  if (positions.empty()) positions = listed_nodes(FileFormat::gmsh, type_.dimension, type_.order);
  const std::size_t first = list.nodes.size();
  list.nodes.resize(first + positions.size(), -1);
  for (int k = 0; k < type_.nodes; ++k) list.nodes[first + positions[k]] = element_[k];
}

void MeshBuilder::note(std::string_view notice) {
  notices_.push_back(fmt::format("{}: {}", input_.source, notice));
}

void MeshBuilder::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}: {}", input_.source, cause));
}

CoarseMesh MeshBuilder::finish(std::string_view if_empty) {
  if (!refused_.empty()) {
    std::vector<std::string> found;
    for (const auto& [name, count] : refused_) found.push_back(fmt::format("{} {}", count, name));
    refuse(
        fmt::format("found {}; mesh with triangles or tetrahedra alone (in Gmsh, remove Recombine)",
                    fmt::join(found, " and ")));
  }
  const int dimension = has_simplices(3) ? 3 : 2;
  if (!has_simplices(dimension)) {
    refuse(fmt::format("there are no triangles or tetrahedra{}", if_empty));
  }
  input_.dimension = dimension;
  input_.cells = std::move(simplices_[dimension].points);
  input_.cell_tags = std::move(simplices_[dimension].tags);
  input_.facets = std::move(simplices_[dimension - 1].points);
  input_.facet_tags = std::move(simplices_[dimension - 1].tags);
  input_.region_names = names_[dimension];
  input_.boundary_names = names_[dimension - 1];
  input_.point_groups = {simplices_[0].points, simplices_[0].tags, names_[0]};
  if (dimension == 3) input_.curve_groups = {simplices_[1].points, simplices_[1].tags, names_[1]};

  const std::set<int>& orders = simplices_[dimension].orders;
  if (orders.size() == 1 && *orders.begin() > 0) {
    input_.order = *orders.begin();
    input_.nodes = std::move(simplices_[dimension].nodes);
  } else {
    note(fmt::format("only the corners of curved cells are used; to keep the curves, {}",
                     orders.count(0) > 0 ? "save the mesh as .msh" : "give all cells one order"));
  }
  CoarseMesh mesh(input_);
  mesh.notices.insert(mesh.notices.end(), notices_.begin(), notices_.end());
  return mesh;
}

}  // namespace coppice::detail
