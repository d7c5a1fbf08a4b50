// Parts that were meshed apart. Two probes stand just inside and just outside each boundary facet,
// and neither should lie in any other cell.
#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/input/detail/coarse_topology.hpp>
#include <coppice/mesh/input/simplex.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

// Their distance from the facet, over the height of its cell.
constexpr double probe_distance = 1e-4;

template <int D>
struct FacetProbe {
  Point<D> centre;  // Of the facet.
  Point<D> step;    // Inwards.
  Index slot;
  Index touched = none;  // The cell that the outer probe is in.
  bool is_covered = false;
};

// A k-d tree with no links: the middle of a range divides it, along the axis that `axes_` has
// there.
template <int D>
class ProbeTree {
 public:
  explicit ProbeTree(std::vector<FacetProbe<D>>& probes) : probes_(probes), axes_(probes.size()) {
    build(0, probes.size());
  }

  template <class Visit>
  void for_box(const Point<D>& low, const Point<D>& high, const Visit& visit) const {
    search(0, probes_.size(), low, high, visit);
  }

 private:
  void build(std::size_t begin, std::size_t end) {
    if (end - begin < 2) return;
    const auto first = probes_.begin() + begin;
    const auto last = probes_.begin() + end;
    const auto along = [](int d) {
      return [d](const auto& a, const auto& b) { return a.centre[d] < b.centre[d]; };
    };
    const std::size_t middle = (begin + end) / 2;
    double widest = 0;
    for (int d = 0; d < D; ++d) {
      const auto [least, most] = std::minmax_element(first, last, along(d));
      if (most->centre[d] - least->centre[d] <= widest) continue;
      widest = most->centre[d] - least->centre[d];
      axes_[middle] = d;
    }
    std::nth_element(first, probes_.begin() + middle, last, along(axes_[middle]));
    build(begin, middle);
    build(middle + 1, end);
  }

  template <class Visit>
  void search(std::size_t begin, std::size_t end, const Point<D>& low, const Point<D>& high,
              const Visit& visit) const {
    while (begin < end) {
      const std::size_t middle = (begin + end) / 2;
      const int d = axes_[middle];
      const double cut = probes_[middle].centre[d];
      if (low[d] <= cut && cut <= high[d]) {
        visit(probes_[middle]);
        search(begin, middle, low, high, visit);
      }
      if (cut <= high[d]) {
        begin = middle + 1;
      } else {
        end = middle;
      }
    }
  }

  std::vector<FacetProbe<D>>& probes_;
  std::vector<std::uint8_t> axes_;
};

template <int D>
void mark_probes_in(const CoarseMesh& mesh, Index cell, const ProbeTree<D>& tree) {
  const Corners<D> x = coarse_corners<D>(mesh, cell);
  const Shape<D> shape(x);
  const auto holds = [&](const Point<D>& p) {
    for (int k = 0; k <= D; ++k) {
      const double share = dot(p - x[next_corner<D>(k, 1)], shape.normals[k]) / shape.determinant;
      if (share < -1e-6 * probe_distance) return false;
    }
    return true;
  };
  Point<D> low = x[0];
  Point<D> high = x[0];
  for (int d = 0; d < D; ++d) {
    for (int k = 1; k <= D; ++k) {
      low[d] = std::min(low[d], x[k][d]);
      high[d] = std::max(high[d], x[k][d]);
    }
  }
  const Point<D> margin = 0.01 * (high - low);
  tree.for_box(low - margin, high + margin, [&](FacetProbe<D>& probe) {
    if (probe.slot / (D + 1) == cell) return;
    if (holds(probe.centre - probe.step)) probe.touched = cell;
    if (holds(probe.centre + probe.step)) probe.is_covered = true;
  });
}

// Only another piece can lie wholly inside one, so a lone piece needs only its outer cells.
template <int D>
std::vector<FacetProbe<D>> probe_boundary(const CoarseMesh& mesh,
                                          const std::vector<Index>& across) {
  std::vector<FacetProbe<D>> probes;
  std::vector<bool> is_suspect(mesh.cell_count(), mesh.pieces.size() > 1);
  for (Index slot = 0; slot < static_cast<Index>(across.size()); ++slot) {
    if (across[slot] != none) continue;
    const Corners<D> x = coarse_corners<D>(mesh, slot / (D + 1));
    const int apex = slot % (D + 1);
    Point<D> centre{};
    for (int k = 1; k <= D; ++k) centre = centre + (1.0 / D) * x[next_corner<D>(apex, k)];
    probes.push_back({centre, probe_distance * (x[apex] - centre), slot});
    is_suspect[slot / (D + 1)] = true;
  }
  const ProbeTree<D> tree(probes);
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (is_suspect[cell]) mark_probes_in(mesh, cell, tree);
  }
  return probes;
}

// A slit is meant if it has a tag. A cut between two pieces must have a tag of its own, since one
// tag may well be on all surfaces.
template <int D>
void warn_of_contacts(CoarseMesh& mesh, const std::vector<Index>& across) {
  const std::vector<FacetProbe<D>> probes = probe_boundary<D>(mesh, across);
  std::set<int> open_tags;
  const auto tags_of = [&](const FacetProbe<D>& probe) -> const std::vector<int>& {
    return mesh.facet_classes[mesh.cell_facet_classes[probe.slot]].tags;
  };
  for (const FacetProbe<D>& probe : probes) {
    if (probe.touched == none) open_tags.insert(tags_of(probe).begin(), tags_of(probe).end());
  }
  const auto is_cut = [&](const FacetProbe<D>& probe) {
    return mesh.cell_piece[probe.touched] != mesh.cell_piece[probe.slot / (D + 1)];
  };
  std::set<Index> meant;  // Cells at a side that has such a tag.
  for (const FacetProbe<D>& probe : probes) {
    if (probe.touched == none) continue;
    for (const int tag : tags_of(probe)) {
      if (!is_cut(probe) || open_tags.count(tag) == 0) meant.insert(probe.slot / (D + 1));
    }
  }
  const auto overlap = std::find_if(probes.begin(), probes.end(),
                                    [](const auto& probe) { return probe.is_covered; });
  const auto contact = std::find_if(probes.begin(), probes.end(), [&](const auto& probe) {
    return probe.touched != none && meant.count(probe.slot / (D + 1)) == 0 &&
           meant.count(probe.touched) == 0;
  });
  if (overlap == probes.end() && contact == probes.end()) return;
  const bool overlaps = overlap != probes.end();
  mesh.warnings.push_back(
      {overlaps ? "overlap" : "contact",
       fmt::format(
           "{}: parts of the mesh {} at {} without sharing nodes, so nothing passes between "
           "them; join them, as with 'Coherence;' or BooleanFragments in Gmsh{}",
           mesh.source, overlaps ? "overlap" : "touch",
           describe_point((overlaps ? overlap : contact)->centre.values, D),
           overlaps ? "" : ". If a slit is meant, give it a physical group of its own")});
}

}  // namespace

void check_contacts(CoarseMesh& mesh, const std::vector<Index>& across) {
  mesh.dimension == 2 ? warn_of_contacts<2>(mesh, across) : warn_of_contacts<3>(mesh, across);
}

}  // namespace coppice::detail
