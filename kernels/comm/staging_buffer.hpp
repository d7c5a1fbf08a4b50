// Host memory for the messages of a device.
#pragma once

#include <cstddef>
#include <memory>

namespace coppice::detail {

/// Its pages are pinned, so that the device copies them at full speed and by itself. Pinning is
/// slow, so the memory serves again once a buffer is gone. Copies share it.
class StagingBuffer {
 public:
  /// Makes room for so many bytes, and may lose the old ones.
  void resize(std::size_t bytes);

  [[nodiscard]] char* data() const { return memory_.get(); }

  /// Waits for the device, and copies from it.
  void fetch(const void* device) const;

  /// Starts a copy to the device, which later kernels wait for. No buffer may be written to before
  /// the host has waited for the device again.
  void deliver(void* device) const;

 private:
  std::shared_ptr<char> memory_;
  std::size_t capacity_ = 0;
  std::size_t size_ = 0;
};

}  // namespace coppice::detail
