#include <coppice/kernels/comm/global_numbers.hpp>

#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

#include <fmt/format.h>

namespace coppice {
namespace {

constexpr const char* local_indices_label = "coppice::kernels::local_indices";

// Ascending, and each once. Most come many times, and hashing is quicker than sorting.
Array<GlobalIndex> distinct_numbers(const Array<GlobalIndex>& numbers) {
  const detail::HashTable seen(length(numbers));
  const auto distinct = detail::filter(
      local_indices_label, numbers,
      KOKKOS_LAMBDA(GlobalIndex number) { return seen.insert(number).is_new; });
  return gather(local_indices_label, distinct, detail::sorted_order(local_indices_label, distinct));
}

}  // namespace

detail::OwnerRanges::OwnerRanges(const Communicator& comm, Index owned) : comm_(comm) {
  std::vector<GlobalIndex> starts;
  for (const Index count : comm.all_gather(std::vector{owned}, std::vector(comm.size(), 1))) {
    if (count < 0) throw Error(fmt::format("a rank owns {} entries; give 0 or more", count));
    starts.push_back(total_);
    total_ += count;
  }
  first_ = starts[comm.rank()];
  starts_ = to_device(local_indices_label, starts);
}

void detail::OwnerRanges::check(const Array<GlobalIndex>& numbers, std::string_view things,
                                GlobalIndex least) const {
  const GlobalIndex total = total_;
  const Index bad = find_first(
      local_indices_label, length(numbers),
      KOKKOS_LAMBDA(Index i) { return numbers(i) < least || numbers(i) >= total; });
  comm_.together([&] {
    if (bad == none) return;
    throw Error(fmt::format("entry {} of the {} on rank {} is {}; give global numbers from 0 to {}",
                            bad, things, comm_.rank(), read(numbers, bad), total - 1));
  });
}

Array<detail::Address> detail::OwnerRanges::owners(const Array<GlobalIndex>& numbers) const {
  const Array<GlobalIndex> starts = starts_;
  return tabulate<Address>(
      local_indices_label, length(numbers), KOKKOS_LAMBDA(Index i) {
        const int rank =
            partition_point(1, length(starts), [&](int r) { return starts(r) <= numbers(i); }) - 1;
        return Address{rank, static_cast<Index>(numbers(i) - starts(rank))};
      });
}

Halo halo_of(const Communicator& comm, Index owned, const Array<GlobalIndex>& ghosts) {
  const detail::OwnerRanges ranges(comm, owned);
  ranges.check(ghosts, "ghosts");
  return Halo::from_owners(comm, ranges.owners(ghosts), owned);
}

LocalIndices local_indices(const Communicator& comm, Index owned,
                           const Array<GlobalIndex>& numbers) {
  const detail::OwnerRanges ranges(comm, owned);
  ranges.check(numbers, "numbers", none);
  const GlobalIndex first = ranges.first();
  const auto is_foreign = KOKKOS_LAMBDA(GlobalIndex number) {
    return number != none && (number < first || number >= first + owned);
  };
  const auto ghosts = distinct_numbers(detail::filter(local_indices_label, numbers, is_foreign));
  const detail::HashTable positions = detail::index_of(tabulate<std::uint64_t>(
      local_indices_label, length(ghosts), KOKKOS_LAMBDA(Index g) { return ghosts(g); }));
  const auto indices = tabulate<Index>(
      local_indices_label, length(numbers), KOKKOS_LAMBDA(Index i)->Index {
        if (numbers(i) == none) return none;
        if (!is_foreign(numbers(i))) return static_cast<Index>(numbers(i) - first);
        return owned + positions.lookup(numbers(i));
      });
  return {indices, ghosts, Halo::from_owners(comm, ranges.owners(ghosts), owned)};
}

}  // namespace coppice
