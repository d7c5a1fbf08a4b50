// A caller's own solver for the subdomains of `dd`, `dd-gmres` and `dd-schwarz`.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>
#include <coppice/kernels/sparse/vector_map.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

namespace coppice {

struct OwnSubdomainSolver {
  /// Each rank calls it once on each mesh, by itself. The matrix lies on MPI_COMM_SELF, and has a
  /// row for each unknown of the rank's subdomain. A Dirichlet row has only its diagonal.
  ///
  /// The map that it returns takes b to an approximation of A^-1 b, and need not be linear. It
  /// preconditions a flexible GMRES, which goes on to `subdomain_rtol`. So an exact solver is
  /// called once for each solve. An Error from either reaches all ranks.
  std::function<VectorMap(const CsrMatrix&)> set_up;
};

}  // namespace coppice
