// The part of Growth that follows keys down the sprouts.
#include <coppice/kernels/ranges.hpp>
#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/bisection/growth.hpp>
#include <coppice/mesh/detail/limits.hpp>

namespace coppice::detail {
namespace {

// Brings sprout_to_split up to date, given the sprouts and splits that it had.
void link_splits(const Array<Index>& sprout_to_split, const Array<Branch>& splits,
                 Index old_sprouts, Index old_splits) {
  const char* label = "coppice::mesh::link_sprouts";
  for_each(
      label, length(sprout_to_split) - old_sprouts,
      KOKKOS_LAMBDA(Index i) { sprout_to_split(old_sprouts + i) = none; });
  for_each(
      label, length(splits) - old_splits,
      KOKKOS_LAMBDA(Index i) { sprout_to_split(splits(old_splits + i).node) = old_splits + i; });
}

// Moves the sprout of each waiting key as far down as the sprouts reach, and drops the keys that
// have arrived. Returns the resting leaves that stop a key, each once.
template <int D>
Array<Demand> leaves_in_the_way(const Sprouts<D>& sprouts, const Array<std::uint8_t>& classes,
                                const Array<Key>& keys, const Array<Index>& reached,
                                Array<Index>& waiting) {
  const char* label = "coppice::mesh::graft";
  const Array<Index> list = waiting;
  const auto is_short = allocate<std::uint8_t>(label, list.extent(0));
  const Array<Index> claimants = select(
      label, length(list), KOKKOS_LAMBDA(Index w) {
        const Index i = list(w);
        const Index sprout = reached(i) = sprouts.descend(reached(i), keys(i));
        is_short(w) = sprouts.origin(sprout).depth < keys(i).depth;
        Index& split = sprouts.sprout_to_split(sprout);
        constexpr Index claimed = none - 1;
        return is_short(w) != 0 && split == none && classes(sprout) != not_resting &&
               Kokkos::atomic_compare_exchange(&split, Index{none}, claimed) == none;
      });
  waiting = gather(label, list,
                   select(
                       label, length(list), KOKKOS_LAMBDA(Index w) { return is_short(w) != 0; }));
  return tabulate<Demand>(
      label, length(claimants), KOKKOS_LAMBDA(Index i) {
        return Demand{reached(list(claimants(i))), 0, 1};
      });
}

}  // namespace

template <int D>
void Growth<D>::link() {
  link_splits(sprouts_.sprout_to_split, sprouts_.splits, linked_sprouts_, linked_splits_);
  linked_sprouts_ = sprouts_.count();
  linked_splits_ = rounds_.back();
}

template <int D>
void Growth<D>::graft(const Array<Key>& keys, const Array<Index>& reached,
                      GlobalIndex most_sprouts) {
  if (length(keys) == 0) return close();
  for (Array<Index> waiting = count_up_to("coppice::mesh::graft", length(keys));; advance()) {
    if (sprouts_.count() > most_sprouts) refuse_keys();
    link();
    demand(leaves_in_the_way(sprouts_, classes_.array(), keys, reached, waiting));
    if (is_closed()) return;
  }
}

template void Growth<2>::link();
template void Growth<3>::link();
template void Growth<2>::graft(const Array<Key>&, const Array<Index>&, GlobalIndex);
template void Growth<3>::graft(const Array<Key>&, const Array<Index>&, GlobalIndex);

}  // namespace coppice::detail
