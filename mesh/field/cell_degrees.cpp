#include <coppice/mesh/field/cell_degrees.hpp>

#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {
namespace {

constexpr const char* degrees_label = "coppice::mesh::cell_degrees";

}  // namespace

template <int D>
CellDegrees CellDegrees::of(const LeafMesh<D>& mesh, const Array<std::uint8_t>& owned) {
  constexpr int ceiling = 255;  // So that one reduction finds both ends.
  std::vector<GlobalIndex> ends = {
      maximum<int>(
          degrees_label, length(owned),
          KOKKOS_LAMBDA(Index cell) { return ceiling - owned(cell); }),
      maximum<int>(
          degrees_label, length(owned), KOKKOS_LAMBDA(Index cell) { return int{owned(cell)}; })};
  mesh.comm().reduce(ends, MPI_MAX);
  CellDegrees result{ceiling - static_cast<int>(ends[0]), static_cast<int>(ends[1])};
  if (!result.are_mixed()) return result;
  result.each = extended(degrees_label, owned, mesh.cells.cell_count());
  mesh.cell_halo().update(result.each);
  return result;
}

CellDegrees CellDegrees::raised() const {
  const Array<std::uint8_t> own = each;
  return {least + 1, greatest + 1,
          tabulate<std::uint8_t>(
              degrees_label, length(own), KOKKOS_LAMBDA(Index cell) { return own(cell) + 1; })};
}

Array<double> CellDegrees::as_field(Index cells) const {
  return tabulate<double>(degrees_label, cells, *this);
}

template CellDegrees CellDegrees::of(const LeafMesh<2>&, const Array<std::uint8_t>&);
template CellDegrees CellDegrees::of(const LeafMesh<3>&, const Array<std::uint8_t>&);

}  // namespace coppice::detail
