// Each vertex has a home: the rank that sorts its stretch of the positions. Ranks learn there who
// else has the vertex, so none needs more than its own share.
#include <coppice/mesh/input/detail/distribution.hpp>

#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

template <std::size_t W>
using SortKey = std::array<std::uint64_t, W>;

// The keys at which the ranks' stretches start, so that those are as even as equal keys allow.
// They are found a bit at a time, with one allreduce for each.
template <std::size_t W>
std::vector<SortKey<W>> splitters(const HostRanks& ranks, std::vector<SortKey<W>> keys) {
  std::sort(keys.begin(), keys.end());
  const GlobalIndex total = ranks.sum(keys.size());
  const int count = ranks.size();
  std::vector<GlobalIndex> wanted(count);
  for (int r = 0; r < count; ++r) wanted[r] = (total * r + count - 1) / count;
  std::vector<SortKey<W>> starts(count);
  std::vector<GlobalIndex> below(count);
  for (std::size_t bit = 0; bit < 64 * W && below != wanted; ++bit) {
    std::vector<SortKey<W>> trials = starts;
    std::vector<GlobalIndex> counts(count);
    for (int r = 0; r < count; ++r) {
      trials[r][bit / 64] |= std::uint64_t{1} << (63 - bit % 64);
      counts[r] = std::lower_bound(keys.begin(), keys.end(), trials[r]) - keys.begin();
    }
    ranks.reduce(counts, MPI_SUM);
    for (int r = 0; r < count; ++r) {
      if (counts[r] > wanted[r]) continue;
      starts[r] = trials[r];
      below[r] = counts[r];
    }
  }
  return starts;
}

template <class Key>
int stretch_with(const std::vector<Key>& starts, const Key& key) {
  return static_cast<int>(std::upper_bound(starts.begin() + 1, starts.end(), key) -
                          starts.begin()) -
         1;
}

// Items with equal keys go to one rank.
template <std::size_t W>
HostPost post_by_keys(const HostRanks& ranks, const std::vector<SortKey<W>>& keys) {
  const std::vector<SortKey<W>> starts = splitters(ranks, keys);
  return HostPost::by(ranks, keys.size(), [&](Index i) { return stretch_with(starts, keys[i]); });
}

SortKey<3> key_of_point(const Position& p, int dimension) {
  SortKey<3> key{};
  for (int d = 0; d < dimension; ++d) {
    const std::uint64_t bits = bits_of(p[d] + 0.0);
    key[d] = bits >> 63U != 0 ? ~bits : bits | std::uint64_t{1} << 63U;
  }
  return key;
}

struct VertexHomes {
  std::vector<Index> vertex_of;  // The global number of each point of the slice.
  std::vector<Position> points;  // Of those that are at home here.
  std::vector<Index> starts;     // The first of each rank.
  Index first = 0;
  // The ranks that own a cell at each: users[offsets[v]] and on, ascending.
  std::vector<Index> offsets{};
  std::vector<int> users{};

  [[nodiscard]] HostPost post(const HostRanks& ranks, const std::vector<Index>& vertices) const {
    return HostPost::by(ranks, vertices.size(),
                        [&](Index i) { return stretch_with(starts, vertices[i]); });
  }

  template <class Visit>
  void for_users(Index vertex, const Visit& visit) const {
    for (Index i = offsets[vertex - first]; i < offsets[vertex - first + 1]; ++i) visit(users[i]);
  }
};

