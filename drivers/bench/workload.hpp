// The meshes and matrices that the kernels are measured on. Every call is collective.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>

namespace coppice::bench {

/// The unit square or cube as D! cells around its diagonal.
CoarseMesh unit_box(int dimension);

/// A mesh whose cells are split at random, so that rows differ in length as they do on an adapted
/// mesh. It has at least the cells asked for, and under bisection at most 1.5 times as many.
template <int D>
Forest<D> random_forest(const Communicator& comm, GlobalIndex cells,
                        Refinement rule = Refinement::newest_vertex,
                        const CoarseMesh& coarse = unit_box(D));

/// One level for about one cell in `rarity`.
template <int D>
Marks random_marks(const Forest<D>& forest, int rarity);

/// Laplace's equation on a forest.
template <int D>
struct Workload {
  /// On a random forest in the unit box.
  Workload(const Communicator& comm, GlobalIndex cells);
  Workload(Forest<D> given, const Formula& on_boundary);

  /// Values for the owned vertices and their ghosts.
  [[nodiscard]] Array<double> vector() const;

  /// That of the system, with all its zeros. Dirichlet rows are coupled to no others.
  [[nodiscard]] CsrMatrix matrix() const;

  Forest<D> forest;
  LeafMesh<D> mesh;
  detail::BoundProblem problem;
  Array<double> u;  ///< The Dirichlet values, and zero inside.
  detail::CellCoefficients<D> coefficients;
  detail::LinearSystem system;
};

/// So many copies of the matrix along the diagonal. Each rank has its own rows of each.
CsrMatrix repeated(const CsrMatrix& matrix, int copies);

}  // namespace coppice::bench
