// Whether the boundary conditions hold each part of the domain in place.
#pragma once

#include <coppice/solvers/elliptic/bound_problem.hpp>

namespace coppice::detail {

/// The positions in ProblemData::facets of what a MeshPiece or a MeshBlock has.
template <class Part>
std::vector<Index> condition_classes(const MeshMetadata& mesh, const Part& part) {
  std::vector<Index> classes(part.facet_classes.begin(), part.facet_classes.end());
  for (const Index kind : part.entity_classes)
    classes.push_back(static_cast<Index>(mesh.facet_classes.size()) + kind);
  return classes;
}

/// See BoundProblem::is_loose.
std::vector<bool> loose_pieces(const MeshMetadata& mesh, const std::vector<FacetData>& facets);

/// Throws Error, starting with `place`, if an elastic body can move or turn without strain.
void check_supports(const MeshMetadata& mesh, const std::vector<FacetData>& facets,
                    const std::string& place);

}  // namespace coppice::detail
