// The checks of the lists that a file or a caller gives.
#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/mesh/element/lattice.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

namespace coppice::detail {
namespace {

constexpr double greatest_coordinate = 1e50;  // So that a squared volume is finite.
constexpr std::size_t most_listings = std::size_t{1} << 28U;

void check_sizes(const MeshInput& input) {
  if (input.dimension != 2 && input.dimension != 3) {
    reject_input(input.source, fmt::format("the dimension is {}; make it 2 or 3", input.dimension));
  }
  const std::size_t corners = input.dimension + 1;
  if (std::max({input.cells.size() / corners, input.facet_tags.size(), input.points.size()}) >
      most_listings) {
    throw Error(
        fmt::format("{}: a rank has more than {} cells, facets or points; use more ranks, or "
                    "give a coarser mesh and refine that",
                    input.source, most_listings),
        Error::Kind::limit);
  }
  if (input.cells.size() % corners != 0 ||
      (!input.cell_tags.empty() && input.cell_tags.size() * corners != input.cells.size()) ||
      input.facet_tags.size() * input.dimension != input.facets.size()) {
    reject_input(input.source,
                 fmt::format("the lists differ in length; give {} points and a tag for "
                             "each cell, and {} points and a tag for each facet",
                             corners, input.dimension));
  }
  if (input.order < 1 || input.order > max_polynomial_degree) {
    reject_input(input.source, fmt::format("the order is {}; make it 1 to {}", input.order,
                                           max_polynomial_degree));
  }
  const std::size_t nodes = input.order == 1 ? 0 : node_count(input.dimension, input.order);
  if (input.nodes.size() != input.cells.size() / corners * nodes) {
    reject_input(input.source,
                 fmt::format("the lists differ in length; at order {}, give {} nodes for "
                             "each cell",
                             input.order, nodes));
  }
  if (input.point_groups.vertices.size() != input.point_groups.tags.size() ||
      input.curve_groups.vertices.size() != 2 * input.curve_groups.tags.size()) {
    reject_input(
        input.source,
        "the lists of a group differ in length; give a tag for each point, and 2 points and a "
        "tag for each edge");
  }
  if (input.dimension == 2 && !input.curve_groups.tags.empty()) {
    reject_input(input.source, "in 2-D, curves are facets; list them there");
  }
  for (const auto* list : {&input.cells, &input.facets, &input.nodes, &input.point_groups.vertices,
                           &input.curve_groups.vertices}) {
    for (const Index point : *list) {
      if (point == none && list == &input.nodes) continue;
      if (point < 0 || static_cast<std::size_t>(point) >= input.points.size()) {
        reject_input(input.source, fmt::format("there is no point {}; count the {} points from 0",
                                               point, input.points.size()));
      }
      for (const double x : input.points[point]) {
        if (std::abs(x) <= greatest_coordinate) continue;
        reject_input(input.source,
                     fmt::format("a point has the coordinate {}; make it finite, and at most {:g}",
                                 x, greatest_coordinate));
      }
    }
  }
}

}  // namespace

void reject_input(const std::string& source, const std::string& cause) {
  throw Error(fmt::format("{}: {}", source, cause));
}

void check_input(const HostRanks& ranks, const MeshInput& input) {
  ranks.together([&] { check_sizes(input); });
  const GlobalIndex cells = ranks.sum(input.cells.size() / (input.dimension + 1));
  if (cells == 0) reject_input(input.source, "there are no cells; give at least one");
  if (cells > INT32_MAX) {
    throw Error(
        fmt::format("{}: there are more than {} cells; give a coarser mesh, and refine that",
                    input.source, INT32_MAX),
        Error::Kind::limit);
  }
  std::vector<int> greatest = {input.dimension, -input.dimension, input.order, -input.order};
  ranks.reduce(greatest, MPI_MAX);
  if (greatest[0] != -greatest[1] || greatest[2] != -greatest[3]) {
    reject_input(input.source,
                 "the ranks differ in the dimension or the order; give the same on every rank, "
                 "also on one that has no cells");
  }
}

void check_point_numbers(const HostRanks& ranks, const MeshSlice& slice) {
  const std::vector<GlobalIndex>& numbers = slice.point_numbers;
  const auto post = HostPost::by(ranks, numbers.size(), [&](Index i) {
    return static_cast<int>(mix(numbers[i]) % ranks.size());
  });
  const std::vector<Position> places = post.send(slice.input.points);
  std::vector<std::pair<GlobalIndex, std::size_t>> arrived;
  for (const GlobalIndex number : post.send(numbers)) arrived.emplace_back(number, arrived.size());
  std::sort(arrived.begin(), arrived.end());
  ranks.together([&] {
    for (std::size_t i = 1; i < arrived.size(); ++i) {
      const Position& a = places[arrived[i - 1].second];
      const Position& b = places[arrived[i].second];
      if (arrived[i - 1].first != arrived[i].first || a == b) continue;
      reject_input(slice.input.source,
                   fmt::format("point {} is at ({}), and also at ({}); give it exactly the same "
                               "coordinates on every rank",
                               arrived[i].first, fmt::join(a, ", "), fmt::join(b, ", ")));
    }
  });
}

}  // namespace coppice::detail
