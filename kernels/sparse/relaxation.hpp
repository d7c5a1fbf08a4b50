// The smoothers, as multigrid and the public Smoother both run them.
#pragma once

#include <coppice/kernels/sparse/block_matrix.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>

#include <optional>

namespace coppice::detail {

/// A product that is still to be made.
struct Restricted {
  const SlicedMatrix<float>& restriction;
  const Array<double>& finer;
  Ghosts ghosts;  ///< Of `finer`.
};

/// Both calls improve x towards A x = b, and never change an unknown with a non-zero `frozen` flag.
/// x and spare have room for ghosts, and may be swapped. Neighbours must make the same calls.
class Relaxation {
 public:
  virtual ~Relaxation() = default;

  /// Starts from x = 0, whatever x holds.
  virtual void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const = 0;

  /// The adjoint of `presmooth`, from the given x.
  virtual void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const = 0;

  // The same two for a cycle, which may save launches and exchanges. They return the state of the
  // ghosts of x.

  /// If `restricted` is given, b is first set to that product.
  virtual Ghosts presmooth_in_cycle(const Restricted* restricted, const Array<double>& b,
                                    Array<double>& x, Array<double>& spare) const;
  virtual Ghosts postsmooth_in_cycle(Ghosts ghosts, const Array<double>& b, Array<double>& x,
                                     Array<double>& spare) const;
};

/// Steps x += S (b - A x) / root. S divides each row by its sum of magnitudes, which bounds the
/// spectrum by 1 with no estimate of eigenvalues. With blocks, the matrix must be that of linear
/// simplex elements, whose cells have one corner more than a block has rows. Its diagonal blocks,
/// times that number, then give the bound.
struct Polynomial {
  std::vector<double> roots;
  bool divides_by_diagonal = false;  ///< In place of those sums.

  /// The polynomial that damps the part [lowest, 1] of the spectrum best.
  static Polynomial chebyshev(int degree, double lowest);

  /// Equal steps, with the damping that is best for that part. They also converge for M-matrices
  /// that are not symmetric.
  static Polynomial jacobi(int sweeps, double lowest);
};

/// For each row, 1 over its sum of magnitudes with the diagonal's sign, or over the diagonal; and 0
/// if it is frozen.
Array<double> inverse_row_sums(const SparseRows& rows, const Array<std::uint8_t>& frozen,
                               bool by_diagonal);

// None of these three depends on threads or partitions. `exact` has the same matrix.

template <class Value>
std::unique_ptr<Relaxation> polynomial_smoother(const SlicedMatrix<Value>& matrix,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial);
std::unique_ptr<Relaxation> polynomial_smoother(const BlockMatrix<float>& matrix,
                                                const SparseRows& exact,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial);
std::unique_ptr<Relaxation> polynomial_smoother(const VectorMap& product, const SparseRows& exact,
                                                const Array<std::uint8_t>& frozen,
                                                const Polynomial& polynomial);

/// Gauss-Seidel sweeps, colour by colour, with an exchange before each. The pattern must be
/// symmetric. See colour_rows for the priorities; the result depends on nothing else. Collective.
template <class Value>
std::unique_ptr<Relaxation> gauss_seidel_smoother(const SparseMatrix& matrix, RowForm form,
                                                  const Array<std::uint8_t>& frozen, int sweeps,
                                                  const Array<std::uint64_t>& priorities);

/// Steps x += damping M (b - A x), where M gives zeros at the frozen unknowns. A factorisation can
/// overshoot, so the damping follows from the greatest eigenvalue of M A, by the power method.
/// `halo` is for vectors. Collective.
std::unique_ptr<Relaxation> richardson_smoother(const VectorMap& product, const VectorMap& inverse,
                                                const Halo& halo, Index rows, int sweeps);

struct RelaxationSettings {
  SmootherKind kind;
  int sweeps;     ///< Or the degree.
  double lowest;  ///< Of the part of the spectrum that a polynomial damps.
  Kernels kernels = Kernels::coppice;
  int fill = 0;
  std::optional<double> damping{};  ///< For Jacobi sweeps that divide by the diagonal.
};

/// A smoother, and the form of the matrix that goes with it.
struct SmoothedMatrix {
  Index rows = 0;  ///< Of single unknowns.
  std::optional<SlicedMatrix<float>> sliced{};
  std::optional<BlockMatrix<float>> blocks{};
  VectorMap product{};  ///< If it has neither.
  std::unique_ptr<Relaxation> smoother{};

  /// r = b - A x, in the owned entries. It takes the state of the ghosts of x, which it updates,
  /// and returns that of r's. Neighbours must call it too.
  Ghosts residual(const Array<double>& x, const Array<double>& b, const Array<double>& r,
                  Ghosts ghosts = Ghosts::stale) const;
};

/// For a level of multigrid: Coppice's polynomials and scalar sweeps read the matrix in single
/// precision. priorities() gives one for each column, and only Gauss-Seidel calls it.
/// `exchange` is for the matrix's vectors. Collective.
SmoothedMatrix smooth_level(const SparseMatrix& matrix, const GhostExchange& exchange,
                            const Array<std::uint8_t>& frozen, const RelaxationSettings& settings,
                            const std::function<Array<std::uint64_t>()>& priorities);

/// For any matrix of single unknowns, in double precision. Collective.
std::unique_ptr<Relaxation> exact_smoother(const SparseMatrix& matrix,
                                           const RelaxationSettings& settings);

}  // namespace coppice::detail
