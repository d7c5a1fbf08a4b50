// Reading whole files on every rank, and writing one file from all ranks.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/array.hpp>
#include <coppice/mesh/io/local_files.hpp>

#include <cmath>
#include <filesystem>
#include <memory>
#include <string_view>

namespace coppice::detail {

/// A file's bytes, read by rank 0. gzip is undone, a byte-order mark is removed, and UTF-16 becomes
/// UTF-8. `what` names the kind of file in messages. Throws Error for one of more than
/// `most_bytes`, or of more than the ranks have the memory to parse. Collective.
std::string read_file(const Communicator& comm, const std::filesystem::path& path,
                      std::string_view what, double most_bytes = HUGE_VAL);

/// The file name's ending, in lower case.
std::string ending_of(const std::filesystem::path& path);

/// A parallel file system locks and stores a file in stripes. This many bytes hold whole ones of
/// the usual sizes. Tests lower it.
inline std::int64_t stripe_bytes = 1 << 20;

/// A file written beside its target and renamed by `commit`, so that a failure leaves the target as
/// it was. Every call is collective.
class OutputFile {
 public:
  OutputFile(Communicator comm, const std::filesystem::path& path);

  /// Appends rank 0's bytes.
  void append_once(std::string_view bytes) { append(comm_.rank() == 0 ? bytes : ""); }

  /// Appends the bytes of all ranks, in rank order. Each stripe is written once and whole, by the
  /// rank that has its first byte. The last may wait for `flush_to_disk` or `commit`.
  void append(std::string_view bytes);

  template <class T>
  void append(const Array<T>& values) {
    const std::vector<T> host = to_host(values);
    append(std::string_view(reinterpret_cast<const char*>(host.data()), host.size() * sizeof(T)));
  }

  /// For a library that writes the file itself.
  [[nodiscard]] const std::string& draft() const { return draft_->path(); }
  [[nodiscard]] const std::string& name() const { return name_; }

  /// Throws Error unless the file could have that many bytes.
  void check_room(std::int64_t bytes);

  /// Makes what has been written outlast a crash of the machine.
  void flush_to_disk();

  void commit();

  /// Removes the drafts of the same target that killed runs have left.
  void remove_stale_drafts() const;

 private:
  void write_tail();

  Communicator comm_;
  std::string name_;
  std::unique_ptr<Draft> draft_;
  std::int64_t size_ = 0;
  std::string tail_;  // On the first rank: the bytes of the last stripe, which is not full.
};

}  // namespace coppice::detail
