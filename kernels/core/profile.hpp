// Time by kernel, through the interface of Kokkos Tools.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

namespace coppice {

struct KernelTime {
  std::int64_t calls = 0;
  double seconds = 0;
};

/// Times every Kokkos kernel of this process while it lives, your own included. A tool that is
/// loaded still gets its events. On a device it waits for each kernel, which slows the run.
class Profile {
 public:
  /// Kokkos must be running. Throws Error if another Profile lives.
  Profile();
  Profile(const Profile&) = delete;
  Profile& operator=(const Profile&) = delete;
  ~Profile();

  /// The one that lives, or null.
  static const Profile* current();

  /// By label.
  [[nodiscard]] const std::map<std::string, KernelTime, std::less<>>& kernels() const;

  /// The time since construction.
  [[nodiscard]] double seconds() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace coppice
