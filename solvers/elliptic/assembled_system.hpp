// A problem's linear system, for solvers of your own.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

namespace coppice {

struct AssembledSystem {
  CsrMatrix matrix;
  Array<double> load;
};

/// The system that a solve on this mesh has, with a row for each unknown. At degree 1 those are the
/// values at the vertices, in the mesh's order, with the components side by side. Above that they
/// are the coefficients of a basis, which is not that of the output files.
///
/// A Dirichlet row has only its diagonal, and its value has gone into the other rows' loads. So a
/// symmetric problem has a symmetric matrix. On a piece with no Dirichlet value, a weak spring ties
/// one vertex to zero. Throws Error for bad data. Collective.
template <int D>
[[nodiscard]] AssembledSystem assemble_system(const LeafMesh<D>& mesh, const Problem& problem,
                                              int degree = 1);

/// The same with a degree for each owned cell, as in Solution. If they differ, none may be 1.
template <int D>
[[nodiscard]] AssembledSystem assemble_system(const LeafMesh<D>& mesh, const Problem& problem,
                                              const Array<std::uint8_t>& degrees);

}  // namespace coppice
