#include <coppice/mesh/field/cell_degrees.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* degrees_label = "coppice::mesh::cell_degrees";

}  // namespace

template <int D, class T>
CellDegrees CellDegrees::of(const LeafMesh<D>& mesh, const Array<T>& owned) {
  const auto each = tabulate<std::uint8_t>(
      degrees_label, mesh.cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        return cell < length(owned) ? static_cast<int>(owned(cell)) : 0;
      });
  constexpr int ceiling = 255;  // So that one reduction finds both ends.
  std::vector<GlobalIndex> ends = {
      maximum<int>(
          degrees_label, length(owned), KOKKOS_LAMBDA(Index cell) { return ceiling - each(cell); }),
      maximum<int>(
          degrees_label, length(owned), KOKKOS_LAMBDA(Index cell) { return int{each(cell)}; })};
  mesh.comm().reduce(ends, MPI_MAX);
  CellDegrees result{ceiling - static_cast<int>(ends[0]), static_cast<int>(ends[1])};
  if (!result.are_mixed()) return result;
  result.each = each;
  mesh.cell_halo().update(result.each);
  return result;
}

CellDegrees CellDegrees::raised() const {
  const Array<std::uint8_t> own = each;
  return {least + 1, greatest + 1,
          tabulate<std::uint8_t>(
              degrees_label, length(own), KOKKOS_LAMBDA(Index cell) { return own(cell) + 1; })};
}

std::vector<Array<Index>> CellDegrees::group(const Array<Index>& cells) const {
  std::vector<Array<Index>> groups(greatest + 1);
  groups[greatest] = cells;
  if (!are_mixed()) return groups;
  const Array<std::uint8_t> own = each;
  const Ragged<Index> positions = positions_by_key(
      degrees_label,
      tabulate<Index>(
          degrees_label, length(cells), KOKKOS_LAMBDA(Index i) { return own(cells(i)); }),
      greatest + 1);
  const Array<Index> sorted = gather(degrees_label, cells, positions.entries);
  const std::vector<Index> offsets = to_host(positions.offsets);
  for (int degree = least; degree <= greatest; ++degree)
    groups[degree] = slice(sorted, offsets[degree], offsets[degree + 1]);
  return groups;
}

template CellDegrees CellDegrees::of(const LeafMesh<2>&, const Array<double>&);
template CellDegrees CellDegrees::of(const LeafMesh<3>&, const Array<double>&);
template CellDegrees CellDegrees::of(const LeafMesh<2>&, const Array<std::uint8_t>&);
template CellDegrees CellDegrees::of(const LeafMesh<3>&, const Array<std::uint8_t>&);

}  // namespace coppice::detail
