#include <coppice/kernels/core/detail/free_list.hpp>

namespace coppice::detail {

void FreeList::insert(Place place, std::size_t bytes) {
  sizes_.emplace(place, bytes);
  by_size_.emplace(bytes, place);
}

std::size_t FreeList::erase(Place place) {
  const std::size_t bytes = sizes_.extract(place).mapped();
  by_size_.erase({bytes, place});
  return bytes;
}

std::optional<FreeList::Place> FreeList::take(std::size_t bytes) {
  const auto found = by_size_.lower_bound({bytes, {}});
  if (found == by_size_.end()) return std::nullopt;
  const Place place = found->second;
  const std::size_t rest = erase(place) - bytes;
  if (rest > 0) insert({place.first, place.second + bytes}, rest);
  return place;
}

void FreeList::give(Place place, std::size_t bytes) {
  const Place end{place.first, place.second + bytes};
  if (sizes_.count(end) > 0) bytes += erase(end);
  if (const auto next = sizes_.lower_bound(place); next != sizes_.begin()) {
    const auto [before, size] = *std::prev(next);
    if (Place{before.first, before.second + size} == place) {
      place = before;
      bytes += erase(before);
    }
  }
  insert(place, bytes);
}

bool FreeList::take_chunk(std::size_t chunk, std::size_t bytes) {
  const auto found = sizes_.find({chunk, 0});
  if (found == sizes_.end() || found->second != bytes) return false;
  erase({chunk, 0});
  return true;
}

}  // namespace coppice::detail
