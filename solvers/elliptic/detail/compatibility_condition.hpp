// Whether the data of a pure Neumann problem admits a solution.
#pragma once

#include <coppice/solvers/elliptic/floating_pieces.hpp>

namespace coppice::detail {

/// Judges, mesh after mesh, whether an excess is in the data or only in its quadrature.
class CompatibilityCondition {
 public:
  /// A piece on a mesh of so many vertices.
  struct Entry {
    GlobalIndex vertices;
    Balance balance;
  };

  /// Adds to the `history`, and keeps the references.
  CompatibilityCondition(const BoundProblem& problem, const MeshMetadata& mesh,
                         std::vector<Entry>& history)
      : problem_(problem), mesh_(mesh), history_(history) {}

  /// Throws Error once it is clear that a piece does not balance.
  void enter(const std::vector<Balance>& balances, GlobalIndex vertices, bool is_last);

  /// What the user should know of the last mesh's pieces.
  [[nodiscard]] std::vector<std::string> notices(const std::vector<Balance>& balances) const;

 private:
  [[nodiscard]] std::string name_of(Index piece) const;

  const BoundProblem& problem_;
  const MeshMetadata& mesh_;
  std::vector<Entry>& history_;
};

}  // namespace coppice::detail
