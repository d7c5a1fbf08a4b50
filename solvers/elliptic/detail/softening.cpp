#include <coppice/solvers/elliptic/detail/softening.hpp>

#include <coppice/solvers/elliptic/detail/supports.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <queue>

namespace coppice::detail {
namespace {

constexpr double softened_contrast = 1e8;
// Blocks above this are softened with their neighbours, by one factor but not below it.
constexpr double least_contrast = 1e6;

// A formula that varies counts by its value in one cell.
class BlockGraph {
 public:
  BlockGraph(const MeshMetadata& mesh, const std::vector<FacetData>& facets,
             const std::vector<RegionData>& regions, const BoundProblem& problem)
      : mesh_(mesh), facets_(facets), regions_(regions), problem_(problem) {
    for (const MeshBlock& block : mesh.blocks) {
      const RegionData& region = regions[block.region];
      stiffnesses.push_back(
          value_in(block, problem.components == 1 ? region.diffusion : region.young));
    }
  }

  // For each block, the stiffness of the weakest link on the best way to a support; 0 if it has
  // none.
  [[nodiscard]] std::vector<double> anchors() const {
    std::vector<double> weakest(stiffnesses);
    for (int c = 0; c < problem_.components; ++c) {
      std::vector<double> best(weakest.size());
      std::priority_queue<std::pair<double, Index>> open;
      for (Index b = 0; b < static_cast<Index>(best.size()); ++b)
        open.emplace(std::min(stiffnesses[b], support(mesh_.blocks[b], c)), b);
      while (!open.empty()) {
        const auto [strength, b] = open.top();
        open.pop();
        if (strength <= best[b]) continue;
        best[b] = strength;
        for (const Index next : mesh_.blocks[b].neighbours)
          open.emplace(std::min(strength, stiffnesses[next]), next);
      }
      for (std::size_t b = 0; b < best.size(); ++b) weakest[b] = std::min(weakest[b], best[b]);
    }
    return weakest;
  }

  std::vector<double> stiffnesses;

 private:
  [[nodiscard]] double value_in(const MeshBlock& block, Index formula) const {
    const std::array<double, 3>& p = block.place;
    const double value = std::abs(problem_.formulas[formula](p[0], p[1], p[2]));
    return is_finite(value) ? value : 0;
  }

  [[nodiscard]] double support(const MeshBlock& block, int component) const {
    const double width = mesh_.span();
    double strength = width * width * value_in(block, regions_[block.region].reaction);
    for (const Index kind : condition_classes(mesh_, block)) {
      const FacetData& facet = facets_[kind];
      if (facet.dirichlet[component] != none) return HUGE_VAL;
      if (facet.robin != none)
        strength = std::max(strength,
                            width * problem_.formulas[facet.robin].constant().value_or(HUGE_VAL));
    }
    return strength;
  }

  const MeshMetadata& mesh_;
  const std::vector<FacetData>& facets_;
  const std::vector<RegionData>& regions_;
  const BoundProblem& problem_;
};

// For each block, what its stiffness is to be multiplied by.
std::vector<double> softening_factors(const MeshMetadata& mesh,
                                      const std::vector<double>& contrasts) {
  std::vector<double> factors(contrasts.size(), 1);
  std::vector<bool> is_seen(contrasts.size());
  for (Index first = 0; first < static_cast<Index>(contrasts.size()); ++first) {
    if (is_seen[first] || contrasts[first] <= unresolved_contrast) continue;
    std::vector<Index> cluster = {first};
    is_seen[first] = true;
    double greatest = 0;
    for (std::size_t k = 0; k < cluster.size(); ++k) {
      greatest = std::max(greatest, contrasts[cluster[k]]);
      for (const Index next : mesh.blocks[cluster[k]].neighbours) {
        if (is_seen[next] || contrasts[next] <= least_contrast) continue;
        is_seen[next] = true;
        cluster.push_back(next);
      }
    }
    for (const Index b : cluster)
      factors[b] = std::max(softened_contrast / greatest, least_contrast / contrasts[b]);
  }
  return factors;
}

// Unless its material varies.
std::optional<RegionData> scaled_region(RegionData region, double factor, BoundProblem& problem) {
  Index& first = problem.components == 1 ? region.diffusion : region.young;
  std::vector<Formula> scaled;
  for (int k = 0; k < (problem.components == 1 ? region.diffusion_entries : 1); ++k) {
    const Formula& formula = problem.formulas[first + k];
    const std::optional<double> value = formula.constant();
    if (!value || (k == 0 && *value <= 0)) return std::nullopt;
    scaled.emplace_back(factor * *value, formula.place());
  }
  first = static_cast<Index>(problem.formulas.size());
  problem.formulas.insert(problem.formulas.end(), scaled.begin(), scaled.end());
  return region;
}

}  // namespace

std::vector<Index> soften_blocks(const MeshMetadata& mesh, const std::vector<FacetData>& facets,
                                 std::vector<RegionData>& regions, BoundProblem& problem) {
  const BlockGraph graph(mesh, facets, regions, problem);
  const std::vector<double>& stiffnesses = graph.stiffnesses;
  const double softest = *std::min_element(stiffnesses.begin(), stiffnesses.end());
  if (softest == 0) return {};  // Sampling will refuse it.
  const std::vector<double> anchors = graph.anchors();
  // A weak Robin term or reaction is no reason to soften, since all the loads are then the block's.
  std::vector<double> contrasts;
  for (std::size_t b = 0; b < anchors.size(); ++b)
    contrasts.push_back(stiffnesses[b] / std::max(anchors[b], softest));
  const std::vector<double> factors = softening_factors(mesh, contrasts);

  std::vector<Index> block_regions;
  for (std::size_t b = 0; b < anchors.size(); ++b) {
    double stiffness = stiffnesses[b];
    block_regions.push_back(mesh.blocks[b].region);
    if (const auto softened = factors[b] < 1
                                  ? scaled_region(regions[block_regions[b]], factors[b], problem)
                                  : std::nullopt) {
      block_regions[b] = static_cast<Index>(regions.size());
      regions.push_back(*softened);
      stiffness *= factors[b];
      problem.least_softened = std::min(problem.least_softened, stiffness);
    }
    problem.floating_contrast =
        std::max(problem.floating_contrast, stiffness / (anchors[b] > 0 ? anchors[b] : softest));
  }
  if (!is_finite(problem.least_softened)) return {};
  problem.notices.push_back(fmt::format(
      "{}: a part that only much softer material holds counts as {}: its contrast is lowered to "
      "{:g}, which double precision can resolve",
      problem.place, problem.components == 1 ? "a perfect conductor" : "rigid", softened_contrast));
  return block_regions;
}

}  // namespace coppice::detail
