#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/krylov.hpp>

#include <fmt/format.h>

namespace coppice::detail {

Convergence fixed_point(const KrylovSpace& space, const Preconditioner& preconditioner,
                        const Array<double>& u, double reduction, Patience patience) {
  const Array<double> r = space.vector(0);
  const Array<double> z = space.with_ghosts(1);
  std::vector<double> squares = {space.residual(u, r)};
  Convergence result;
  while (space.must_go_on(squares.back(), squares[0], reduction, result)) {
    const int done = result.iterations;
    if (done > 0 && squares[done] > squares[done - 1] / 2 &&
        squares[done] <= space.squared_noise(u)) {
      break;
    }
    // The first step is not judged: it may trade a smooth error for small jumps between the ranks.
    if (done > patience.steps &&
        squares[done] >
            std::pow(patience.contraction, 2 * patience.steps) * squares[done - patience.steps]) {
      if (patience.hands_over) return gmres(space, preconditioner, u, reduction, result);
      throw Error(fmt::format("the fixed-point iteration has stalled: after {} steps the residual "
                              "is {:.2g} times the first",
                              done, result.reduction),
                  Error::Kind::limit);
    }
    preconditioner.advance ? preconditioner.advance(r, z, done == 0) : preconditioner.apply(r, z);
    combine(1, slice(z, 0, r.extent(0)), 1, u);
    squares.push_back(preconditioner.advance ? space.dot(r, r) : space.residual(u, r));
    ++result.iterations;
  }
  space.update_ghosts(u);
  return result;
}

}  // namespace coppice::detail
