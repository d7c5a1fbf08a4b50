#include <coppice/kernels/comm/slices.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>

namespace coppice::detail {
namespace {

constexpr const char* slices_label = "coppice::kernels::slices";

Array<Address> slice_owners(const Communicator& comm, Index owned, const Array<Index>& numbers) {
  const OwnerRanges ranges(comm, owned);
  const auto wide = converted<GlobalIndex>(slices_label, numbers);
  ranges.check(wide, "numbers");
  return ranges.owners(wide);
}

Array<Index> one_source_each(const Array<Index>& numbers, Index first, Index count) {
  auto sources = filled(slices_label, count, none);
  for_each(
      slices_label, length(numbers),
      KOKKOS_LAMBDA(Index i) { raise_to(sources(numbers(i) - first), i); });
  return sources;
}

}  // namespace

Fetch::Fetch(const Communicator& comm, Index owned, const Array<Index>& numbers)
    : Fetch(comm, slice_owners(comm, owned, numbers)) {}

Fetch::Fetch(const Communicator& comm, const Array<Address>& owners)
    : Fetch(Post::to(comm, ranks_of(owners)), owners) {}

Fetch::Fetch(const Post& post, const Array<Address>& owners)
    : replies_(post.routes.reversed()),
      asked_(post.send(indices_of(owners))),
      places_(invert(label, post.order, length(post.order))) {}

Array<Address> even_slice_addresses(Index total, int ranks, const Array<Index>& numbers) {
  return tabulate<Address>(
      slices_label, length(numbers), KOKKOS_LAMBDA(Index i) {
        const auto rank = static_cast<int>(GlobalIndex{numbers(i)} * ranks / total);
        return Address{rank, numbers(i) - even_slice_start(total, rank, ranks)};
      });
}

EvenSlices::EvenSlices(const Communicator& comm, Index total, int ranks,
                       const Array<Index>& numbers)
    : first_(even_slice_start(total, comm.rank(), ranks)),
      count_(even_slice_start(total, comm.rank() + 1, ranks) - first_),
      post_(Post::to(comm, ranks_of(even_slice_addresses(total, ranks, numbers)))),
      sources_(one_source_each(post_.send(numbers), first_, count_)) {}

}  // namespace coppice::detail
