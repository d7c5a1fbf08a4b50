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

void MeshBuilder::hand_over_to(std::function<void(const FilePart&)> take, int reader, int readers) {
  take_ = std::move(take);
  reader_ = reader;
  readers_ = readers;
}

void MeshBuilder::hand_over_if_full() {
  constexpr std::size_t part_size = 1 << 16;
  if (part_.nodes.size() + part_.used.size() >= part_size) take_(std::exchange(part_, {}));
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
  refuse_at(place, unlisted_node(user, number, node_list_));
}

void MeshBuilder::add_node(std::int64_t number, const std::array<double, 3>& position,
                           const Scanner* place) {
  for (const double x : position) {
    if (std::isfinite(x)) continue;
    refuse_at(place, fmt::format("node {} has the coordinate {}; make it finite", number, x));
  }
  if (take_) {
    hand_over_if_full();
    part_.nodes.push_back({number, node_count_++, position});
    return;
  }
  if (point_of(number) >= 0) refuse_at(place, twice_listed_node(number));
  const auto point = static_cast<std::int32_t>(input_.points.size());
  if (const auto slot = static_cast<std::size_t>(number); slot < 4 * input_.points.size() + 4096) {
    if (slot >= dense_points_.size()) dense_points_.resize(slot + 1, -1);
    dense_points_[slot] = point;
  } else {
    sparse_points_[number] = point;
  }
  input_.points.push_back(position);
}

void MeshBuilder::read_node(Scanner& in, std::int64_t number, int coordinates) {
  std::array<double, 3> position{};
  for (int d = 0; d < coordinates; ++d) position[d] = in.real();
  add_node(number, position, &in);
}

void MeshBuilder::count_elements(const ElementType& type, std::size_t count, std::size_t listings) {
  if (type.refused != nullptr) refused_[type.refused] += count;
  counts_[type.dimension] += static_cast<GlobalIndex>(listings);
  // A format that does not say where further nodes stand gives them the order 0.
  orders_[type.dimension].insert(type.order == 1 && type.nodes > type.dimension + 1 ? 0
                                                                                    : type.order);
}

void MeshBuilder::skip_elements(const ElementType& type, std::size_t count, std::size_t tags) {
  if (count > 0) count_elements(type, count, count * std::max<std::size_t>(tags, 1));
}

void MeshBuilder::list_simplex(int dimension, int tag) {
  part_.simplices[dimension].tags.push_back(tag);
  if (take_) part_.simplices[dimension].listings.push_back(static_cast<Index>(counts_[dimension]));
  ++counts_[dimension];
}

void MeshBuilder::add_element(int tag) {
  count_elements(type_, std::exchange(is_listed_, true) ? 0 : 1, 0);
  list_simplex(type_.dimension, tag);
  ListedSimplices& list = part_.simplices[type_.dimension];
  list.points.insert(list.points.end(), element_.begin(), element_.begin() + type_.dimension + 1);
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
    if ((corners >> k & 1U) != 0) part_.simplices[dimension].points.push_back(element_[k]);
  }
  list_simplex(dimension, tag);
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

void MeshBuilder::take_cells() {
  ListedSimplices& cells = part_.simplices[input_.dimension];
  input_.cells = std::move(cells.points);
  input_.cell_tags = std::move(cells.tags);
  if (input_.order > 1) input_.nodes = std::move(cells.nodes);
}

void MeshBuilder::take_facets_and_groups() {
  const int dimension = input_.dimension;
  auto& lists = part_.simplices;
  input_.facets = std::move(lists[dimension - 1].points);
  input_.facet_tags = std::move(lists[dimension - 1].tags);
  input_.region_names = names_[dimension];
  input_.boundary_names = names_[dimension - 1];
  input_.point_groups = {lists[0].points, lists[0].tags, names_[0]};
  if (dimension == 3) input_.curve_groups = {lists[1].points, lists[1].tags, names_[1]};
  part_ = {};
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
    ListedSimplices& list = part_.simplices[cover.dimension];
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

void MeshBuilder::warn(const char* kind, std::string_view text) {
  warnings_.push_back({kind, fmt::format("{}: {}", input_.source, text)});
}

void MeshBuilder::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}: {}", input_.source, cause));
}

void MeshBuilder::refuse_at(const Scanner* place, std::string_view cause) const {
  if (place != nullptr) place->fail(cause);
  refuse(cause);
}

void MeshBuilder::finish(std::string_view if_empty) {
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
  if (const std::set<int>& orders = orders_[dimension]; orders.size() == 1 && *orders.begin() > 0) {
    input_.order = *orders.begin();
  } else {
    note(fmt::format("only the corners of curved cells are used; to keep the curves, {}",
                     orders.count(0) > 0 ? "save the mesh as .msh" : "give all cells one order"));
  }
  if (take_) return take_(std::exchange(part_, {}));
  take_cells();
  take_node_sets();
  take_facets_and_groups();
}

CoarseMesh MeshBuilder::whole() {
  CoarseMesh mesh(input_);
  mesh.notices.insert(mesh.notices.end(), notices_.begin(), notices_.end());
  mesh.warnings.insert(mesh.warnings.end(), warnings_.begin(), warnings_.end());
  return mesh;
}

MeshShare MeshBuilder::share(const HostRanks& ranks, FilePartCollector* parts) {
  const auto from_first = [&](auto values) {
    if (ranks.rank() > 0) values.clear();
    return ranks.all_gather(values);
  };
  const std::vector<int> header = from_first(std::vector{input_.dimension, input_.order});
  input_.dimension = header[0];
  input_.order = header[1];
  MeshSlice slice;
  if (parts != nullptr) {
    slice.input.source = source();
    part_.simplices = parts->resolve(ranks, from_first(std::vector{node_list_})[0], slice);
    input_.points = std::move(slice.input.points);
    slice.listings = std::move(part_.simplices[input_.dimension].listings);
    take_cells();
    take_facets_and_groups();
  }
  slice.input = std::move(input_);
  MeshShare mesh = make_share(ranks, std::move(slice));

  for (const std::string& notice : from_first(notices_)) mesh.notices.push_back(notice);
  std::vector<std::string> texts;
  for (const Warning& warning : warnings_) texts.insert(texts.end(), {warning.kind, warning.text});
  texts = from_first(texts);
  for (std::size_t i = 0; i < texts.size(); i += 2)
    mesh.warnings.push_back({texts[i], texts[i + 1]});
  return mesh;
}

}  // namespace coppice::detail
