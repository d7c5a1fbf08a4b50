#include <coppice/solvers/linear/kept_coarse_solver.hpp>

namespace coppice::detail {
namespace {

constexpr const char* kept_label = "coppice::solvers::kept_coarse_solver";

Array<Address> homes_of(const Communicator& comm, const Array<Index>& vertices) {
  const int rank = comm.rank();
  const auto everywhere = [&](const auto& mine) {
    return to_device(kept_label, comm.all_gather(to_host(mine)));
  };
  const Array<Address> addresses = everywhere(tabulate<Address>(
      kept_label, length(vertices), KOKKOS_LAMBDA(Index row) {
        return Address{rank, row};
      }));
  return gather(kept_label, addresses, invert(kept_label, everywhere(vertices), length(addresses)));
}

void copy(const Array<double>& from, Index first, const Array<double>& to, Index start,
          Index count) {
  for_each(
      kept_label, count, KOKKOS_LAMBDA(Index i) { to(start + i) = from(first + i); });
}

}  // namespace

KeptCoarseSolver::KeptCoarseSolver(CoarseSolve solver, const Communicator& comm,
                                   const Array<Index>& vertices, int block)
    : solver_(std::move(solver)),
      comm_(comm),
      block_(block),
      rows_(length(vertices)),
      homes_(homes_of(comm, vertices)) {}

void KeptCoarseSolver::serve(const Array<Index>& vertices) {
  const Halo& halo = to_caller_.emplace(
      Halo::from_owners(comm_, gather(kept_label, homes_, vertices), rows_).widened(block_));
  to_solver_.emplace(halo.reversed());
  both_ = allocate<double>(kept_label, (rows_ + length(vertices)) * block_);
}

void KeptCoarseSolver::solve(const Array<double>& b, const Array<double>& x, bool is_cheap) {
  const Index own = rows_ * block_;
  copy(b, 0, both_, own, length(both_) - own);
  to_solver_->update(both_);
  solver_.apply(both_, both_, is_cheap);
  to_caller_->update(both_);
  copy(both_, own, x, 0, length(both_) - own);
}

}  // namespace coppice::detail
