// The writers behind write_mesh.
#pragma once

#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/write.hpp>

namespace coppice::detail {

/// Throws Error for values of the wrong length. Collective.
template <int D>
void check_values(const LeafMesh<D>& mesh, const OutputData& data);

/// The file of one rank, beside a .pvtu.
std::filesystem::path piece_path(const std::filesystem::path& path, int rank);

template <int D>
void write_vtu(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_pvtu(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_xdmf(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_msh(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_png(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data);
template <int D>
void write_parts(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                 const OutputData& data);

template <int D>
Array<int> parts_of(const LeafMesh<D>& mesh, const OutputData& data) {
  if (data.parts) return *data.parts;
  return filled("coppice::mesh::parts", mesh.cells.owned_cells, mesh.comm().rank());
}

/// Appends line(i, emit) for i in [0, count). Kernels print them in batches, which keep the count
/// of letters within an Index. Collective.
template <class Line>
void append_lines(OutputFile& file, Index count, const Line& line) {
  constexpr Index batch = 1 << 19;
  std::string text;
  for (Index first = 0; first < count; first += batch) {
    const Ragged<char> lines = build_rows<char>(
        "coppice::mesh::print_lines", min(batch, count - first),
        KOKKOS_LAMBDA(Index i, Emitter<char> & emit) {
          line(first + i, emit);
          emit('\n');
        });
    const std::vector<char> letters = to_host(lines.entries);
    text.append(letters.begin(), letters.end());
  }
  file.append(text);
}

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

}  // namespace coppice::detail
