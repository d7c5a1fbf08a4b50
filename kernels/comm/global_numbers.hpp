// From numbers that count on from rank to rank, to local indices and their halo.
#pragma once

#include <coppice/kernels/comm/halo.hpp>

namespace coppice {

// In each call a rank owns `owned` entries, whose global numbers follow those of the ranks before
// it. Each is collective, and throws Error for a number that no rank owns.

/// The plan for arrays whose entry owned + i mirrors the one with the global number ghosts(i).
[[nodiscard]] Halo halo_of(const Communicator& comm, Index owned, const Array<GlobalIndex>& ghosts);

struct LocalIndices {
  Array<Index> indices;       ///< Of owned entries, or from `owned` on of ghosts.
  Array<GlobalIndex> ghosts;  ///< Their global numbers, ascending.
  Halo halo;
};

/// An index for each of the numbers, which may repeat. The number `none` stays that.
[[nodiscard]] LocalIndices local_indices(const Communicator& comm, Index owned,
                                         const Array<GlobalIndex>& numbers);

namespace detail {

/// Which rank owns which numbers.
class OwnerRanges {
 public:
  /// Collective.
  OwnerRanges(const Communicator& comm, Index owned);

  [[nodiscard]] GlobalIndex first() const { return first_; }
  [[nodiscard]] GlobalIndex total() const { return total_; }

  /// Throws Error if any rank has one of these `things` outside [least, total). Collective.
  void check(const Array<GlobalIndex>& numbers, std::string_view things,
             GlobalIndex least = 0) const;

  [[nodiscard]] Array<Address> owners(const Array<GlobalIndex>& numbers) const;

 private:
  Communicator comm_;
  Array<GlobalIndex> starts_;
  GlobalIndex first_ = 0;
  GlobalIndex total_ = 0;
};

}  // namespace detail
}  // namespace coppice
