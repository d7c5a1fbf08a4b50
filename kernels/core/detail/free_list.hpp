// Best fit among the free stretches of some chunks. It never touches their memory.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <utility>

namespace coppice::detail {

class FreeList {
 public:
  /// A chunk's number, and an offset in it.
  using Place = std::pair<std::size_t, std::size_t>;

  /// The start of the shortest free stretch that is long enough.
  std::optional<Place> take(std::size_t bytes);

  /// Joins the stretch to the free ones beside it.
  void give(Place place, std::size_t bytes);

  /// Takes a whole chunk of that size if it is free, and returns whether it was.
  bool take_chunk(std::size_t chunk, std::size_t bytes);

 private:
  void insert(Place place, std::size_t bytes);
  std::size_t erase(Place place);

  std::map<Place, std::size_t> sizes_;
  std::set<std::pair<std::size_t, Place>> by_size_;
};

}  // namespace coppice::detail
