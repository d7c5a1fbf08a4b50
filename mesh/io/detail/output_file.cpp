#include <coppice/mesh/io/detail/files.hpp>
#include <coppice/mesh/io/detail/local_files.hpp>

#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <utility>

namespace coppice::detail {

namespace fs = std::filesystem;

OutputFile::OutputFile(Communicator comm, const fs::path& path)
    : comm_(std::move(comm)), name_(path.string()) {
  comm_.together([&] {
    if (comm_.rank() != 0) return;
    const Draft draft = Draft::open_for(path);
    target_ = draft.target;
    draft_ = draft.path;
    descriptor_ = draft.descriptor;
  });
  comm_.broadcast(draft_, 0);
  try {
    comm_.together([&] {
      if (comm_.rank() == 0) return;
      descriptor_ = open(draft_.c_str(), O_WRONLY);
      if (descriptor_ < 0) fail(Error::Kind::input);
    });
  } catch (const Error&) {
    discard();
    throw;
  }
}

OutputFile::~OutputFile() {
  discard();
}

void OutputFile::discard() {
  if (descriptor_ >= 0) close(descriptor_);
  if (comm_.rank() == 0 && !draft_.empty()) unlink(draft_.c_str());
}

void OutputFile::fail(Error::Kind kind, int cause) const {
  refuse_unwritten(name_, kind, cause);
}

void OutputFile::append(std::string_view bytes) {
  const auto count = static_cast<std::int64_t>(bytes.size());
  const std::int64_t at = size_ + comm_.sum_before(count);
  size_ += comm_.sum(count);
  comm_.together([&] { write_at(descriptor_, at, bytes, name_); });
}

void OutputFile::check_room(std::int64_t bytes) {
  comm_.together([&] {
    if (comm_.rank() != 0) return;
    if (fallocate(descriptor_, 0, 0, bytes) == 0) return;
    if (errno != EOPNOTSUPP && errno != EINTR) fail(Error::Kind::system);
    struct statvfs disk {};
    if (fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks > 0 &&
        disk.f_bavail * disk.f_frsize < static_cast<std::uint64_t>(bytes)) {
      fail(Error::Kind::system, ENOSPC);
    }
  });
}

void OutputFile::flush_to_disk() {
  comm_.together([&] {
    if (fsync(descriptor_) != 0 && errno != EINVAL) fail(Error::Kind::system);
  });
}

void OutputFile::remove_stale_drafts() const {
  if (comm_.rank() != 0) return;
  std::error_code failure;
  const fs::path own = fs::absolute(draft_, failure);
  const std::string start = own.stem().stem().string() + ".";
  for (fs::directory_iterator entry(own.parent_path(), failure); entry != fs::directory_iterator();
       entry.increment(failure)) {
    // MPI-IO names its lock files after the draft.
    const std::string name = entry->path().filename().string();
    const std::size_t end = name.find_first_not_of("0123456789", start.size());
    if (name.rfind(start, 0) == 0 && end > start.size() && end != std::string::npos &&
        name.compare(end, 6, ".draft") == 0 && name != own.filename()) {
      unlink(entry->path().c_str());
    }
  }
}

void OutputFile::commit() {
  comm_.together([&] {
    if (close(std::exchange(descriptor_, -1)) != 0) fail(Error::Kind::system);
  });
  comm_.together([&] {
    if (comm_.rank() != 0) return;
    if (std::rename(draft_.c_str(), target_.c_str()) != 0) fail(Error::Kind::system);
  });
  draft_.clear();
}

}  // namespace coppice::detail