VertexHomes number_vertices(const HostRanks& ranks, const MeshSlice& slice) {
  const MeshInput& input = slice.input;
  std::vector<SortKey<3>> keys;
  keys.reserve(input.points.size());
  for (const Position& p : input.points) keys.push_back(key_of_point(p, input.dimension));
  const HostPost post = post_by_keys(ranks, std::exchange(keys, {}));
  const std::vector<Position> points = post.send(input.points);
  const std::vector<GlobalIndex> numbers = post.send(slice.point_numbers);
  OrderedPoints ordered =
      order_points(points, input.dimension, numbers, post.send(flag_corners_of(input)));

  const GlobalIndex first = ranks.sum_before(ordered.points.size());
  if (ranks.sum(ordered.points.size()) >= no_vertex) {
    throw Error(input.source + ": there are too many points; give a coarser mesh, and refine that",
                Error::Kind::limit);
  }
  VertexHomes homes{std::vector<Index>(input.points.size()), std::move(ordered.points),
                    ranks.all_gather(std::vector{static_cast<Index>(first)}),
                    static_cast<Index>(first)};
  for (Index& vertex : ordered.vertex_of) vertex += vertex == none ? 0 : homes.first;
  post.reply(ordered.vertex_of,
             [&](Index point, Index vertex) { homes.vertex_of[point] = vertex; });
  return homes;
}

struct ListedCell {
  VertexSet corners;  // As they are listed.
  int tag;
  Index listing;
};

struct ListedCells {
  std::vector<ListedCell> cells;
  std::size_t width = 0;
  std::vector<Position> nodes;  // So many for each cell. One that is missing is not a number.

  [[nodiscard]] ListedCells sent(const HostPost& post) const {
    return {post.send(cells), width, width > 0 ? post.send(nodes, width) : nodes};
  }
};

ListedCells send_to_owners(const HostRanks& ranks, const MeshSlice& slice,
                           const VertexHomes& homes) {
  const MeshInput& input = slice.input;
  const int corners = input.dimension + 1;
  ListedCells listed;
  listed.width = input.order > 1 ? node_count(input.dimension, input.order) : 0;
  listed.cells.reserve(slice.listings.size());
  std::vector<Position> centres;
  centres.reserve(slice.listings.size());
  for (std::size_t i = 0; i < slice.listings.size(); ++i) {
    ListedCell& cell =
        listed.cells.emplace_back(ListedCell{{no_vertex, no_vertex, no_vertex, no_vertex},
                                             input.cell_tags.empty() ? 0 : input.cell_tags[i],
                                             slice.listings[i]});
    // The owner must get the same bits, so the terms of the centroid are in its order.
    VertexSet points{};
    for (int k = 0; k < corners; ++k) {
      const Index point = input.cells[i * corners + k];
      cell.corners[k] = homes.vertex_of[point];
      int j = k;
      for (; j > 0 && homes.vertex_of[points[j - 1]] > cell.corners[k]; --j)
        points[j] = points[j - 1];
      points[j] = point;
    }
    centres.push_back(mean_position(input.points, points.data(), corners));
  }
  for (const Index node : input.nodes)
    listed.nodes.push_back(node == none ? Position{std::nan("")} : input.points[node]);
  std::vector<SortKey<1>> keys;
  keys.reserve(centres.size());
  const PointBox box(ranks, homes.points);
  for (const std::uint64_t key : box.hilbert_keys(std::move(centres), input.dimension))
    keys.push_back({key});
  return listed.sent(post_by_keys(ranks, keys));
}

// Each vertex of the cells gets an entry.
void enter_vertices(const ListedCells& listed, std::unordered_map<Index, Index>& index_of,
                    std::vector<Index>& vertices) {
  for (const ListedCell& cell : listed.cells) {
    for (const Index vertex : cell.corners) {
      if (vertex != no_vertex && index_of.try_emplace(vertex).second) vertices.push_back(vertex);
    }
  }
}

