#include <coppice/mesh/io/checkpoint_file.hpp>

#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/checkpoint/layout.hpp>
#include <coppice/mesh/io/detail/checkpoint/seal.hpp>

namespace coppice {

template <int D>
void write_checkpoint(const std::filesystem::path& path, const Checkpoint<D>& checkpoint) {
  const Communicator& comm = checkpoint.mesh.comm();
  const detail::Tables tables = detail::tables_of(checkpoint);
  detail::OutputFile file(comm, path);
  detail::write_hdf5(comm, file, tables, detail::seal_bytes);
  detail::seal(comm, file);
  file.flush_to_disk();
  file.commit();
}

template <int D>
Checkpoint<D> read_checkpoint(const std::filesystem::path& path, const Forest<D>& planted) {
  detail::check_seal(planted.comm(), path);
  return detail::checkpoint_from(detail::open_hdf5(planted.comm(), path), planted);
}

template void write_checkpoint(const std::filesystem::path&, const Checkpoint<2>&);
template void write_checkpoint(const std::filesystem::path&, const Checkpoint<3>&);
template Checkpoint<2> read_checkpoint(const std::filesystem::path&, const Forest<2>&);
template Checkpoint<3> read_checkpoint(const std::filesystem::path&, const Forest<3>&);

}  // namespace coppice
