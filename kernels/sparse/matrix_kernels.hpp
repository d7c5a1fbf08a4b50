// SpMV, smoothers and ILU on a caller's own matrix.
//
// Each class sets its kernel up once, from a copy of the values. It is then a VectorMap, and copies
// of it share the set-up. Making one and calling it are collective; a call allocates nothing.
//
// A vector has an entry for each owned row, and may also have one for each ghost. That spares a
// copy, and the kernel then overwrites the ghosts. Any other length is an Error on that rank alone.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>

#include <optional>

namespace coppice {

namespace detail {
class Relaxation;

/// Gives a kernel the room for ghosts that a caller's vector may lack.
class GhostRoom {
 public:
  GhostRoom() = default;

  /// `columns` are the kernel's, which has more if it has made the pattern symmetric.
  GhostRoom(const CsrMatrix& matrix, Index columns);

  /// Throws Error for a wrong length, or if the two are one vector.
  void check(const Array<double>& input, const Array<double>& output) const;

  /// x itself, or else a longer vector, which gets its values if they are to be kept.
  [[nodiscard]] Array<double> of(const Array<double>& x, bool keeps_values) const;

  /// Brings a result to x, unless it is there.
  void deliver(const Array<double>& result, const Array<double>& x) const;

 private:
  Index rows_ = 0;
  Index matrix_columns_ = 0;
  Index columns_ = 0;
  Array<double> longer_;
};
}  // namespace detail

/// y = A x. The messages for the ghosts travel while the rows run. Each row adds its diagonal's
/// term first, and then the others in their order, so no bit depends on threads or ranks.
class Spmv {
 public:
  explicit Spmv(const CsrMatrix& matrix, Kernels kernels = Kernels::coppice);

  void operator()(const Array<double>& x, const Array<double>& y) const;

 private:
  detail::GhostRoom room_;
  VectorMap multiply_;
};

struct SmootherOptions {
  /// Chebyshev's steps lose digits at higher degrees.
  static constexpr int most_degree = 16;

  SmootherKind kind = SmootherKind::chebyshev;
  int sweeps = 2;  ///< Or Chebyshev's degree.
  /// Jacobi and Chebyshev divide each row by its sum of magnitudes, which puts the eigenvalues of a
  /// positive definite matrix in (0, 1]. They then damp those in [lowest, 1] as well as they can.
  double lowest = 0.2;
  /// If set, Jacobi divides by the diagonal instead, and takes this share of each step.
  std::optional<double> damping{};
  int fill = 0;  ///< Of `ilu`, whose steps are damped if they would overshoot.
  Kernels kernels = Kernels::coppice;
};

/// Gauss-Seidel goes by the colours of `random_priorities`. With Coppice's kernels, only `ilu`
/// depends on the ranks, and none on the threads.
class Smoother {
 public:
  /// Throws Error for an option that is out of range, or a diagonal that is zero or missing.
  explicit Smoother(const CsrMatrix& matrix, const SmootherOptions& options = {});

  /// Improves x towards A x = b. Gauss-Seidel takes the colours from the last to the first.
  void smooth(const Array<double>& b, const Array<double>& x) const;

  /// As a preconditioner, which is symmetric if the matrix is: the sweeps from x = 0. Gauss-Seidel
  /// sweeps from the first colour to the last, and then as often back.
  void operator()(const Array<double>& b, const Array<double>& x) const;

 private:
  std::shared_ptr<const detail::Relaxation> relaxation_;
  detail::GhostRoom room_;
  Array<double> spare_;
  bool sweeps_back_;
};

/// ILU(k) of the whole matrix, in an order by colours, with fill only within each rank. It depends
/// on the ranks, and not on the threads. A pivot that breaks down makes it start again with a
/// stronger diagonal. Kokkos Kernels factors each rank's block by itself, and checks no pivot.
class IncompleteLu {
 public:
  /// Throws Error for a diagonal that is zero or missing, or a breakdown that no shift cures.
  explicit IncompleteLu(const CsrMatrix& matrix, int fill = 0, Kernels kernels = Kernels::coppice);

  /// Both triangular solves: x = (L U)^-1 b.
  void operator()(const Array<double>& b, const Array<double>& x) const;

 private:
  detail::GhostRoom room_;
  VectorMap solve_;
};

}  // namespace coppice
