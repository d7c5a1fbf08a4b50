#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/hdf5_handle.hpp>

#include <fmt/format.h>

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

herr_t list_table(hid_t file, const char* name, const H5L_info_t* link, void* shapes) {
  if (link->type != H5L_TYPE_HARD) return 0;
  if (const auto shape = shape_of(file, name)) {
    static_cast<std::map<std::string, TableShape>*>(shapes)->emplace(name, *shape);
  }
  return 0;
}

Handle open_for_reading(const std::string& path) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  // Parallel file systems often have no locks, and a checkpoint is never changed in place.
  H5Pset_file_locking(*access, false, true);
  return Handle(H5Fopen(path.c_str(), H5F_ACC_RDONLY, *access));
}

}  // namespace

Archive open_hdf5(const Communicator& comm, const std::filesystem::path& path) {
  const Silence silence;
  const auto file = std::make_shared<Handle>(open_for_reading(path.string()));
  Archive archive{path.string(), {}, {}};
  comm.together([&] {
    if (H5Lvisit(**file, H5_INDEX_NAME, H5_ITER_NATIVE, list_table, &archive.shapes) < 0) {
      refuse_damaged(archive.source, "HDF5 cannot open it");
    }
  });
  archive.read = [file, source = archive.source, shapes = archive.shapes](
                     const std::string& name, Stretch stretch, char* bytes) {
    const Silence quiet;
    const auto found = shapes.find(name);
    const Handle dataset(H5Dopen2(**file, name.c_str(), H5P_DEFAULT));
    if (found != shapes.end() &&
        (stretch.count == 0 ||
         H5Dread(*dataset, native_type(found->second.number),
                 *space_of(stretch.count, found->second.columns),
                 *selection_of(found->second, stretch), H5P_DEFAULT, bytes) >= 0)) {
      return;
    }
    refuse_damaged(source, fmt::format("HDF5 cannot read /{}", name));
  };
  return archive;
}

}  // namespace coppice::detail
