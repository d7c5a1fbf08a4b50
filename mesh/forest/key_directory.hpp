// A meeting place for every key, for ranks that do not know each other.
#pragma once

#include <coppice/kernels/core/sort.hpp>
#include <coppice/mesh/forest/forest.hpp>

namespace coppice::detail {

/// Cuts the depth-first order into one stretch for each rank that owns cells. Rank r's stretch
/// starts at its own cell r / P of the way through its list. So if ranks own stretches themselves,
/// a key's home is its owner or the rank before; and if they own scattered cells, homes are even.
class KeyDirectory {
 public:
  /// Collective.
  template <int D>
  static KeyDirectory of(const Forest<D>& forest);

  /// The same with an ascending list of keys in place of each rank's cells. If the lists do not
  /// interleave, they are themselves the stretches.
  static KeyDirectory of(const Communicator& comm, const Array<Key>& keys);

  [[nodiscard]] Array<int> homes(const Array<Key>& keys) const;

  [[nodiscard]] const Array<Key>& starts() const { return starts_; }

  KOKKOS_INLINE_FUNCTION static Index stretch_of(const Array<Key>& starts, const Key& key) {
    return partition_point(1, length(starts), [&](Index s) { return !(key < starts(s)); }) - 1;
  }

  /// The ranks that have a stretch, in the order of the stretches.
  [[nodiscard]] const std::vector<int>& ranks_in_order() const { return ranks_; }

 private:
  /// Each rank gives the start of its stretch, or none.
  static KeyDirectory starting_at(const Communicator& comm, const std::vector<Key>& mine);

  std::vector<int> ranks_;
  Array<Key> starts_;
};

}  // namespace coppice::detail
