// A problem with its names resolved against a mesh, in the form that kernels read.
#pragma once

#include <coppice/kernels/communicator.hpp>
#include <coppice/mesh/coarse_mesh.hpp>
#include <coppice/solvers/detail/formula_table.hpp>
#include <coppice/solvers/problem.hpp>

namespace coppice::detail {

/// Positions in the formula table.
struct RegionData {
  Index diffusion;
  Index source;
  Index exact;
};

/// `formula` is `none` where there is no condition. Of two conditions, the later formula wins.
struct FacetData {
  Index formula;
  bool is_dirichlet;
  bool on_boundary;
};

struct ProblemData {
  FormulaTable formulas;
  Array<RegionData> regions;  ///< By CoarseMesh::regions.
  Array<FacetData> facets;    ///< By CoarseMesh::facet_classes.
};

struct BoundProblem {
  /// Throws Error for a name that the mesh lacks, or a piece of it without Dirichlet data.
  BoundProblem(const Problem& problem, const CoarseMesh& mesh);

  ProblemData data;
  std::vector<Formula> formulas;
  bool has_source = false;
  bool has_varying_diffusion = false;  ///< Within some region.
  bool has_uniform_diffusion = true;   ///< One constant in all.
  bool has_exact = true;               ///< In every region.
};

struct Complaint {
  Index formula;
  double value;
  Point<3> point;
};

/// Where kernels leave word of a formula whose value cannot be used.
class Complaints {
 public:
  Complaints();

  /// Returns the value, after lodging a complaint unless it is finite and, if need be, positive.
  template <int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double checked(double value, Index formula,
                                                      const Point<D>& p,
                                                      bool must_be_positive = false) const {
    if (is_finite(value) && (value > 0 || !must_be_positive)) return value;
    if (Kokkos::atomic_compare_exchange(&first_(0).formula, Index{none}, formula) == none) {
      first_(0).value = value;
      first_(0).point = in_space(p);
    }
    return value;
  }

  /// Throws Error on every rank if any has a complaint. Collective.
  void raise(const Communicator& comm, const std::vector<Formula>& formulas, int dimension) const;

 private:
  Array<Complaint> first_;
};

}  // namespace coppice::detail
