#include <coppice/mesh/io/read.hpp>

#include <coppice/mesh/io/detail/mesh_file.hpp>
#include <coppice/mesh/io/files.hpp>

#include <algorithm>

namespace coppice {
namespace {

namespace fs = std::filesystem;

// Rank 0 reads it, since the file may hold far more than the mesh.
detail::Numbers shared_dataset(const Communicator& comm, const fs::path& file,
                               const std::string& name, const detail::NumberRange& range) {
  detail::Numbers numbers;
  comm.together([&] {
    if (comm.rank() == 0) numbers = detail::read_dataset(file.string(), name, range);
  });
  comm.broadcast(numbers.source, 0);
  std::string bytes(reinterpret_cast<const char*>(numbers.values.data()),
                    sizeof(double) * numbers.size());
  comm.broadcast(bytes, 0);
  numbers.values.resize(bytes.size() / sizeof(double));
  std::copy(bytes.begin(), bytes.end(), reinterpret_cast<char*>(numbers.values.data()));
  return numbers;
}

}  // namespace

// Every rank parses the same bytes, so all fail alike.
CoarseMesh read_mesh(const Communicator& comm, const fs::path& path) {
  const detail::FileAccess access{
      [&](const fs::path& file) { return detail::read_file(comm, file, "mesh file"); },
      [&](const fs::path& file) {
        std::error_code failure;
        return comm.any(comm.rank() == 0 && fs::exists(file, failure));
      },
      [&](const fs::path& file, const std::string& name, const detail::NumberRange& range) {
        return shared_dataset(comm, file, name, range);
      }};
  return detail::build_mesh(detail::mesh_source(path), [&](detail::MeshBuilder& mesh) {
    detail::read_mesh_file(path, access.load(path), access, mesh);
  });
}

}  // namespace coppice