// Tells the homes who uses their vertices.
VertexSharers register_users(const HostRanks& ranks, const std::vector<Index>& used,
                             VertexHomes& homes) {
  const HostPost post = homes.post(ranks, used);
  const std::vector<Index> asked = post.send(used);
  const std::vector<int> senders = post.senders();
  homes.offsets.assign(homes.points.size() + 2, 0);
  for (const Index vertex : asked) ++homes.offsets[vertex - homes.first + 2];
  std::partial_sum(homes.offsets.begin(), homes.offsets.end(), homes.offsets.begin());
  homes.users.resize(asked.size());
  for (std::size_t i = 0; i < asked.size(); ++i)
    homes.users[homes.offsets[asked[i] - homes.first + 1]++] = senders[i];

  std::vector<Address> deliveries;
  std::vector<Address> news;  // A rank that has a vertex.
  for (std::size_t i = 0; i < asked.size(); ++i) {
    homes.for_users(asked[i], [&](int user) {
      if (user == senders[i]) return;
      deliveries.push_back({senders[i], static_cast<Index>(news.size())});
      news.push_back({user, asked[i]});
    });
  }
  VertexSharers sharers;
  for (const auto& [rank, vertex] : HostPost(ranks, deliveries).send(news))
    sharers.add(vertex, rank);
  return sharers;
}

void fetch_points(const HostRanks& ranks, const VertexHomes& homes, DistributedInput& result) {
  const HostPost post = homes.post(ranks, result.vertex_numbers);
  std::vector<std::pair<Position, int>> answers;
  for (const Index vertex : post.send(result.vertex_numbers)) {
    answers.emplace_back(homes.points[vertex - homes.first],
                         homes.users[homes.offsets[vertex - homes.first]]);
  }
  result.input.points.resize(result.vertex_numbers.size());
  result.vertex_homes.resize(result.vertex_numbers.size());
  post.reply(std::move(answers), [&](Index v, const std::pair<Position, int>& answer) {
    std::tie(result.input.points[v], result.vertex_homes[v]) = answer;
  });
}

void add_cells(const ListedCells& owned, const ListedCells& ghosts,
               const std::unordered_map<Index, Index>& index_of, DistributedInput& result) {
  const std::size_t count = owned.cells.size();
  std::vector<std::pair<Index, std::size_t>> order;
  order.reserve(count + ghosts.cells.size());
  for (const ListedCells* list : {&owned, &ghosts}) {
    for (const ListedCell& cell : list->cells) order.emplace_back(cell.listing, order.size());
  }
  std::stable_sort(order.begin(), order.end());
  MeshInput& input = result.input;
  input.cells.reserve(order.size() * (input.dimension + 1));
  for (const auto& [listing, position] : order) {
    const ListedCells& list = position < count ? owned : ghosts;
    const std::size_t i = position < count ? position : position - count;
    for (int k = 0; k <= input.dimension; ++k)
      input.cells.push_back(index_of.at(list.cells[i].corners[k]));
    input.cell_tags.push_back(list.cells[i].tag);
    result.listings.push_back(listing);
    result.is_owned.push_back(position < count ? 1 : 0);
    for (std::size_t k = i * list.width; k < (i + 1) * list.width; ++k) {
      input.nodes.push_back(std::isnan(list.nodes[k][0]) ? none
                                                         : static_cast<Index>(input.points.size()));
      if (input.nodes.back() != none) input.points.push_back(list.nodes[k]);
    }
  }
}

// A facet goes by way of the home of its first vertex, to all who own a cell at that.
void add_facets(const HostRanks& ranks, const MeshInput& slice, const VertexHomes& homes,
                const std::unordered_map<Index, Index>& index_of, DistributedInput& result) {
  const int corners = slice.dimension;
  std::vector<Listing> facets;
  std::vector<Index> firsts;
  for (std::size_t i = 0; i < slice.facet_tags.size(); ++i) {
    facets.emplace_back(vertex_set(&slice.facets[i * corners], corners, homes.vertex_of),
                        slice.facet_tags[i]);
    firsts.push_back(facets.back().first[0]);
  }
  facets = homes.post(ranks, firsts).send(facets);
  std::sort(facets.begin(), facets.end());
  facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
  result.tagged_facets = ranks.sum(facets.size());

  std::vector<Address> deliveries;
  for (Index i = 0; i < static_cast<Index>(facets.size()); ++i) {
    if (facets[i].first[0] == none) continue;
    homes.for_users(facets[i].first[0], [&](int user) { deliveries.push_back({user, i}); });
  }
  for (const auto& [vertices, tag] : HostPost(ranks, deliveries).send(facets)) {
    const auto is_held = [&](Index vertex) { return index_of.count(vertex) > 0; };
    if (!std::all_of(vertices.begin(), vertices.begin() + corners, is_held)) continue;
    for (int k = 0; k < corners; ++k) result.input.facets.push_back(index_of.at(vertices[k]));
    result.input.facet_tags.push_back(tag);
  }
}

