// Marking above degree 1, where errors differ so much between cells that one number of bisections
// cannot suit all. docs/higher-order.md describes it.
#pragma once

#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/solvers/elliptic/bound_problem.hpp>

#include <optional>

namespace coppice::detail {

/// For each vertex, ghosts included: 0, or the mean of the squared estimates around it if it is
/// singular. Collective.
template <int D>
Array<double> singular_squares(const LeafMesh<D>& mesh, const ProblemData& problem,
                               const Array<double>& squares);

/// The way to a mesh whose cells all have about the same squared estimate. Most cells get there in
/// one refinement. Those at a singular vertex need more, of which each splits only the cells that
/// touch the vertex.
template <int D>
class Grading {
 public:
  /// `depths` are those that each cell's descendants at a singular vertex are to reach, or 0.
  /// Collective.
  Grading(const LeafMesh<D>& mesh, Marks marks, Array<double> depths,
          const Array<double>& singular);

  /// For one degree. Every cell that is `chosen` is split at least once. `share` is the aim for a
  /// cell's squared estimate. Collective.
  static Grading at_degree(const LeafMesh<D>& mesh, const ProblemData& problem,
                           const Array<double>& squares, const Marks& chosen, double share,
                           int degree);

  /// For the first refinement.
  [[nodiscard]] const Marks& marks() const { return marks_; }

  /// Appends the fields that the further ones need, if there are any, and takes them off again.
  void load(Fields& fields) const;
  void unload(Fields& fields) const;

  /// The marks for the next refinement of a forest that has those fields, unless it is done.
  /// Collective.
  [[nodiscard]] std::optional<Marks> next_marks(const Forest<D>& forest,
                                                const Fields& fields) const;

 private:
  Marks marks_;
  Array<double> depths_;
  bool has_singular_;
  Array<double> is_singular_;  // A vertex field, which is below 1 at any new vertex.
};

}  // namespace coppice::detail
