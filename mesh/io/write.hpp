// Writing meshes and the values on them.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>

#include <filesystem>
#include <optional>

namespace coppice {

struct NamedValues {
  std::string name;
  Array<double> values;
  /// The values of each vertex or cell, side by side. Two are written as three, the last zero.
  int components = 1;
};

/// A partition for a picture, with its title and a line of text below it.
struct NamedParts {
  std::string name;
  std::string remark;
  Array<int> parts;  ///< Of the owned cells.
};

struct OutputData {
  std::vector<NamedValues> vertices;  ///< Ghosts included. A picture shows the first scalar.
  std::vector<NamedValues> cells;     ///< The owned ones.
  std::optional<Array<int>> parts{};  ///< Of the owned cells. By default, their ranks.
  /// Polynomials of `degree` on the owned cells, laid out as CellPolynomials has them. VTK and MSH
  /// files then get Lagrange cells, and one of these in place of vertex values of the same name.
  std::vector<NamedValues> nodes{};
  int degree = 1;
  /// The name of a vector among `vertices`, by which a picture deforms the mesh.
  std::string displacement{};
  std::vector<NamedParts> partitions{};  ///< A picture shows these in place of `parts`.
};

/// Writes the format that the path's ending names: .vtu, .pvtu, .xdmf, .msh, .png, .part, or .pvd
/// for a Series of one. Each rank writes its own cells, and a failure leaves an existing file as it
/// was. Collective.
template <int D>
void write_mesh(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                const OutputData& data = {});

/// The HDF5 file that is written beside an .xdmf file.
[[nodiscard]] std::filesystem::path xdmf_arrays_path(const std::filesystem::path& path);

/// Throws Error now if `write_mesh` would refuse the ending or be unable to write. Collective.
void check_output(const Communicator& comm, const std::filesystem::path& path);

}  // namespace coppice
