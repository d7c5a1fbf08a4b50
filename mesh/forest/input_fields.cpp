#include <coppice/mesh/forest/input_fields.hpp>

#include <coppice/kernels/comm/slices.hpp>

#include <algorithm>

namespace coppice {
namespace detail {
namespace {

constexpr const char* input_label = "coppice::mesh::input_fields";

[[noreturn]] void refuse_input(const MeshInput& input) {
  throw Error(input.source + ": the forest was made from other arrays; give those");
}

// For each corner of each root, its position among the corners of the listed cells, which are at
// these places. Points at one place may differ, but not within a cell. It is `none` if there is no
// match.
template <int D>
Array<Index> listed_corners(const Trees<D>& trees, const Array<Point<3>>& places) {
  return tabulate<Index>(
      input_label, length(places), KOKKOS_LAMBDA(Index i) {
        const Index root = i / (D + 1);
        const Point<D> p = trees.vertices(trees.roots(root).corners[i % (D + 1)]).point;
        for (Index j = root * (D + 1); j < (root + 1) * (D + 1); ++j) {
          bool is_same = true;
          for (int d = 0; d < D; ++d) is_same = is_same && places(j)[d] == p[d];
          if (is_same) return j;
        }
        return Index{none};
      });
}

// `holders` has the ranks whose inputs are the slices of the forest's mesh.
template <int D>
Fields fetch_fields(const Forest<D>& forest, const Communicator& holders, const MeshInput& input,
                    const InputFields& given) {
  const Communicator& comm = forest.comm();
  const auto cells = static_cast<Index>(input.cells.size() / (D + 1));
  const Array<Index> listings = forest.root_data().listings;
  const Index last = maximum<Index>(
      input_label, length(listings), KOKKOS_LAMBDA(Index i) { return listings(i); });
  const auto all_cells = holders.sum<GlobalIndex>(cells);
  comm.together([&] {
    if (forest.global_cells() != forest.metadata()->global_cells) {
      throw Error(input.source + ": the forest is refined; make its fields before it is");
    }
    const auto is_missing = [&](std::size_t point) { return point >= input.points.size(); };
    if (std::any_of(input.cells.begin(), input.cells.end(), is_missing) || last >= all_cells) {
      refuse_input(input);
    }
    for (const std::vector<double>& values : given.cells)
      check_length("values", values.size(), cells, "input cells");
    for (const std::vector<double>& values : given.points)
      check_length("values", values.size(), input.points.size(), "input points");
  });
  const Fetch fetch(holders, cells, listings);
  const Array<Index> points = to_device(input_label, input.cells);
  const auto at_corners = [&](const auto& values) {
    return fetch.from(gather(input_label, values, points), D + 1);
  };
  const auto places = allocate<Point<3>>(input_label, input.points.size());
  copy_to_device(places.data(), input.points.data(), input.points.size() * sizeof(Point<3>));
  const Trees<D> trees = forest.trees();
  const Array<Index> sources = listed_corners(trees, at_corners(places));
  const Index unmatched = find_first(
      input_label, length(sources), KOKKOS_LAMBDA(Index i) { return sources(i) == none; });
  if (comm.any(unmatched != none)) refuse_input(input);

  Fields fields;
  for (const std::vector<double>& values : given.cells) {
    fields.cells.push_back(gather(input_label, fetch.from(to_device(input_label, values)),
                                  forest.ownership().owned_leaves()));
  }
  for (const std::vector<double>& values : given.points) {
    const Array<double> listed = at_corners(to_device(input_label, values));
    const auto field =
        fields.vertices.emplace_back(allocate<double>(input_label, forest.vertex_count()));
    for_each(
        input_label, length(sources), KOKKOS_LAMBDA(Index i) {
          field(trees.roots(i / (D + 1)).corners[i % (D + 1)]) = listed(sources(i));
        });
  }
  return fields;
}

}  // namespace
}  // namespace detail

template <int D>
Fields fields_from(const Forest<D>& forest, const MeshInput& input, const InputFields& given) {
  return detail::fetch_fields(forest, Communicator(MPI_COMM_SELF), input, given);
}

template <int D>
Fields fields_from_slices(const Forest<D>& forest, const MeshInput& slice,
                          const InputFields& given) {
  return detail::fetch_fields(forest, forest.comm(), slice, given);
}

template Fields fields_from(const Forest<2>&, const MeshInput&, const InputFields&);
template Fields fields_from(const Forest<3>&, const MeshInput&, const InputFields&);
template Fields fields_from_slices(const Forest<2>&, const MeshInput&, const InputFields&);
template Fields fields_from_slices(const Forest<3>&, const MeshInput&, const InputFields&);

}  // namespace coppice
