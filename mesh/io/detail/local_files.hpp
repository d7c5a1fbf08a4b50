// Reading and writing files in one process. Nothing here needs MPI or Kokkos to be running.
#pragma once

#include <coppice/kernels/error.hpp>

#include <cerrno>
#include <cmath>
#include <cstdint>
#include <filesystem>

namespace coppice::detail {

/// As read_file, for one of `sharers` processes that will each parse the file.
std::string read_local_file(const std::filesystem::path& path, std::string_view what,
                            double most_bytes = HUGE_VAL, int sharers = 1);

/// A new file beside its target, which renaming puts in the target's place.
struct Draft {
  std::string target;
  std::string path;
  int descriptor;

  /// Throws Error for a target that cannot be replaced.
  static Draft open_for(const std::filesystem::path& target);
};

/// `name` is for messages.
void write_at(int descriptor, std::int64_t at, std::string_view bytes, const std::string& name);

/// A full disk is the system's fault, whatever the `kind`.
[[noreturn]] void refuse_unwritten(const std::string& name, Error::Kind kind, int cause = errno);

/// A failure leaves an existing file as it was.
void write_local_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace coppice::detail
