// Parts as METIS writes them: one number on a line for each cell.
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/comm/slices.hpp>
#include <coppice/kernels/core/text.hpp>
#include <coppice/mesh/forest/root_exchange.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/read_parts.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <numeric>

namespace coppice {
namespace detail {
namespace {

constexpr const char* part_file_label = "coppice::mesh::part_file";

// The position in the input, with repeated cells left out, of each root that this rank holds.
template <int D>
Array<Index> input_positions(const Forest<D>& forest) {
  const Communicator& comm = forest.comm();
  Array<Index> listings = forest.root_data().listings;
  const Array<Index> own = gather(part_file_label, listings, leading_roots(forest));
  const Index total =
      1 + comm.max(maximum<Index>(
              part_file_label, length(own), KOKKOS_LAMBDA(Index i) { return own(i); }));
  if (total == forest.metadata()->global_cells) return listings;
  const EvenSlices slices(comm, total, comm.size(), own);
  const Array<Index> sources = slices.sources();
  const auto given = offsets_of(
      part_file_label, slices.count(), KOKKOS_LAMBDA(Index i) { return sources(i) != none; });
  const Array<Index> before = given.first;
  const auto first = static_cast<Index>(comm.sum_before(given.second));
  return Fetch(comm, slices.count(), listings)
      .from(tabulate<Index>(
          part_file_label, slices.count(), KOKKOS_LAMBDA(Index i) { return first + before(i); }));
}

// Those of the owned cells' roots.
template <int D>
Array<Index> cells_input_positions(const Forest<D>& forest) {
  const Array<Index> positions = input_positions(forest);
  const Array<Origin> origins = forest.trees().origins;
  const Array<Index> leaves = forest.ownership().owned_leaves();
  return tabulate<Index>(
      part_file_label, length(leaves),
      KOKKOS_LAMBDA(Index cell) { return positions(origins(leaves(cell)).root); });
}

// For a forest that is not refined: the parts of this rank's slice of the input's cells.
template <int D>
Array<int> parts_as_listed(const Forest<D>& forest, const Array<int>& parts) {
  const Communicator& comm = forest.comm();
  return EvenSlices(comm, forest.metadata()->global_cells, comm.size(),
                    cells_input_positions(forest))
      .collect(parts);
}

std::vector<int> parse_parts(std::string_view text, const std::string& name, int count) {
  constexpr std::string_view blanks = " \t\r\n";
  std::vector<int> parts;
  for (std::size_t at = 0; (at = text.find_first_not_of(blanks, at)) != std::string_view::npos;) {
    const std::string_view word = text.substr(at, text.find_first_of(blanks, at) - at);
    int part = none;
    const char* const end = word.data() + word.size();
    if (std::from_chars(word.data(), end, part).ptr != end || part < 0 || part >= count) {
      throw Error(fmt::format("{}:{}: '{}' is no part; write a whole number from 0 to {}", name,
                              1 + std::count(text.begin(), text.begin() + at, '\n'),
                              word.substr(0, 20), count - 1));
    }
    parts.push_back(part);
    at += word.size();
  }
  return parts;
}

}  // namespace

template <int D>
void write_parts(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                 const OutputData& data) {
  const bool is_refined = mesh.forest.global_cells() > mesh.forest.metadata()->global_cells;
  const Array<int> own = parts_of(mesh, data);
  const Array<int> parts = is_refined ? own : parts_as_listed(mesh.forest, own);
  OutputFile file(mesh.comm(), path);
  append_lines(
      file, length(parts),
      KOKKOS_LAMBDA(Index i, Emitter<char> & emit) { print_integer(emit, parts(i)); });
  file.commit();
}

template void write_parts(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_parts(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace detail

template <int D>
Array<int> read_parts(const std::filesystem::path& path, const Forest<D>& forest, int count) {
  using namespace detail;
  const Communicator& comm = forest.comm();
  const MeshMetadata& mesh = *forest.metadata();
  std::vector<int> listed;
  comm.together([&] {
    if (comm.rank() > 0) return;
    listed = parse_parts(read_local_file(path, "part file"), path.string(), count);
    if (listed.size() == static_cast<std::size_t>(mesh.global_cells)) return;
    throw Error(fmt::format("{}: there are {} numbers; give one for each of the {} cells of {}",
                            path.string(), listed.size(), mesh.global_cells, mesh.source));
  });
  const Array<int> all = to_device(part_file_label, listed);
  return Fetch(comm, length(all), cells_input_positions(forest)).from(all);
}

template Array<int> read_parts(const std::filesystem::path&, const Forest<2>&, int);
template Array<int> read_parts(const std::filesystem::path&, const Forest<3>&, int);

}  // namespace coppice
