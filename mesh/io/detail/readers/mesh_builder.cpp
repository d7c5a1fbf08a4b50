#include <coppice/mesh/io/detail/readers/mesh_builder.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/point.hpp>
#include <coppice/mesh/io/detail/readers/node_sets.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <climits>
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

std::int32_t MeshBuilder::listed_point(std::int64_t number, const char* user,
                                       const Scanner* place) const {
  const std::int32_t point = point_of(number);
  if (point >= 0) return point;
  refuse_at(place, fmt::format("{} uses node {}, which {} does not list; save the mesh again", user,
                               number, node_list_));
}

void MeshBuilder::add_node(std::int64_t number, const std::array<double, 3>& position,
                           const Scanner* place) {
  if (point_of(number) >= 0) {
    refuse_at(place, fmt::format("node {} is listed twice; give each node its own number", number));
  }
  const auto point = static_cast<std::int32_t>(input_.points.size());
  if (const auto slot = static_cast<std::size_t>(number); slot < 4 * input_.points.size() + 4096) {
    if (slot >= dense_points_.size()) dense_points_.resize(slot + 1, -1);
    dense_points_[slot] = point;
  } else {
    sparse_points_[number] = point;
  }
  for (const double x : position) {
    if (std::isfinite(x)) continue;
    refuse_at(place, fmt::format("node {} has the coordinate {}; make it finite", number, x));
  }
  input_.points.push_back(position);
}

void MeshBuilder::read_node(Scanner& in, std::int64_t number, int coordinates) {
  std::array<double, 3> position{};
  for (int d = 0; d < coordinates; ++d) position[d] = in.real();
  add_node(number, position, &in);
}

void MeshBuilder::add_element(int tag) {
  if (type_.refused != nullptr && !is_listed_) ++refused_[type_.refused];
  is_listed_ = true;
  Simplices& list = simplices_[type_.dimension];
  list.points.insert(list.points.end(), element_.begin(), element_.begin() + type_.dimension + 1);
  list.tags.push_back(tag);
  // A format that does not say where further nodes stand gives them the order 0.
  list.orders.insert(type_.order == 1 && type_.nodes > type_.dimension + 1 ? 0 : type_.order);
  if (type_.order == 1 || type_.dimension < 2) return;
  std::vector<int>& positions = listed_nodes_[{type_.dimension, type_.order}];
  if (positions.empty()) positions = listed_nodes(type_.numbering, type_.dimension, type_.order);
  const std::size_t first = list.nodes.size();
  list.nodes.resize(first + positions.size(), -1);
  for (int k = 0; k < type_.nodes; ++k) list.nodes[first + positions[k]] = element_[k];
}

void MeshBuilder::add_part(unsigned corners, int tag) {
  const unsigned all = (2U << type_.dimension) - 1;
  if (type_.refused != nullptr) return;
  if (corners == 0 || corners > all) {
    refuse("a group lists a side that its element does not have; save the mesh again");
  }
  if (corners == all) return add_element(tag);
  const int dimension = count_bits(corners) - 1;
  for (int k = 0; k <= type_.dimension; ++k) {
    if ((corners >> k & 1U) != 0) simplices_[dimension].points.push_back(element_[k]);
  }
  simplices_[dimension].tags.push_back(tag);
}

void MeshBuilder::add_node_set(int tag, std::string name,
                               const std::vector<std::int64_t>& numbers) {
  NodeSet& set = node_sets_.emplace_back(NodeSet{tag, std::move(name), {}});
  for (const std::int64_t number : numbers)
    set.points.push_back(listed_point(number, "a node set", nullptr));
}

int MeshBuilder::take_tag(int dimension, int tag) {
  std::set<int>& taken = taken_tags_[dimension];
  if (tag <= 0 || taken.count(tag) > 0) {
    const int last = taken.empty() ? 0 : *taken.rbegin();
    if (last == INT_MAX) refuse("no number is left for a group; give the groups smaller ones");
    tag = last + 1;
  }
  taken.insert(tag);
  return tag;
}

int MeshBuilder::add_group(int dimension, int number, const std::string& name, const char* kind) {
  const int tag = take_tag(dimension, number);
  if (!name.empty()) name_tag(dimension, tag, name);
  if (name.empty() && tag != number)
    note(
        fmt::format("{} {} has the tag {}, since another group has its number", kind, number, tag));
  return tag;
}

void MeshBuilder::take_cells(int dimension) {
  Simplices& cells = simplices_[dimension];
  input_.dimension = dimension;
  input_.cells = std::move(cells.points);
  input_.cell_tags = std::move(cells.tags);
  if (cells.orders.size() == 1 && *cells.orders.begin() > 0) {
    input_.order = *cells.orders.begin();
    input_.nodes = std::move(cells.nodes);
  } else {
    note(fmt::format(
        "only the corners of curved cells are used; to keep the curves, {}",
        cells.orders.count(0) > 0 ? "save the mesh as .msh" : "give all cells one order"));
  }
  cells = {};
}

void MeshBuilder::take_node_sets() {
  if (node_sets_.empty()) return;
  const NodeSets sets(input_);
  for (const NodeSet& set : node_sets_) {
    if (std::set(set.points.begin(), set.points.end()).size() == input_.points.size()) continue;
    const Cover cover = sets.cover(set.points);
    const std::map<int, std::string>& names = names_[cover.dimension];
    const auto has_name = [&](const auto& entry) { return entry.second == set.name; };
    if (cover.corners.empty() || cover.dimension == input_.dimension ||
        std::any_of(names.begin(), names.end(), has_name)) {
      continue;
    }
    const int tag = add_group(cover.dimension, set.tag, set.name, "node set");
    Simplices& list = simplices_[cover.dimension];
    list.points.insert(list.points.end(), cover.corners.begin(), cover.corners.end());
    list.tags.resize(list.points.size() / (cover.dimension + 1), tag);
    if (cover.is_mixed) {
      note(
          fmt::format("node set '{}' is read as {}, since only some of its nodes make up facets; "
                      "for a condition on those facets, give them a set of their own",
                      set.name.empty() ? std::to_string(set.tag) : excerpt(set.name),
                      cover.dimension == 0 ? "separate points" : "a curve"));
    }
  }
}

void MeshBuilder::note(std::string_view notice) {
  notices_.push_back(fmt::format("{}: {}", input_.source, notice));
}

void MeshBuilder::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}: {}", input_.source, cause));
}

void MeshBuilder::refuse_at(const Scanner* place, std::string_view cause) const {
  if (place != nullptr) place->fail(cause);
  refuse(cause);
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
  take_cells(dimension);
  take_node_sets();
  input_.facets = std::move(simplices_[dimension - 1].points);
  input_.facet_tags = std::move(simplices_[dimension - 1].tags);
  input_.region_names = names_[dimension];
  input_.boundary_names = names_[dimension - 1];
  input_.point_groups = {simplices_[0].points, simplices_[0].tags, names_[0]};
  if (dimension == 3) input_.curve_groups = {simplices_[1].points, simplices_[1].tags, names_[1]};
  CoarseMesh mesh(input_);
  mesh.notices.insert(mesh.notices.end(), notices_.begin(), notices_.end());
  return mesh;
}

}  // namespace coppice::detail
