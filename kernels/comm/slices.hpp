// Arrays of which each rank holds one slice, after those of the ranks before it.
#pragma once

#include <coppice/kernels/comm/halo.hpp>

namespace coppice::detail {

/// Reads entries of such arrays, wherever they are. Every call but `asked` is collective.
class Fetch {
 public:
  /// This rank has `owned` entries, and wants those with these global numbers. Throws Error for a
  /// number that no rank has.
  Fetch(const Communicator& comm, Index owned, const Array<Index>& numbers);

  /// The wanted entries, of which each is `width` values.
  template <class T>
  [[nodiscard]] Array<T> from(const Array<T>& slice, int width = 1) const {
    return reply(gather(label, slice, widened(asked_, width)), width);
  }

  /// The same in two steps, where only the entries that others ask for are made.
  [[nodiscard]] const Array<Index>& asked() const { return asked_; }
  template <class T>
  [[nodiscard]] Array<T> reply(const Array<T>& answers, int width = 1) const {
    return gather(label, replies_.send(answers, width), widened(places_, width));
  }

 private:
  static constexpr const char* label = "coppice::kernels::fetch";

  Fetch(const Communicator& comm, const Array<Address>& owners);
  Fetch(const Post& post, const Array<Address>& owners);

  Routes replies_;
  Array<Index> asked_;
  Array<Index> places_;  // Of the wanted entries among the replies.
};

/// The first entry of a rank's slice, if `total` entries are divided evenly among so many ranks.
KOKKOS_INLINE_FUNCTION Index even_slice_start(Index total, int rank, int ranks) {
  return static_cast<Index>((GlobalIndex{total} * min(rank, ranks) + ranks - 1) / ranks);
}

/// Where the entries with these numbers then are.
Array<Address> even_slice_addresses(Index total, int ranks, const Array<Index>& numbers);

/// Writes entries of arrays that are divided evenly among the first `ranks` ranks. Collective.
class EvenSlices {
 public:
  /// This rank gives the entries with these numbers. If several give one, it must have the same
  /// value.
  EvenSlices(const Communicator& comm, Index total, int ranks, const Array<Index>& numbers);

  /// Of this rank's slice.
  [[nodiscard]] Index first() const { return first_; }
  [[nodiscard]] Index count() const { return count_; }

  /// For each entry of the slice, one among those that arrive, or `none` if no rank gives it.
  [[nodiscard]] const Array<Index>& sources() const { return sources_; }

  /// That slice, if every entry is given. An entry is `width` values.
  template <class T>
  [[nodiscard]] Array<T> collect(const Array<T>& values, int width = 1) const {
    const Array<T> arrived =
        post_.routes.send(gather(label, values, widened(post_.order, width)), width);
    return gather(label, arrived, widened(sources_, width));
  }

 private:
  static constexpr const char* label = "coppice::kernels::even_slices";

  Index first_;
  Index count_;
  Post post_;
  Array<Index> sources_;
};

}  // namespace coppice::detail
