#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/hdf5_handle.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

// Whatever makes, changes or closes an object of the file is collective. So every rank makes every
// call, even after a failure, and they compare notes at the end.
class Writer {
 public:
  Writer(const Communicator& comm, const std::string& path, std::size_t skipped)
      : comm_(comm), file_(create(comm, path, skipped)) {
    H5Pset_create_intermediate_group(*links_, 1);
    H5Pset_obj_track_times(*datasets_, false);
    H5Pset_fill_time(*datasets_, H5D_FILL_TIME_NEVER);
    H5Pset_dxpl_mpio(*transfer_, H5FD_MPIO_COLLECTIVE);
  }

  // An exception may have reached one rank alone, which must not wait for the others here.
  ~Writer() { file_.release(); }
  Writer(const Writer&) = delete;
  Writer& operator=(const Writer&) = delete;

  void add(const std::string& name, const StoredTable& table, GlobalIndex longest_stretch) {
    const TableShape& shape = table.shape;
    const Handle dataset(H5Dcreate2(*file_, name.c_str(), stored_type(shape.number),
                                    *space_of(shape.rows, shape.columns), *links_, *datasets_,
                                    H5P_DEFAULT));
    const Handle checksum(H5Acreate2(*dataset, "checksum", H5T_STD_U64LE,
                                     *Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT));
    note(H5Awrite(*checksum, H5T_NATIVE_UINT64, &shape.checksum));
    const bool is_one_ranks =
        longest_stretch == shape.rows && shape.rows * shape.row_bytes() <= small_table_bytes;
    const auto piece = std::max<GlobalIndex>(1, transfer_limit / shape.row_bytes());
    for (GlobalIndex done = 0; done < longest_stretch; done += piece) {
      const GlobalIndex count = std::clamp<GlobalIndex>(table.mine.count - done, 0, piece);
      const char* const bytes = count == 0 ? "" : table.bytes.data() + done * shape.row_bytes();
      note(H5Dwrite(*dataset, native_type(shape.number), *space_of(count, shape.columns),
                    *selection_of(shape, {table.mine.first + done, count}),
                    is_one_ranks ? H5P_DEFAULT : *transfer_, bytes));
    }
  }

  // Returns whether all went well on all ranks.
  bool close() {
    note(H5Fclose(file_.release()));
    return !comm_.any(has_failed_);
  }

 private:
  static Handle create(const Communicator& comm, const std::string& path, std::size_t skipped) {
    const Handle creation(H5Pcreate(H5P_FILE_CREATE));
    H5Pset_userblock(*creation, skipped);
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
    H5Pset_fapl_mpio(*access, comm.handle(), MPI_INFO_NULL);
    H5Pset_libver_bounds(*access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    H5Pset_coll_metadata_write(*access, true);
    // HDF5 wants no alignment that is larger than a user block.
    if (skipped == 0) H5Pset_alignment(*access, stripe_bytes, stripe_bytes);
    return Handle(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, *creation, *access));
  }

  void note(herr_t status) { has_failed_ = has_failed_ || status < 0; }

  const Communicator& comm_;
  Handle file_;
  Handle links_{H5Pcreate(H5P_LINK_CREATE)};
  Handle datasets_{H5Pcreate(H5P_DATASET_CREATE)};
  Handle transfer_{H5Pcreate(H5P_DATASET_XFER)};
  bool has_failed_ = false;
};

bool reads_back(const Communicator& comm, const std::string& path, const Tables& tables) {
  try {
    const Archive archive = open_hdf5(comm, path);
    comm.together([&] {
      std::vector<char> bytes;
      for (const auto& [name, table] : tables) {
        bytes.resize(table.bytes.size());
        archive.read(name, table.mine, bytes.data());
        if (bytes != table.bytes) throw Error(name);
      }
    });
  } catch (const Error&) {
    return false;
  }
  return true;
}

}  // namespace

void write_hdf5(const Communicator& comm, OutputFile& file, const Tables& tables,
                std::size_t skipped) {
  constexpr GlobalIndex structure_bytes = 2048;  // Of a dataset; more than it takes.
  GlobalIndex bytes = static_cast<GlobalIndex>(skipped) + 4 * structure_bytes;
  std::vector<GlobalIndex> longest;
  for (const auto& [name, table] : tables) {
    const GlobalIndex size = table.shape.rows * static_cast<GlobalIndex>(table.shape.row_bytes());
    bytes += size + structure_bytes + (skipped == 0 && size >= stripe_bytes ? stripe_bytes : 0);
    longest.push_back(table.mine.count);
  }
  comm.reduce(longest, MPI_MAX);
  // HDF5 cannot recover from a full disk, so that must show before it starts.
  file.check_room(bytes);
  const Silence silence;
  Writer writer(comm, file.draft(), skipped);
  auto next = longest.begin();
  for (const auto& [name, table] : tables) writer.add(name, table, *next++);
  if (writer.close() && reads_back(comm, file.draft(), tables)) return;
  throw Error(fmt::format("{}: the HDF5 file could not be written whole; choose a folder that has "
                          "room, on a file system that all ranks share",
                          file.name()),
              Error::Kind::system);
}

}  // namespace coppice::detail
