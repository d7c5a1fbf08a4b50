// Bank and Jimack's domain decomposition, as a preconditioner.
#pragma once

#include <coppice/solvers/elliptic/detail/restriction.hpp>
#include <coppice/solvers/elliptic/detail/subdomain.hpp>
#include <coppice/solvers/linear/krylov.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

namespace coppice::detail {

struct DecompositionSettings {
  /// Whether the subdomains' solutions add up, as in (3.3). If not, each counts on its own cells,
  /// and they are averaged where those meet, as in Figure 3.
  bool is_symmetric;
  SubdomainSolver solver;
  double reduction;
  SolverOptions options;  ///< For the rest.
};

/// Every call is collective.
class Decomposition {
 public:
  Decomposition(Subdomain subdomain, const DecompositionSettings& settings);

  /// Sets the owned entries of z, in two exchanges. It is linear in r only as far as the
  /// subdomains' solves are exact. Throws Error if one of them fails.
  void apply(const Array<double>& r, const Array<double>& z);

 private:
  void solve_subdomain();

  Subdomain subdomain_;
  double reduction_;
  bool is_definite_;  // The subdomain and its preconditioner.
  Restriction restriction_;
  KrylovSpace space_;
  Preconditioner preconditioner_;
  Array<double> solution_;
  // Unless it is symmetric.
  std::optional<HaloBundle> interface_;
  Array<double> shares_;
};

}  // namespace coppice::detail
