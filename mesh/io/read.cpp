#include <coppice/mesh/io/read.hpp>

#include <coppice/mesh/io/detail/files.hpp>

namespace coppice {

CoarseMesh read_mesh(const Communicator& comm, const std::filesystem::path& path) {
  // Every rank parses the same bytes, so all fail alike.
  return parse_gmsh(detail::read_file(comm, path, "mesh file"), path.string());
}

}  // namespace coppice
