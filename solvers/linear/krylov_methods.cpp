#include <coppice/solvers/linear/krylov_methods.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/krylov.hpp>

#include <fmt/format.h>

namespace coppice {
namespace detail {
namespace {

constexpr const char* krylov_methods_label = "coppice::solvers::krylov_vectors";

void check_call(const VectorMap& a, Index rows, Index columns, const KrylovOptions& options) {
  if (!a) throw Error("the Krylov method has no operator; give it one");
  if (columns < rows) check_length("values of x", columns, rows, "values of b");
  if (!(options.rtol > 0 && options.rtol < 1)) {
    throw Error("rtol is out of range; make it more than 0 and less than 1");
  }
  if (options.max_iterations < 1 || options.restart < 1) {
    throw Error("max_iterations or restart is less than 1; make both at least 1");
  }
}

double largest_magnitude(const Communicator& comm, const Array<double>& v, const char* name) {
  const double largest =
      comm.max(max(0.0, maximum<double>(
                            krylov_methods_label, length(v), KOKKOS_LAMBDA(Index i) {
                              return is_finite(v(i)) ? math::fabs(v(i)) : HUGE_VAL;
                            })));
  if (is_finite(largest)) return largest;
  throw Error(fmt::format("{} has a value that is not finite; give finite ones", name));
}

Equations equations_from(const Communicator& comm, const VectorMap& a, const Array<double>& b,
                         Index ghosts, bool is_definite, int restart) {
  const std::size_t rows = b.extent(0);
  return {is_definite ? MatrixKind::positive_definite : MatrixKind::nonsymmetric, b,
          filled<std::uint8_t>(krylov_methods_label, length(b), 0), Halo::empty(comm),
          [&a, rows](const Array<double>& x, const Array<double>& y) { a(x, slice(y, 0, rows)); },
          // Rounding is not known here. So GMRES returns whenever its own estimate is small.
          [](const Array<double>&) { return HUGE_VAL; }, ghosts, restart, "use GMRES"};
}

[[noreturn]] void give_up(const KrylovResult& reached, bool has_stalled) {
  throw Error(fmt::format("after {} iterations the relative residual is {:.2g}, {}",
                          reached.iterations, reached.residual,
                          has_stalled ? "and it has stopped falling; raise rtol, or check that the "
                                        "matrix is regular and well scaled"
                                      : "which is above rtol; allow more iterations, or choose a "
                                        "stronger preconditioner"),
              Error::Kind::limit);
}

// The residual that a method updates drifts from the true one. So it starts again from that, for
// as long as this helps. All runs on vectors whose scale lets no square underflow.
KrylovResult solve_by_krylov(bool is_definite, const Communicator& comm, const VectorMap& a,
                             const Array<double>& b, const Array<double>& x,
                             const VectorMap& inverse, const KrylovOptions& options) {
  const Index n = length(b);
  comm.together([&] { check_call(a, n, length(x), options); });
  const Array<double> owned = slice(x, 0, n);
  const double size = largest_magnitude(comm, b, "the right side");
  largest_magnitude(comm, owned, "the starting vector");
  if (size == 0) {
    clear(owned);
    return {};
  }
  const double scale = std::ldexp(1.0, -std::clamp(std::ilogb(size), -1022, 1022));
  const auto load = allocate<double>(krylov_methods_label, n);
  const auto u = filled(krylov_methods_label, length(x), 0.0);
  combine(scale, b, 0, load);
  combine(scale, owned, 0, u);
  const Equations equations =
      equations_from(comm, a, load, length(x) - n, is_definite, options.restart);
  const VectorMap copy = [](const auto& r, const auto& z) { combine(1, r, 0, z); };
  const Preconditioner preconditioner{inverse ? inverse : copy, options.is_flexible};

  KrylovResult result;
  for (bool is_first = true;; is_first = false) {
    const int left = options.max_iterations - result.iterations;
    const KrylovSpace space(equations, left, left);
    const double now = std::sqrt(space.residual(u, space.vector(0)) / space.dot(load, load));
    const bool has_stalled = !is_first && !(now < 0.5 * result.residual);
    if (is_first || now < result.residual) {
      result.residual = now;
      combine(1 / scale, slice(u, 0, n), 0, x);
    }
    if (now <= options.rtol) return result;
    if (left <= 0 || has_stalled) give_up(result, left > 0);
    const double reduction = (is_first ? 1 : 0.5) * options.rtol / now;
    result.iterations +=
        (is_definite ? conjugate_gradients(space, preconditioner, u, {reduction, 0})
                     : gmres(space, preconditioner, u, reduction))
            .iterations;
  }
}

}  // namespace
}  // namespace detail

KrylovResult conjugate_gradients(const Communicator& comm, const VectorMap& a,
                                 const Array<double>& b, const Array<double>& x,
                                 const VectorMap& preconditioner, const KrylovOptions& options) {
  return detail::solve_by_krylov(true, comm, a, b, x, preconditioner, options);
}

KrylovResult gmres(const Communicator& comm, const VectorMap& a, const Array<double>& b,
                   const Array<double>& x, const VectorMap& preconditioner,
                   const KrylovOptions& options) {
  return detail::solve_by_krylov(false, comm, a, b, x, preconditioner, options);
}

}  // namespace coppice
