#include <coppice/kernels/core/memory_pool.hpp>

#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/detail/free_list.hpp>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <cstdlib>
#include <mutex>
#include <string_view>

// A check of bounds reads a label from the memory before a view, where only Kokkos puts one.
#if defined(COPPICE_VIEWS_SHARE_OWNERS) && !defined(COPPICE_SANITIZE) && \
    !defined(KOKKOS_ENABLE_DEBUG) && !defined(KOKKOS_ENABLE_DEBUG_BOUNDS_CHECK)
#define COPPICE_HAS_POOL
#endif

namespace coppice {
namespace detail {
namespace {

Array<char> bytes_from_kokkos(const char* label, std::size_t count) {
  ++device_use().allocations;
  Array<char> bytes(Kokkos::view_alloc(Kokkos::WithoutInitializing, std::string(label)), count);
  prefer_huge_pages(bytes.data(), count);
  return bytes;
}

// A new chunk seldom fits where the old ones were, and the heap would keep their pages resident.
void release_heap_holes() {
#ifdef __GLIBC__
  if (kernels_share_host_memory) malloc_trim(SIZE_MAX / 2);
#endif
}

// All kernels run in one queue, so a stretch can be given out again as soon as its array is gone.
class MemoryPool {
 public:
  struct Stretch {
    FreeList::Place place;
    std::size_t bytes;
    char* start;
  };

  // It is never destroyed, since a static array may outlive it.
  static MemoryPool& instance() {
    static auto* const pool = new MemoryPool;
    return *pool;
  }

  Stretch take(std::size_t count) {
    const std::lock_guard lock(mutex_);
    const std::size_t bytes = rounded(count);
    const std::optional<FreeList::Place> found = free_.take(bytes);
    const FreeList::Place place = found ? *found : grow(bytes);
    use_.peak_used = max(use_.peak_used, use_.used += bytes);
    return {place, bytes, chunks_.at(place.first).data() + place.second};
  }

  void give(const Stretch& stretch) {
    const std::lock_guard lock(mutex_);
    free_.give(stretch.place, stretch.bytes);
    use_.used -= stretch.bytes;
    if (use_.used == 0) release_empty_chunks();
  }

  void trim() {
    const std::lock_guard lock(mutex_);
    release_empty_chunks();
  }

  PoolUse use() {
    const std::lock_guard lock(mutex_);
    return use_;
  }

 private:
  static constexpr std::size_t alignment = 128;
  static constexpr std::size_t least_chunk = std::size_t{4} << 20U;

  static std::size_t rounded(std::size_t bytes) {
    return max(bytes / alignment + static_cast<std::size_t>(bytes % alignment != 0),
               std::size_t{1}) *
           alignment;
  }

  void release_empty_chunks() {
    for (auto chunk = chunks_.begin(); chunk != chunks_.end();) {
      const std::size_t bytes = chunk->second.extent(0);
      const bool is_empty = free_.take_chunk(chunk->first, bytes);
      if (is_empty) use_.reserved -= bytes;
      chunk = is_empty ? chunks_.erase(chunk) : std::next(chunk);
    }
  }

  // Arrays grow with the mesh, and outgrow the chunks. So the empty ones become one, which also
  // adds a sixteenth to the pool. Returns its start, of which `bytes` are taken.
  FreeList::Place grow(std::size_t bytes) {
    const std::size_t wanted = use_.reserved + use_.reserved / 16;
    release_empty_chunks();
    const std::size_t size = max(bytes, rounded(max(wanted - use_.reserved, least_chunk)));
    const char* label = "coppice::kernels::memory_pool";
    Array<char> chunk;
    try {
      chunk = bytes_from_kokkos(label, size);
    } catch (const std::exception&) {
      if (size == bytes) throw;
      chunk = bytes_from_kokkos(label, bytes);
    }
    release_heap_holes();
    chunks_.emplace(++last_chunk_, chunk);
    if (chunk.extent(0) > bytes) free_.give({last_chunk_, bytes}, chunk.extent(0) - bytes);
    use_.peak_reserved = max(use_.peak_reserved, use_.reserved += chunk.extent(0));
    return {last_chunk_, 0};
  }

  std::mutex mutex_;
  std::map<std::size_t, Array<char>> chunks_;
  std::size_t last_chunk_ = 0;
  FreeList free_;
  PoolUse use_;
};

#ifdef COPPICE_HAS_POOL
using ViewOwner = Kokkos::Impl::SharedAllocationRecord<void, void>;

// Counts the views of a stretch, as Kokkos does for an allocation of its own.
class StretchOwner final : public ViewOwner {
 public:
  StretchOwner(const char* label, const MemoryPool::Stretch& stretch)
      : ViewOwner(reinterpret_cast<Header*>(stretch.start) - 1, stretch.bytes + sizeof(Header),
                  release
#if KOKKOS_VERSION >= 30600
                  ,
                  label
#endif
                  ),
        label_(label),
        stretch_(stretch) {
  }

  [[nodiscard]] std::string get_label() const override {
    return label_;
  }

 private:
  using Header = Kokkos::Impl::SharedAllocationHeader;

  static void release(ViewOwner* owner) {
    const std::unique_ptr<StretchOwner> self(static_cast<StretchOwner*>(owner));
    MemoryPool::instance().give(self->stretch_);
  }

  std::string label_;
  MemoryPool::Stretch stretch_;
};
#endif

bool& is_pool_wanted() {
  static bool is_wanted = [] {
    const char* wish = std::getenv("COPPICE_POOL");
    return wish == nullptr || std::string_view(wish) != "off";
  }();
  return is_wanted;
}

}  // namespace

Array<char> allocate_bytes(const char* label, std::size_t count) {
#ifdef COPPICE_HAS_POOL
  // Kokkos refuses what no machine has, and rounding that could overflow.
  if (uses_memory_pool() && count < SIZE_MAX / 2) {
    const MemoryPool::Stretch stretch = MemoryPool::instance().take(count);
    Kokkos::Impl::SharedAllocationTracker tracker;
    tracker.assign_allocated_record_to_uninitialized(new StretchOwner(label, stretch));
    return {tracker, Array<char>(stretch.start, count).impl_map()};
  }
#endif
  return bytes_from_kokkos(label, count);
}

}  // namespace detail

PoolUse pool_use() {
  return detail::MemoryPool::instance().use();
}

void trim_memory_pool() {
  detail::MemoryPool::instance().trim();
}

bool uses_memory_pool() {
#ifdef COPPICE_HAS_POOL
  return detail::is_pool_wanted();
#else
  return false;
#endif
}

void use_memory_pool(bool use) {
  detail::is_pool_wanted() = use;
}

}  // namespace coppice