std::map<int, std::string> merged_names(const HostRanks& ranks,
                                        const std::map<int, std::string>& own) {
  std::vector<int> tags;
  std::vector<std::string> names;
  for (const auto& [tag, name] : own) {
    tags.push_back(tag);
    names.push_back(name);
  }
  tags = ranks.all_gather(tags);
  names = ranks.all_gather(names);
  std::map<int, std::string> all;
  for (std::size_t k = 0; k < tags.size(); ++k) all.emplace(tags[k], names[k]);
  return all;
}

GroupInput merged_groups(const HostRanks& ranks, GroupInput groups,
                         const std::vector<Index>& vertex_of) {
  for (Index& vertex : groups.vertices) vertex = vertex_of[vertex];
  return {ranks.all_gather(groups.vertices), ranks.all_gather(groups.tags),
          merged_names(ranks, groups.names)};
}

template <class T>
void count_on(const HostRanks& ranks, std::vector<T>& numbers, std::size_t count) {
  const GlobalIndex first = ranks.sum_before(count);
  if (!numbers.empty()) return;
  numbers.resize(count);
  std::iota(numbers.begin(), numbers.end(), static_cast<T>(first));
}

}  // namespace

void VertexSharers::add_deliveries(Index cell, const VertexSet& vertices,
                                   std::vector<Address>& deliveries) const {
  const std::size_t first = deliveries.size();
  for (const Index vertex : vertices) {
    const auto found = ranks_.find(vertex);
    if (found == ranks_.end()) continue;
    for (const int rank : found->second) {
      const auto goes_there = [&](const Address& delivery) { return delivery.rank == rank; };
      if (std::none_of(deliveries.begin() + first, deliveries.end(), goes_there))
        deliveries.push_back({rank, cell});
    }
  }
}

DistributedInput distribute(const HostRanks& ranks, MeshSlice slice) {
  const MeshInput& given = slice.input;
  count_on(ranks, slice.point_numbers, given.points.size());
  count_on(ranks, slice.listings, given.cells.size() / (given.dimension + 1));
  VertexHomes homes = number_vertices(ranks, slice);
  const ListedCells owned = send_to_owners(ranks, slice, homes);

  DistributedInput result;
  std::vector<Index>& vertices = result.vertex_numbers;
  std::unordered_map<Index, Index> index_of(owned.cells.size() / 2);
  enter_vertices(owned, index_of, vertices);
  result.sharers = register_users(ranks, vertices, homes);
  std::vector<Address> deliveries;
  for (Index i = 0; i < static_cast<Index>(owned.cells.size()); ++i)
    result.sharers.add_deliveries(i, owned.cells[i].corners, deliveries);
  const ListedCells ghosts = owned.sent(HostPost(ranks, deliveries));
  enter_vertices(ghosts, index_of, vertices);
  std::sort(vertices.begin(), vertices.end());
  for (Index v = 0; v < static_cast<Index>(vertices.size()); ++v) index_of[vertices[v]] = v;

  MeshInput& input = result.input;
  input.source = given.source;
  input.dimension = given.dimension;
  input.order = given.order;
  input.region_names = merged_names(ranks, given.region_names);
  input.boundary_names = merged_names(ranks, given.boundary_names);
  input.point_groups = merged_groups(ranks, given.point_groups, homes.vertex_of);
  input.curve_groups = merged_groups(ranks, given.curve_groups, homes.vertex_of);
  fetch_points(ranks, homes, result);
  add_cells(owned, ghosts, index_of, result);
  add_facets(ranks, given, homes, index_of, result);
  return result;
}

}  // namespace coppice::detail
