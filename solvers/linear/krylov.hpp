// Preconditioned iterations.
#pragma once

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>
#include <coppice/solvers/linear/linear_system.hpp>

#include <functional>
#include <optional>

namespace coppice::detail {

/// A linear system as the iterations see it, with or without a matrix; see LinearSystem.
struct Equations {
  MatrixKind kind;
  Array<double> load;
  Array<std::uint8_t> fixed;
  Halo halo;           ///< For vectors.
  VectorMap multiply;  ///< Updates the ghosts that it reads, and sets the owned entries.
  /// The squared norm that the product with a vector would have if none of its terms cancelled.
  std::function<double(const Array<double>&)> squared_terms;
  Index own_ghosts = 0;          ///< Further room in vectors, which `multiply` fills by itself.
  std::optional<int> restart{};  ///< Of GMRES. By default, what suits the kind.
  /// What to do if it should be positive definite, and is not.
  const char* remedy = "look for cells that are nearly flat";

  /// With `few_products`, Coppice does not copy the matrix into a quicker form.
  static Equations of(const LinearSystem& system, Kernels kernels = Kernels::coppice,
                      bool few_products = false);

  [[nodiscard]] const Communicator& comm() const { return halo.routes().comm; }

  /// The length of a vector with its ghosts.
  [[nodiscard]] Index vector_length() const {
    return length(fixed) + length(halo.targets()) + own_ghosts;
  }
};

/// Sets the owned entries of its second argument, with zeros at fixed unknowns. That has room for
/// ghosts.
struct Preconditioner {
  VectorMap apply;
  /// Whether it is not linear, as with inner iterations. The methods then take their flexible form.
  bool varies = false;
  /// If set, does what `apply` does, and takes the matrix times the result off the first argument.
  /// The flag is false if that is as the last call left it.
  std::function<void(const Array<double>&, const Array<double>&, bool)> advance{};

  /// That of an object with a method `apply`, which it keeps alive.
  template <class Method>
  static Preconditioner of(std::shared_ptr<Method> method, bool varies = false) {
    return {[method](const auto& r, const auto& z) { method->apply(r, z); }, varies};
  }
};

/// The iteration ends when either is met.
struct Tolerance {
  double reduction;  ///< Of the residual's Euclidean norm.
  double energy;     ///< For the estimated energy norm of the algebraic error.
};

struct Convergence {
  int iterations = 0;
  /// The estimated energy norm of the error left; 0 if the residual reduction was reached.
  double energy_error = 0;
  double reduction = 1;     ///< Of the residual; 0 if that was zero from the start.
  bool has_paused = false;  ///< Whether it met neither tolerance; see KrylovSpace.
};

/// What the methods share. It keeps their vectors, so that a second solve allocates nothing.
class KrylovSpace {
 public:
  /// After `pause` iterations a method returns, so that its caller may try something else.
  KrylovSpace(Equations equations, int max_iterations, std::optional<int> pause = {});

  KrylovSpace(const LinearSystem& system, int max_iterations, Kernels kernels = Kernels::coppice,
              bool few_products = false)
      : KrylovSpace(Equations::of(system, kernels, few_products), max_iterations) {}

  [[nodiscard]] const Equations& system() const { return system_; }

  /// The k-th vector, with room for ghosts, and the same without. It holds what it last held.
  [[nodiscard]] Array<double> with_ghosts(std::size_t k) const;
  [[nodiscard]] Array<double> vector(std::size_t k) const;

  /// y = A x, where x has ghosts. Rows of fixed unknowns are not cleared.
  void multiply(const Array<double>& x, const Array<double>& y) const { system_.multiply(x, y); }

  /// Sets r to the residual of u, with zeros at fixed unknowns, and returns its squared norm.
  [[nodiscard]] double residual(const Array<double>& u, const Array<double>& r) const;

  [[nodiscard]] double dot(const Array<double>& x, const Array<double>& y) const;

  /// The square of a residual of u that round-off in forming it can explain.
  [[nodiscard]] double squared_noise(const Array<double>& u) const;

  /// Whether the residual is still above `reduction` times the first, which it enters in `so_far`.
  /// Throws Error if it has overflowed, or if it is and the iterations are used up.
  [[nodiscard]] bool must_go_on(double squared_norm, double initial, double reduction,
                                Convergence& so_far) const;

  void update_ghosts(const Array<double>& u) const;

 private:
  Equations system_;
  int max_iterations_;
  std::optional<int> pause_;
  mutable std::vector<Array<double>> vectors_;
};

// Each improves the free entries of u, and leaves its ghosts current. Each throws Error if it
// breaks down or needs too many iterations, and is collective.

Convergence conjugate_gradients(const KrylovSpace& space, const Preconditioner& preconditioner,
                                const Array<double>& u, Tolerance tolerance);

/// Saad and Schultz's method, restarted and preconditioned from the right. It counts on from what
/// another method has reached.
Convergence gmres(const KrylovSpace& space, const Preconditioner& preconditioner,
                  const Array<double>& u, double reduction, Convergence so_far = {});

/// When a fixed-point iteration is too slow.
struct Patience {
  int steps;
  double contraction;  ///< The greatest mean over so many steps.
  bool hands_over;     ///< Whether GMRES then goes on. If not, that is an Error.
};

/// Adds the preconditioned residual to u, again and again.
Convergence fixed_point(const KrylovSpace& space, const Preconditioner& preconditioner,
                        const Array<double>& u, double reduction, Patience patience);

}  // namespace coppice::detail
