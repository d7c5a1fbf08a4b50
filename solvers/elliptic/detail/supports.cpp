#include <coppice/solvers/elliptic/detail/supports.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// The translations along x, y and z, and then the rotations about z, x and y.
constexpr int modes = 6;
using Gram = std::array<std::array<double, modes>, modes>;

// A component of a rigid motion is `sign` times one entry of (position, 1).
struct Term {
  double sign;
  int entry;
};

Term term_of(int mode, int component) {
  if (mode < 3) return {mode == component ? 1.0 : 0.0, 3};
  const int from = mode - 3;
  const int to = (from + 1) % 3;
  return component == from ? Term{-1, to} : Term{component == to ? 1.0 : 0.0, from};
}

bool holds(const FacetData& facets, int component) {
  return facets.dirichlet[component] != none || facets.robin != none;
}

// The products of the rigid motions over the components that are held.
Gram restraints(const MeshMetadata& mesh, const MeshBody& body,
                const std::vector<FacetData>& facets) {
  std::map<Index, MeshBody::Moments> by_class = body.facet_moments;
  for (const auto& [kind, moments] : body.entity_moments)
    by_class[static_cast<Index>(mesh.facet_classes.size()) + kind] = moments;
  Gram gram{};
  for (const auto& [kind, moments] : by_class) {
    for (int c = 0; c < mesh.dimension; ++c) {
      if (!holds(facets[kind], c)) continue;
      for (int k = 0; k < modes * modes; ++k) {
        const Term a = term_of(k / modes, c);
        const Term b = term_of(k % modes, c);
        gram[k / modes][k % modes] += a.sign * b.sign * moments[a.entry][b.entry];
      }
    }
  }
  return gram;
}

// The first motion that those before it can undo on all supports, or `none`.
int free_mode(Gram gram, int dimension) {
  const Gram whole = gram;
  for (int p = 0; p < (dimension == 2 ? 4 : modes); ++p) {
    if (p == 2 && dimension == 2) continue;
    const double scale = p < 3 ? whole[p][p] : whole[3][3] + whole[4][4] + whole[5][5];
    if (!(gram[p][p] > 1e-12 * scale)) return p;
    for (int i = p + 1; i < modes; ++i) {
      for (int j = p + 1; j < modes; ++j) gram[i][j] -= gram[i][p] / gram[p][p] * gram[p][j];
    }
  }
  return none;
}

}  // namespace

std::vector<bool> loose_pieces(const MeshMetadata& mesh, const std::vector<FacetData>& facets) {
  std::vector<bool> is_loose;
  for (const MeshPiece& piece : mesh.pieces) {
    const std::vector<Index> classes = condition_classes(mesh, piece);
    is_loose.push_back(std::none_of(classes.begin(), classes.end(),
                                    [&](Index kind) { return holds(facets[kind], 0); }));
  }
  if (std::find(is_loose.begin(), is_loose.end(), true) == is_loose.end()) is_loose.clear();
  return is_loose;
}

void check_supports(const MeshMetadata& mesh, const std::vector<FacetData>& facets,
                    const std::string& place) {
  for (const MeshBody& body : mesh.bodies) {
    const int mode = free_mode(restraints(mesh, body, facets), mesh.dimension);
    if (mode == none) continue;
    const std::string where = describe_point(body.inner_point.data(), mesh.dimension);
    throw Error(
        fmt::format("{}: nothing holds the body{}: it is free to {}; give one of its boundaries a "
                    "'dirichlet' value that stops this",
                    place, mesh.bodies.size() == 1 ? "" : " at " + where,
                    mode < 3 ? fmt::format("move along {}", "xyz"[mode]) : "turn"));
  }
}

}  // namespace coppice::detail
