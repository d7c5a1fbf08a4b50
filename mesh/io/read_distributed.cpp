// Reading a mesh so that no rank holds all of it.
#include <coppice/mesh/io/read.hpp>

#include <coppice/mesh/io/detail/mesh_file.hpp>
#include <coppice/mesh/io/file_kinds.hpp>
#include <coppice/mesh/io/files.hpp>

namespace coppice {
namespace detail {
namespace {

namespace fs = std::filesystem;

enum class Reading : std::uint8_t {
  whole,       // Every rank parses all of it.
  parallel,    // Each rank reads its share.
  streamed,    // The first rank parses it, and hands it on in parts.
  first_rank,  // That one needs all cells to make sense of the sets.
};

double bytes_of_file(const fs::path& path) {
  std::error_code failure;
  const std::uintmax_t size = fs::file_size(path, failure);
  return failure ? 0 : static_cast<double>(size);
}

// A file, as this process sees it.
class LocalMeshFile {
 public:
  explicit LocalMeshFile(const fs::path& path) : path_(path), mapped_(path) {}

  std::string_view contents() {
    if (mapped_.bytes().empty() && !decoded_) decoded_ = read_local_file(path_, "mesh file");
    return decoded_ ? *decoded_ : mapped_.bytes();
  }

  // With the HDF5 files that it names.
  double bytes() {
    double sum = bytes_of_file(path_);
    if (sum == 0 || mapped_.bytes().empty() || format() != MeshFormat::xdmf) return sum;
    const XdmfLayout layout = xdmf_layout(contents(), path_.string());
    for (const std::string& file : layout.files) sum += bytes_of_file(path_.parent_path() / file);
    can_skip_ = layout.can_skip;
    return sum;
  }

  // After `bytes`.
  Reading best_reading() {
    if (can_skip_ || (format() == MeshFormat::gmsh && is_binary_gmsh4(mapped_.bytes())))
      return Reading::parallel;
    return format() == MeshFormat::abaqus || format() == MeshFormat::exodus ? Reading::first_rank
                                                                            : Reading::streamed;
  }

  [[nodiscard]] bool is_mapped() const { return !mapped_.bytes().empty(); }
  void release() const { mapped_.release(); }

  void read(MeshBuilder& mesh) {
    const FileAccess access{
        [](const fs::path& file) { return read_local_file(file, "mesh file"); },
        [](const fs::path& file) {
          std::error_code failure;
          return fs::exists(file, failure);
        },
        [](const fs::path& file, const std::string& name, const NumberRange& range) {
          return read_dataset(file.string(), name, range);
        }};
    read_mesh_file(path_, contents(), access, mesh);
  }

 private:
  std::optional<MeshFormat> format() {
    return is_triangle_file(path_) ? std::nullopt
                                   : std::optional(mesh_format_of(contents(), path_));
  }

  fs::path path_;
  MappedFile mapped_;
  std::optional<std::string> decoded_;
  bool can_skip_ = false;
};

// Opens the file on the ranks that will read it. The others may not see it.
Reading choose_reading(const Communicator& comm, const fs::path& path, double whole_bytes,
                       std::optional<LocalMeshFile>& file) {
  std::vector<double> found(2);  // The reading, and the bytes.
  comm.together([&] {
    if (comm.rank() > 0) return;
    found[1] = file.emplace(path).bytes();
    if (found[1] > whole_bytes) found[0] = static_cast<double>(file->best_reading());
  });
  comm.reduce(found, MPI_MAX);
  const auto best = static_cast<Reading>(found[0]);
  if (best != Reading::parallel) return best;
  bool sees_it = true;
  comm.together([&] {
    if (comm.rank() > 0) sees_it = file.emplace(path).is_mapped() && file->bytes() == found[1];
  });
  return comm.any(!sees_it) ? Reading::streamed : best;
}

// Takes the first rank's parts to each rank in turn.
class PartStream {
 public:
  PartStream(const Communicator& comm, FilePartCollector& parts) : comm_(comm), parts_(parts) {}

  // The first rank gives a part, or null at the end. Returns whether there was one. Collective.
  bool pass(const FilePart* part) {
    const std::vector<char> bytes = part != nullptr ? part->packed() : std::vector<char>();
    const Index count = comm_.max(static_cast<Index>(bytes.size()));
    if (count == 0) return false;
    taker_ = (taker_ + 1) % comm_.size();
    Routes routes{comm_, {}, {}};
    if (comm_.rank() == 0) routes.sends = {{taker_, 0, count}};
    if (comm_.rank() == taker_) routes.receives = {{0, 0, count}};
    const std::vector<char> arrived =
        to_host(routes.send(to_device("coppice::mesh::file_parts", bytes)));
    if (comm_.rank() == taker_) parts_.add(FilePart::unpacked(arrived));
    return true;
  }

 private:
  const Communicator& comm_;
  FilePartCollector& parts_;
  int taker_ = 0;
};

void stream_from_first_rank(const Communicator& comm, std::optional<LocalMeshFile>& file,
                            MeshBuilder& mesh, FilePartCollector& parts) {
  PartStream stream(comm, parts);
  std::optional<Error> failure;
  if (comm.rank() == 0 && file) {
    mesh.hand_over_to([&](const FilePart& part) {
      stream.pass(&part);
      file->release();
    });
    try {
      file->read(mesh);
    } catch (const Error& error) {
      failure = error;
    }
  }
  while (stream.pass(nullptr)) {
  }
  comm.together([&] {
    if (failure) throw Error(*failure);
  });
}

}  // namespace
}  // namespace detail

DistributedMesh read_distributed_mesh(const Communicator& comm, const std::filesystem::path& path,
                                      double whole_bytes) {
  using namespace detail;
  std::optional<LocalMeshFile> file;
  const Reading reading =
      comm.size() > 1 ? choose_reading(comm, path, whole_bytes, file) : Reading::whole;
  if (reading == Reading::whole) return {comm, read_mesh(comm, path)};

  MeshBuilder mesh(mesh_source(path));
  FilePartCollector parts;
  if (reading == Reading::streamed) {
    stream_from_first_rank(comm, file, mesh, parts);
  } else {
    const auto keep = [&](const FilePart& part) {
      parts.add(part);
      file->release();
    };
    if (reading == Reading::parallel) mesh.hand_over_to(keep, comm.rank(), comm.size());
    comm.together([&] {
      if (file) file->read(mesh);
    });
  }
  file.reset();
  return {comm, mesh.share(HostRanks(comm), reading == Reading::first_rank ? nullptr : &parts)};
}

}  // namespace coppice
