#include <coppice/mesh/io/local_files.hpp>

#include <coppice/kernels/core/free_memory.hpp>

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include <cstdio>
#include <functional>
#include <memory>
#include <utility>

namespace coppice::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view gzip_mark = "\x1f\x8b";

std::string last_system_error() {
  return std::generic_category().message(errno);
}

std::string utf8_from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) -> std::uint32_t {
    return static_cast<unsigned char>(bytes[at + (big_endian ? 0 : 1)]) << 8U |
           static_cast<unsigned char>(bytes[at + (big_endian ? 1 : 0)]);
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    std::uint32_t code = unit(at);
    if (code >> 10U == 0x36 && at + 3 < bytes.size()) {  // A surrogate pair.
      at += 2;
      code = 0x10000 + ((code & 0x3ffU) << 10U | (unit(at) & 0x3ffU));
    }
    const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((more == 0 ? 0 : 0xff80U >> more) | code >> (6 * more));
    for (int k = more - 1; k >= 0; --k)
      text += static_cast<char>(0x80U | (code >> (6 * k) & 0x3fU));
  }
  return text;
}

std::string decoded(std::string bytes) {
  const std::string_view view = bytes;
  if (view.substr(0, 3) == "\xef\xbb\xbf") return bytes.substr(3);
  if (view.substr(0, 2) == "\xff\xfe") return utf8_from_utf16(view.substr(2), false);
  if (view.substr(0, 2) == "\xfe\xff") return utf8_from_utf16(view.substr(2), true);
  // With no mark, UTF-16 shows in the zeros beside the first letters.
  for (const std::size_t zero : {0, 1}) {
    std::size_t at = 0;
    while (at < 16 && at < view.size() && (view[at] == 0) == (at % 2 == zero)) ++at;
    if (at == 16) return utf8_from_utf16(view, zero == 0);
  }
  return bytes;
}

// A file of gzip may have several members. check_size(bytes) sees the result as it grows.
std::string gunzipped(std::string_view packed, const fs::path& path,
                      const std::function<void(double)>& check_size) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> owner(&stream, inflateEnd);
  std::string bytes;
  std::vector<char> block(1U << 16U);
  for (;;) {
    const auto offered = static_cast<uInt>(std::min<std::size_t>(packed.size(), 1U << 30U));
    stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = static_cast<uInt>(block.size());
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw Error(path.string() + ": the compressed file is cut off or damaged; copy it again");
    }
    packed.remove_prefix(offered - stream.avail_in);
    bytes.append(block.data(), block.size() - stream.avail_out);
    check_size(static_cast<double>(bytes.size()));
    if (status != Z_STREAM_END) continue;
    if (packed.find_first_not_of('\0') == std::string_view::npos) return bytes;
    inflateReset(&stream);
  }
}

}  // namespace

std::string read_local_file(const fs::path& path, std::string_view what, double most_bytes,
                            int sharers) {
  constexpr double parsing_bytes = 4;  // For each of the file's, at the least.
  constexpr double small_file = 1e5;   // It is read sooner than the free memory is found out.
  std::string bytes;
  double room = -1;
  const auto check_size = [&](double size) {
    if (size > most_bytes) {
      throw Error(
          fmt::format("{}: a {} has at most {:.0f} bytes, and this one has more; check its path",
                      path.string(), what, most_bytes));
    }
    if (size <= small_file) return;
    if (room < 0) room = free_rank_memory(sharers);
    if (size * parsing_bytes <= room) return;
    throw Error(
        fmt::format("{}: a rank must hold the whole {}, and the {:.3g} GB that a rank has free "
                    "are too few; use a smaller one, or fewer ranks on a machine",
                    path.string(), what, room / 1e9),
        Error::Kind::limit);
  };
  std::error_code failure;
  if (fs::is_character_file(path, failure) || fs::is_block_file(path, failure)) {
    throw Error(
        fmt::format("{}: this is a device, and no {}; check its path", path.string(), what));
  }
  if (const auto size = fs::file_size(path, failure); !failure)
    check_size(static_cast<double>(size));
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  std::vector<char> block(1U << 16U);
  while (file && std::ferror(file.get()) == 0 && std::feof(file.get()) == 0) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    check_size(static_cast<double>(bytes.size()));  // A pipe has no size to ask for.
  }
  if (!file || std::ferror(file.get()) != 0) {
    const bool has_escape = path.native().find_first_of("\\\b\t\n\f\r") != std::string::npos;
    throw Error(fmt::format("{}: cannot read the {}: {}; {}", path.string(), what,
                            last_system_error(),
                            has_escape ? "write / in paths, not a backslash" : "check its path"));
  }
  if (bytes.rfind(gzip_mark, 0) == 0) bytes = gunzipped(bytes, path, check_size);
  return decoded(std::move(bytes));
}

