#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/names.hpp>
#include <coppice/mesh/io/series.hpp>

#include <fmt/format.h>

namespace coppice {
namespace {

template <int D>
using Writer = void (*)(const std::filesystem::path&, const LeafMesh<D>&, const OutputData&);

template <int D>
void write_pvd(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data) {
  Series(path).add(0, mesh, data);
}

template <int D>
Writer<D> writer_for(const std::filesystem::path& path) {
  const std::map<std::string, Writer<D>> writers = {
      {".msh", detail::write_msh<D>},   {".part", detail::write_parts<D>},
      {".png", detail::write_png<D>},   {".pvd", write_pvd<D>},
      {".pvtu", detail::write_pvtu<D>}, {".vtu", detail::write_vtu<D>},
      {".xdmf", detail::write_xdmf<D>}};
  const std::string ending = detail::ending_of(path);
  std::vector<std::string> endings;
  for (const auto& [known, writer] : writers) {
    if (known == ending) return writer;
    endings.push_back(known);
  }
  throw Error(fmt::format("{}: the ending names no output format. {}", path.string(),
                          detail::suggest(ending, endings)));
}

void check_field(const std::string& name, const Array<double>& values, int components, Index count,
                 const std::string& holders) {
  if (components < 1) throw Error(fmt::format("{} has no components; give it at least one", name));
  detail::check_length("values of " + name, static_cast<long long>(values.extent(0)),
                       static_cast<long long>(count) * components,
                       components == 1 ? holders : "components of the " + holders);
}

}  // namespace

std::filesystem::path xdmf_arrays_path(const std::filesystem::path& path) {
  return path.string() + ".h5";
}

void check_output(const Communicator& comm, const std::filesystem::path& path) {
  writer_for<2>(path);
  const detail::OutputFile trial(comm, path);
  const bool has_pieces = detail::ending_of(path) == ".pvtu";
  const bool is_xdmf = detail::ending_of(path) == ".xdmf";
  if (is_xdmf) const detail::OutputFile arrays(comm, xdmf_arrays_path(path));
  if (const std::string name = path.filename().string();
      (has_pieces || is_xdmf || Series::is_named_by(path)) && detail::printable(name) != name) {
    throw Error(path.string() + ": XML cannot list files of this name; choose one of plain UTF-8");
  }
  if (Series::is_named_by(path)) const detail::OutputFile first(comm, Series(path).mesh_path(0));
  if (!has_pieces) return;
  comm.together([&] {
    const detail::OutputFile piece(Communicator(MPI_COMM_SELF),
                                   detail::piece_path(path, comm.rank()));
  });
}

template <int D>
void detail::check_values(const LeafMesh<D>& mesh, const OutputData& data) {
  mesh.comm().together([&] {
    for (const auto& [name, values, components] : data.vertices) {
      check_field(name, values, components, mesh.cells.vertex_count(), "vertices");
    }
    for (const auto& [name, values, components] : data.cells) {
      check_field(name, values, components, mesh.cells.owned_cells, "owned cells");
    }
    for (const auto& [name, values, components] : data.nodes) {
      check_polynomials<D>({data.degree, components, values}, mesh.cells.owned_cells);
    }
    if (data.parts) {
      detail::check_length("parts", length(*data.parts), mesh.cells.owned_cells, "owned cells");
    }
    for (const NamedParts& partition : data.partitions) {
      detail::check_length("parts", length(partition.parts), mesh.cells.owned_cells, "owned cells");
    }
  });
}

template <int D>
void write_mesh(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                const OutputData& data) {
  detail::check_values(mesh, data);
  writer_for<D>(path)(path, mesh, data);
}

template void detail::check_values(const LeafMesh<2>&, const OutputData&);
template void detail::check_values(const LeafMesh<3>&, const OutputData&);
template void write_mesh(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_mesh(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice
