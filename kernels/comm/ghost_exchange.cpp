#include <coppice/kernels/comm/ghost_exchange.hpp>

#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {
namespace {

constexpr const char* exchange_label = "coppice::kernels::plan_exchange";

Index first_of_run(const Array<Index>& targets) {
  if (length(targets) == 0) return 0;
  const Index gap = find_first(
      exchange_label, length(targets),
      KOKKOS_LAMBDA(Index i) { return targets(i) != targets(0) + i; });
  return gap == none ? read(targets, 0) : none;
}

}  // namespace

GhostExchange::GhostExchange(const Halo& halo)
    : halo_(halo),
      first_ghost_(first_of_run(halo.targets())),
      buffers_(std::make_shared<Buffers>()) {
  buffers_->values =
      allocate<double>(exchange_label, 2 * halo.sources().extent(0) +
                                           (first_ghost_ == none ? halo.targets().extent(0) : 0));
}

double* GhostExchange::outgoing() const {
  return buffers_->values.data() + buffers_->turn * halo_.sources().extent(0);
}

double* GhostExchange::incoming(const Array<double>& x) const {
  return first_ghost_ != none ? x.data() + first_ghost_
                              : buffers_->values.data() + 2 * halo_.sources().extent(0);
}

void GhostExchange::start(const Array<double>& x, Ghosts ghosts) const {
  if (ghosts == Ghosts::current) return;
  const Array<Index> from = halo_.sources();
  double* const packed = outgoing();
  for_each(
      "coppice::kernels::halo_pack", ghosts == Ghosts::stale ? length(from) : 0,
      KOKKOS_LAMBDA(Index i) { packed[i] = x(from(i)); });
  const Routes& routes = halo_.routes();
  buffers_->transfer.start(routes.comm, routes.sends, packed, routes.receives, incoming(x),
                           sizeof(double));
  buffers_->turn ^= 1;
}

void GhostExchange::finish(const Array<double>& x, Ghosts ghosts) const {
  if (ghosts == Ghosts::current) return;
  buffers_->transfer.finish();
  const Array<Index> to = halo_.targets();
  const double* const arrived = incoming(x);
  for_each(
      "coppice::kernels::halo_unpack", first_ghost_ == none ? length(to) : 0,
      KOKKOS_LAMBDA(Index i) { x(to(i)) = arrived[i]; });
}

}  // namespace coppice::detail
