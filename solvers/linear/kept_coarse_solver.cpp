#include <coppice/solvers/linear/kept_coarse_solver.hpp>

#include <coppice/kernels/comm/slices.hpp>

namespace coppice::detail {
namespace {

constexpr const char* kept_label = "coppice::solvers::kept_coarse_solver";

Array<Address> homes_of(const Communicator& comm, const Array<Index>& vertices) {
  const int rank = comm.rank();
  const EvenSlices slices(comm, comm.sum(length(vertices)), comm.size(), vertices);
  return slices.collect(tabulate<Address>(
      kept_label, length(vertices), KOKKOS_LAMBDA(Index row) {
        return Address{rank, row};
      }));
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
      Halo::from_owners(comm_, Fetch(comm_, length(homes_), vertices).from(homes_), rows_)
          .widened(block_));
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
