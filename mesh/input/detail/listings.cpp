#include <coppice/mesh/input/detail/listings.hpp>

#include <coppice/mesh/input/detail/hilbert.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {

// Distributes the listings by their first vertex, which leaves only short stretches to sort.
void sort_listings(std::vector<Listing>& listings, std::size_t vertex_count) {
  std::vector<std::size_t> next(vertex_count + 2);
  for (const Listing& listing : listings) ++next[listing.first[0] + 2];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Listing> sorted(listings.size());
  for (const Listing& listing : listings) sorted[next[listing.first[0] + 1]++] = listing;
  Listing* begin = sorted.data();
  for (const std::size_t end : next) {
    std::sort(begin, sorted.data() + end, [](const Listing& a, const Listing& b) {
      const std::int64_t first = a.first[1] * (std::int64_t{1} << 32) + a.first[2];
      const std::int64_t second = b.first[1] * (std::int64_t{1} << 32) + b.first[2];
      if (first != second) return first < second;
      return std::pair(a.first[3], a.second) < std::pair(b.first[3], b.second);
    });
    begin = sorted.data() + end;
  }
  listings = std::move(sorted);
}

std::vector<Listing> sorted_listings(const std::vector<Index>& points, int corners,
                                     const std::vector<int>& tags,
                                     const std::vector<Index>& vertex_of) {
  std::vector<Listing> listings(points.size() / corners);
  for (std::size_t i = 0; i < listings.size(); ++i)
    listings[i] = {vertex_set(&points[i * corners], corners, vertex_of), tags[i]};
  sort_listings(listings, vertex_of.size());
  const auto repeats = [](const Listing& a, const Listing& b) {
    return a.second == b.second && is_same(a.first, b.first);
  };
  listings.erase(std::unique(listings.begin(), listings.end(), repeats), listings.end());
  return listings;
}

OrderedPoints order_points(const std::vector<Position>& points, int dimension,
                           const std::vector<GlobalIndex>& numbers,
                           const std::vector<std::uint8_t>& is_used) {
  struct Entry {
    Position place;
    GlobalIndex number;
    Index point;
  };
  std::vector<Entry> entries;
  entries.reserve(points.size());
  for (Index i = 0; i < static_cast<Index>(points.size()); ++i) {
    const Position& p = points[i];
    // An unused point may have any coordinates.
    if (is_used[i] == 0 && (numbers.empty() || !is_finite(p[0] + p[1] + p[2]))) continue;
    entries.push_back(
        {{p[0], p[1], dimension == 3 ? p[2] : 0}, numbers.empty() ? i : numbers[i], i});
  }
  const auto is_before = [](const Entry& a, const Entry& b) {
    for (int d = 0; d < 3; ++d) {
      if (a.place[d] != b.place[d]) return a.place[d] < b.place[d];
    }
    return a.number < b.number;
  };
  if (!std::is_sorted(entries.begin(), entries.end(), is_before))
    std::sort(entries.begin(), entries.end(), is_before);

  OrderedPoints result{{}, std::vector<Index>(points.size(), none)};
  for (auto begin = entries.begin(), end = begin; begin != entries.end(); begin = end) {
    bool is_vertex = false;
    for (; end != entries.end() && !is_before(*begin, *end); ++end)
      is_vertex = is_vertex || is_used[end->point] != 0;
    if (!is_vertex) continue;
    for (auto entry = begin; entry != end; ++entry)
      result.vertex_of[entry->point] = static_cast<Index>(result.points.size());
    const Position& p = points[begin->point];
    result.points.push_back({p[0] + 0.0, p[1] + 0.0, p[2] + 0.0});  // Adding 0 turns -0 into 0.
  }
  return result;
}

PointBox::PointBox(const HostRanks& ranks, const std::vector<Position>& points) {
  std::vector<double> least(6, HUGE_VAL);  // Of the coordinates, and of their negatives.
  for (const Position& p : points) {
    for (int d = 0; d < 3; ++d) {
      least[d] = std::min(least[d], p[d]);
      least[3 + d] = std::min(least[3 + d], -p[d]);
    }
  }
  ranks.reduce(least, MPI_MIN);
  low = {least[0], least[1], least[2]};
  high = {0 - least[3], 0 - least[4], 0 - least[5]};
}

double PointBox::width(int dimension) const {
  return std::max({high[0] - low[0], high[1] - low[1], dimension == 3 ? high[2] - low[2] : 0});
}

std::vector<std::uint64_t> PointBox::hilbert_keys(std::vector<Position> centres,
                                                  int dimension) const {
  const double side = width(dimension);
  for (Position& p : centres) {
    for (int d = 0; d < dimension; ++d) p[d] = side > 0 ? (p[d] - low[d]) / side : 0;
  }
  return hilbert_indices(centres, dimension);
}

std::vector<Index> merge_classes(const HostRanks& ranks, const std::vector<VertexSet>& firsts,
                                 std::vector<std::vector<int>>& classes) {
  std::vector<int> rows;  // Each has a first member, a count, and the tags.
  for (std::size_t k = 0; k < classes.size(); ++k) {
    rows.insert(rows.end(), firsts[k].begin(), firsts[k].end());
    rows.push_back(static_cast<int>(classes[k].size()));
    rows.insert(rows.end(), classes[k].begin(), classes[k].end());
  }
  rows = ranks.all_gather(rows);
  std::vector<std::pair<VertexSet, std::vector<int>>> all;
  for (auto row = rows.begin(); row != rows.end(); row += 5 + row[4])
    all.push_back({{row[0], row[1], row[2], row[3]}, {row + 5, row + 5 + row[4]}});
  std::sort(all.begin(), all.end());

  const std::vector<std::vector<int>> own = std::exchange(classes, {});
  std::map<std::vector<int>, Index> position_of;
  for (const auto& [first, tags] : all) {
    if (position_of.try_emplace(tags, static_cast<Index>(classes.size())).second)
      classes.push_back(tags);
  }
  std::vector<Index> positions(own.size());
  for (std::size_t k = 0; k < own.size(); ++k) positions[k] = position_of.at(own[k]);
  return positions;
}

}  // namespace coppice::detail