MappedFile::MappedFile(const fs::path& path) {
  std::error_code failure;
  const std::uintmax_t size = fs::file_size(path, failure);
  const int descriptor = failure ? -1 : open(path.c_str(), O_RDONLY);
  if (descriptor < 0) return;
  void* const start = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
  ::close(descriptor);
  if (start == MAP_FAILED) return;
  const std::string head(static_cast<char*>(start), std::min<std::size_t>(size, 16));
  if (head.rfind(gzip_mark, 0) == 0 || decoded(head) != head) {
    munmap(start, size);
    return;
  }
  start_ = static_cast<char*>(start);
  size_ = size;
}

MappedFile::~MappedFile() {
  if (size_ > 0) munmap(start_, size_);
}

void MappedFile::release() const {
  if (size_ > 0) madvise(start_, size_, MADV_DONTNEED);
}

Draft::Draft(const fs::path& target) : name_(target.string()) {
  constexpr mode_t mode = 0666;
  std::error_code failure;
  const fs::file_status status = fs::status(target, failure);
  if (!target.has_filename() || (fs::exists(status) && !fs::is_regular_file(status))) {
    throw Error(fmt::format("{}: this is not an ordinary file; choose another name", name_));
  }
  if (fs::exists(status) && access(name_.c_str(), W_OK) != 0) {
    refuse_unwritten(name_, Error::Kind::input);
  }
  // Renaming must replace what a link points to, not the link.
  target_ = fs::exists(status) ? fs::canonical(target, failure).string() : name_;
  path_ = fmt::format("{}.{}.draft", target_, getpid());
  unlink(path_.c_str());
  descriptor_ = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL, mode);
  if (descriptor_ < 0) refuse_unwritten(name_, Error::Kind::input);
  if (fs::exists(status)) {
    fchmod(descriptor_, static_cast<mode_t>(status.permissions()) | S_IRUSR | S_IWUSR);
  }
}

Draft::Draft(const fs::path& target, std::string path)
    : name_(target.string()), path_(std::move(path)), descriptor_(open(path_.c_str(), O_WRONLY)) {
  if (descriptor_ < 0) refuse_unwritten(name_, Error::Kind::input);
}

Draft::~Draft() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!target_.empty()) unlink(path_.c_str());
}

void Draft::write_at(std::int64_t at, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), at);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) refuse_unwritten(name_, Error::Kind::system);
    bytes.remove_prefix(written);
    at += written;
  }
}

void Draft::check_room(std::int64_t bytes) {
  if (fallocate(descriptor_, 0, 0, bytes) == 0) return;
  if (errno != EOPNOTSUPP && errno != EINTR) refuse_unwritten(name_, Error::Kind::system);
  struct statvfs disk {};
  if (fstatvfs(descriptor_, &disk) == 0 && disk.f_blocks > 0 &&
      disk.f_bavail * disk.f_frsize < static_cast<std::uint64_t>(bytes)) {
    refuse_unwritten(name_, Error::Kind::system, ENOSPC);
  }
}

void Draft::flush_to_disk() {
  if (fsync(descriptor_) != 0 && errno != EINVAL) refuse_unwritten(name_, Error::Kind::system);
}

void Draft::close() {
  if (::close(std::exchange(descriptor_, -1)) != 0) refuse_unwritten(name_, Error::Kind::system);
}

void Draft::replace_target() {
  if (std::rename(path_.c_str(), target_.c_str()) != 0) {
    refuse_unwritten(name_, Error::Kind::system);
  }
  target_.clear();
}

void refuse_unwritten(const std::string& name, Error::Kind kind, int cause) {
  throw Error(fmt::format("{}: cannot write the file: {}; choose a folder that exists, has room, "
                          "and that every rank can write to",
                          name, std::generic_category().message(cause)),
              cause == ENOSPC || cause == EDQUOT ? Error::Kind::system : kind);
}

void write_local_file(const fs::path& path, std::string_view bytes) {
  Draft draft(path);
  draft.write_at(0, bytes);
  draft.close();
  draft.replace_target();
}

}  // namespace coppice::detail
