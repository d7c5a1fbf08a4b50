// The plan by which owners refresh the ghost entries of other ranks' arrays.
#pragma once

#include <coppice/kernels/comm/routes.hpp>

namespace coppice {

namespace detail {
/// Where an entity lives: its owner, and its index there.
struct Address {
  int rank;
  Index index;
};

Array<int> ranks_of(const Array<Address>& addresses);
Array<Index> indices_of(const Array<Address>& addresses);

/// The positions of the same entries' values in an array that has `width` for each entry.
Array<Index> widened(const Array<Index>& positions, int width);
}  // namespace detail

class Halo {
 public:
  /// Sends the entries `sources` along the routes, and stores what arrives at `targets`.
  Halo(detail::Routes routes, Array<Index> sources, Array<Index> targets);

  /// The plan for arrays whose entry first_ghost + i mirrors owners(i). Collective.
  static Halo from_owners(const Communicator& comm, const Array<detail::Address>& owners,
                          Index first_ghost);

  /// The plan for arrays that have `width` values in a row for each entry. Does not communicate.
  [[nodiscard]] Halo widened(int width) const;

  /// The plan from the targets to the sources, where several may then meet. See HaloBundle.
  [[nodiscard]] Halo reversed() const { return {routes_.reversed(), targets_, sources_}; }

  /// The plan for the targets(i) with a non-zero is_wanted(i). Neighbours must call it too.
  [[nodiscard]] Halo only(const Array<std::uint8_t>& is_wanted) const;

  /// The plan that exchanges nothing.
  static Halo empty(const Communicator& comm) { return {{comm, {}, {}}, {}, {}}; }

  /// Overwrites the ghost entries with their owners' values. Neighbours must call it too.
  template <class T>
  void update(const Array<T>& values) const {
    start(values);
    finish(values);
  }

  /// The two halves of `update`. Kernels may run between them, and see the old ghost entries.
  template <class T>
  void start(const Array<T>& values) const {
    const Array<Index> from = sources_;
    T* const outgoing = static_cast<T*>(reserve(sizeof(T)));
    for_each(
        "coppice::kernels::halo_pack", length(from),
        KOKKOS_LAMBDA(Index i) { outgoing[i] = values(from(i)); });
    buffers_->transfer.start(routes_.comm, routes_.sends, outgoing, routes_.receives,
                             outgoing + length(from), sizeof(T));
  }

  template <class T>
  void finish(const Array<T>& values) const {
    buffers_->transfer.finish();
    const Array<Index> to = targets_;
    const T* const incoming = static_cast<T*>(reserve(sizeof(T))) + length(sources_);
    for_each(
        "coppice::kernels::halo_unpack", length(to),
        KOKKOS_LAMBDA(Index i) { values(to(i)) = incoming[i]; });
  }

  [[nodiscard]] const detail::Routes& routes() const { return routes_; }
  [[nodiscard]] const Array<Index>& sources() const { return sources_; }
  [[nodiscard]] const Array<Index>& targets() const { return targets_; }

 private:
  struct Buffers {
    Array<char> bytes;
    detail::Transfer transfer;
  };

  // Room for the outgoing items, followed by the incoming ones.
  [[nodiscard]] void* reserve(std::size_t item_bytes) const;

  detail::Routes routes_;
  Array<Index> sources_;
  Array<Index> targets_;
  std::shared_ptr<Buffers> buffers_;
};

namespace detail {

/// A number for each of `count` entries that counts the `owned` ones on from rank to rank.
/// Collective.
Array<GlobalIndex> global_numbers(const Halo& halo, Index owned, Index count);

}  // namespace detail

}  // namespace coppice
