#include <coppice/kernels/comm/halo.hpp>

namespace coppice {
namespace {

// A row for each position, which has it or is empty.
detail::Ragged<Index> flagged(const Array<Index>& positions, const Array<std::uint8_t>& flags) {
  return detail::build_rows<Index>(
      "coppice::kernels::plan_halo", length(positions),
      KOKKOS_LAMBDA(Index i, detail::Emitter<Index> & emit) {
        if (flags(i) != 0) emit(positions(i));
      });
}

}  // namespace

Array<int> detail::ranks_of(const Array<Address>& addresses) {
  return tabulate<int>(
      "coppice::kernels::addresses", length(addresses),
      KOKKOS_LAMBDA(Index i) { return addresses(i).rank; });
}

Array<Index> detail::indices_of(const Array<Address>& addresses) {
  return tabulate<Index>(
      "coppice::kernels::addresses", length(addresses),
      KOKKOS_LAMBDA(Index i) { return addresses(i).index; });
}

Halo::Halo(detail::Routes routes, Array<Index> sources, Array<Index> targets)
    : routes_(std::move(routes)),
      sources_(std::move(sources)),
      targets_(std::move(targets)),
      buffers_(std::make_shared<Buffers>()) {}

Halo Halo::from_owners(const Communicator& comm, const Array<detail::Address>& owners,
                       Index first_ghost) {
  const char* label = "coppice::kernels::plan_halo";
  const Index count = length(owners);
  const auto post = detail::Post::to(comm, ranks_of(owners));
  const Array<Index> order = post.order;
  return {post.routes.reversed(), post.send(indices_of(owners)),
          tabulate<Index>(
              label, count, KOKKOS_LAMBDA(Index i) { return first_ghost + order(i); })};
}

Halo Halo::widened(int width) const {
  if (width == 1) return *this;
  detail::Routes routes = routes_;
  for (auto* segments : {&routes.sends, &routes.receives}) {
    for (detail::Segment& s : *segments) s = {s.rank, s.begin * width, s.end * width};
  }
  return {routes, detail::widened(sources_, width), detail::widened(targets_, width)};
}

Halo Halo::only(const Array<std::uint8_t>& is_wanted) const {
  const auto sent = flagged(sources_, routes_.reversed().send(is_wanted));
  const auto received = flagged(targets_, is_wanted);
  return {{routes_.comm, rescaled(routes_.sends, sent.offsets),
           rescaled(routes_.receives, received.offsets)},
          sent.entries,
          received.entries};
}

Array<Index> detail::widened(const Array<Index>& positions, int width) {
  if (width == 1) return positions;
  return tabulate<Index>(
      "coppice::kernels::widen", length(positions) * width,
      KOKKOS_LAMBDA(Index i) { return positions(i / width) * width + i % width; });
}

Array<GlobalIndex> detail::global_numbers(const Halo& halo, Index owned, Index count) {
  const GlobalIndex first = halo.routes().comm.sum_before(owned);
  auto numbers = tabulate<GlobalIndex>(
      "coppice::kernels::global_numbers", count, KOKKOS_LAMBDA(Index i) { return first + i; });
  halo.update(numbers);
  return numbers;
}

void* Halo::reserve(std::size_t item_bytes) const {
  const std::size_t bytes = (sources_.extent(0) + targets_.extent(0)) * item_bytes;
  if (buffers_->bytes.extent(0) < bytes) {
    buffers_->bytes = allocate<char>("coppice::kernels::halo_buffer", bytes);
  }
  return buffers_->bytes.data();
}

}  // namespace coppice
