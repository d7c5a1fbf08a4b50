// Reading and writing files in one process. Nothing here needs MPI or Kokkos to be running.
#pragma once

#include <coppice/kernels/core/error.hpp>

#include <cerrno>
#include <cmath>
#include <cstdint>
#include <filesystem>

namespace coppice::detail {

/// As read_file, for one of `sharers` processes that will each parse the file.
std::string read_local_file(const std::filesystem::path& path, std::string_view what,
                            double most_bytes = HUGE_VAL, int sharers = 1);

/// The bytes of a file, which are read only when they are looked at.
class MappedFile {
 public:
  /// It is empty if the file cannot be mapped, or if read_local_file would have to decode it.
  explicit MappedFile(const std::filesystem::path& path);
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;
  ~MappedFile();

  [[nodiscard]] std::string_view bytes() const { return {start_, size_}; }

  /// Frees the memory of what has been looked at. That can still be looked at again.
  void release() const;

 private:
  char* start_ = nullptr;
  std::size_t size_ = 0;
};

/// A new file beside its target. It is removed again, unless it has been put in the target's place.
/// Every failure throws Error.
class Draft {
 public:
  explicit Draft(const std::filesystem::path& target);
  /// Opens the draft at `path` that another process has made, and will remove.
  Draft(const std::filesystem::path& target, std::string path);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  [[nodiscard]] const std::string& path() const { return path_; }

  void write_at(std::int64_t at, std::string_view bytes);
  void check_room(std::int64_t bytes);
  void flush_to_disk();
  void close();
  void replace_target();

 private:
  std::string name_;    // For messages.
  std::string target_;  // Empty unless this process is to remove the draft.
  std::string path_;
  int descriptor_ = -1;
};

/// A full disk is the system's fault, whatever the `kind`.
[[noreturn]] void refuse_unwritten(const std::string& name, Error::Kind kind, int cause = errno);

/// A failure leaves an existing file as it was.
void write_local_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace coppice::detail
