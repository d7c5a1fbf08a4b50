#include <coppice/mesh/input/host_ranks.hpp>
#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/hdf5_handle.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <optional>

namespace coppice::detail {
namespace {

// Unset for what is no table, or a larger one than the file can hold.
std::optional<TableShape> shape_of(hid_t file, const char* name) {
  const Handle dataset(H5Dopen2(file, name, H5P_DEFAULT));
  const Handle space(H5Dget_space(*dataset));
  const int dimensions = H5Sget_simple_extent_ndims(*space);
  if (dimensions != 1 && dimensions != 2) return std::nullopt;
  std::array<hsize_t, 2> sizes = {0, 1};
  H5Sget_simple_extent_dims(*space, sizes.data(), nullptr);
  hsize_t room = 0;
  H5Fget_filesize(*Handle(H5Iget_file_id(file)), &room);
  if (sizes[1] == 0 || sizes[1] > room || sizes[0] > room / sizes[1]) return std::nullopt;
  TableShape shape{{}, static_cast<GlobalIndex>(sizes[0]), static_cast<GlobalIndex>(sizes[1])};
  const Handle checksum(H5Aopen(*dataset, "checksum", H5P_DEFAULT));
  if (H5Sget_simple_extent_npoints(*Handle(H5Aget_space(*checksum))) != 1 ||
      H5Aread(*checksum, H5T_NATIVE_UINT64, &shape.checksum) < 0) {
    return std::nullopt;
  }
  const Handle type(H5Dget_type(*dataset));
  for (const Number number : {Number::uint8, Number::int32, Number::uint64, Number::float64}) {
    shape.number = number;
    if (H5Tequal(*type, stored_type(number)) > 0) return shape;
  }
  return std::nullopt;
}

// Its rows follow each other from the offset on.
struct StoredPlace {
  TableShape shape;
  haddr_t offset;
};

struct Listed {
  std::vector<std::string> names;
  std::vector<StoredPlace> places;
};

herr_t list_table(hid_t file, const char* name, const H5L_info_t* link, void* listed) {
  if (link->type != H5L_TYPE_HARD) return 0;
  if (const auto shape = shape_of(file, name)) {
    static_cast<Listed*>(listed)->names.emplace_back(name);
    static_cast<Listed*>(listed)->places.push_back(
        {*shape, H5Dget_offset(*Handle(H5Dopen2(file, name, H5P_DEFAULT)))});
  }
  return 0;
}

Handle open_for_reading(const std::string& path) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // Parallel file systems often have no locks, and a checkpoint is never changed in place.
  H5Pset_file_locking(*access, false, true);
  return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, *access));
}

// Files have the least significant byte first.
void to_native_order(const TableShape& shape, char* bytes, std::size_t count) {
  if (__BYTE_ORDER__ != __ORDER_BIG_ENDIAN__) return;
  const std::size_t size = shape.row_bytes() / shape.columns;
  for (std::size_t at = 0; at < count; at += size) std::reverse(bytes + at, bytes + at + size);
}

}  // namespace

Archive open_hdf5(const Communicator& comm, const std::filesystem::path& path) {
  Archive archive{path.string(), {}, {}};
  Listed listed;
  comm.together([&] {
    if (comm.rank() > 0) return;
    const Silence silence;
    if (H5Lvisit(*open_for_reading(path.string()), H5_INDEX_NAME, H5_ITER_NATIVE, list_table,
                 &listed) < 0)
      refuse_damaged(archive.source, "HDF5 cannot open it");
  });
  const HostRanks ranks(comm);
  listed = {ranks.all_gather(listed.names), ranks.all_gather(listed.places)};
  std::map<std::string, StoredPlace> places;
  for (std::size_t k = 0; k < listed.names.size(); ++k) {
    places.emplace(listed.names[k], listed.places[k]);
    archive.shapes.emplace(listed.names[k], listed.places[k].shape);
  }
  archive.read = [file = std::make_shared<std::ifstream>(path, std::ios::binary), places,
                  source = archive.source](const std::string& name, Stretch stretch, char* bytes) {
    if (stretch.count == 0) return;
    const auto found = places.find(name);
    if (found != places.end() && found->second.offset != HADDR_UNDEF) {
      const auto& [shape, offset] = found->second;
      const std::size_t count = stretch.count * shape.row_bytes();
      if (file->seekg(offset + stretch.first * shape.row_bytes()).read(bytes, count))
        return to_native_order(shape, bytes, count);
    }
    refuse_damaged(source, fmt::format("HDF5 cannot read /{}", name));
  };
  return archive;
}

}  // namespace coppice::detail
