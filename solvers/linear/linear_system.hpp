// What assembly hands to the linear solvers.
#pragma once

#include <coppice/kernels/sparse/sparse_matrix.hpp>

#include <optional>

namespace coppice::detail {

enum class MatrixKind { positive_definite, indefinite, nonsymmetric };

/// One row for each owned vertex, of blocks if a vertex has several unknowns. The matrix ignores
/// Dirichlet conditions: solvers leave the unknowns that are `fixed` alone, and ignore their
/// equations.
struct LinearSystem {
  SparseMatrix matrix;
  Array<double> load;
  Array<std::uint8_t> fixed;
  MatrixKind kind;

  /// What multigrid works on. For a positive definite matrix, that itself. Otherwise each entry has
  /// two values: the matrix, and a remedy of which a level adds what it needs to be stable. That is
  /// twice the negative reaction; or, with convection, the streamline diffusion for the coarse
  /// mesh, and then the first value has the reaction's magnitude.
  SparseRows cycle_rows;
  bool is_anisotropic;        ///< Whether some principal diffusions are tens of times others.
  bool has_inner_jumps;       ///< Whether the law changes severalfold within some cell.
  Array<double> positions{};  ///< In elasticity, the coordinate that goes with each unknown.
  /// Of the stiffest cell to the softest, or to the weak support that holds it.
  double contrast = 1;
  /// The part of the halo that products need, if that is not all. It spares a third of the bytes,
  /// since the mesh has whole cells as ghosts.
  std::optional<Halo> coupled_ghosts{};

  [[nodiscard]] const Communicator& comm() const { return matrix.halo.routes().comm; }
  /// The length of a vector with its ghosts.
  [[nodiscard]] Index vector_length() const { return matrix.column_count() * matrix.rows.block(); }
};

}  // namespace coppice::detail
