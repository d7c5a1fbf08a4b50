// The writers behind write_mesh.
#pragma once

#include <coppice/mesh/io/detail/files.hpp>
#include <coppice/mesh/io/write.hpp>

namespace coppice::detail {

template <int D>
void write_vtu(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_pvtu(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_msh(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_png(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);

/// The text as the value of an XML attribute.
std::string escaped(std::string_view text);

/// Named values with the components that files have.
struct Padded {
  explicit Padded(const NamedValues& field)
      : values(field.values), given(field.components), components(given == 2 ? 3 : given) {}

  KOKKOS_INLINE_FUNCTION double operator()(Index item, int component) const {
    return component < given ? values(static_cast<std::size_t>(item) * given + component) : 0;
  }

  Array<double> values;
  int given;
  int components;
};

/// The cell's vertices in an order that gives it a positive determinant.
template <int D>
KOKKOS_INLINE_FUNCTION Simplex<D> oriented_cell(const Cells<D>& cells, Index cell) {
  Simplex<D> vertices = cells.vertices(cell);
  if (Shape<D>(cells.corners(cell)).determinant < 0) {
    vertices[0] = cells.vertices(cell)[1];
    vertices[1] = cells.vertices(cell)[0];
  }
  return vertices;
}

}  // namespace coppice::detail
