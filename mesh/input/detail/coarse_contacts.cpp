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
  Index cell;       // Its global number.
};

// What a probe has met. Of several cells that the outer one is in, the last counts.
struct Meeting {
  Index touched = none;
  Index piece = none;  // Of that cell.
  bool is_covered = false;

  void add(const Meeting& other) {
    is_covered = is_covered || other.is_covered;
    if (other.touched > touched) *this = {other.touched, other.piece, is_covered};
  }
};

template <int D>
struct ProbePlace {
  Point<D> centre;
  Index probe;
};

// A k-d tree with no links: the middle of a range divides it, along the axis that `axes_` has
// there.
template <int D>
class ProbeTree {
 public:
  explicit ProbeTree(const std::vector<FacetProbe<D>>& probes) : axes_(probes.size()) {
    for (const FacetProbe<D>& probe : probes)
      probes_.push_back({probe.centre, static_cast<Index>(probes_.size())});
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
        visit(probes_[middle].probe);
        search(begin, middle, low, high, visit);
      }
      if (cut <= high[d]) {
        begin = middle + 1;
      } else {
        end = middle;
      }
    }
  }

  std::vector<ProbePlace<D>> probes_;
  std::vector<std::uint8_t> axes_;
};

// A box that holds the centre of any probe that the cell holds.
template <int D>
struct Reach {
  Point<D> low;
  Point<D> high;

  static Reach of(const Corners<D>& x) {
    Reach box{x[0], x[0]};
    for (int k = 1; k <= D; ++k) box.widen({x[k], x[k]});
    const Point<D> margin = 0.01 * (box.high - box.low);
    return {box.low - margin, box.high + margin};
  }

  void widen(const Reach& other) {
    for (int d = 0; d < D; ++d) {
      low[d] = std::min(low[d], other.low[d]);
      high[d] = std::max(high[d], other.high[d]);
    }
  }

  [[nodiscard]] bool meets(const Reach& other) const {
    for (int d = 0; d < D; ++d) {
      if (high[d] < other.low[d] || other.high[d] < low[d]) return false;
    }
    return true;
  }
};

template <int D>
std::vector<Meeting> meet(const MeshShare& mesh, const std::vector<Index>& cells,
                          const std::vector<FacetProbe<D>>& probes) {
  const ProbeTree<D> tree(probes);
  std::vector<Meeting> meetings(probes.size());
  for (const Index cell : cells) {
    const Corners<D> x = coarse_corners<D>(mesh, cell);
    const Shape<D> shape(x);
    const auto holds = [&](const Point<D>& p) {
      for (int k = 0; k <= D; ++k) {
        const double share = dot(p - x[next_corner<D>(k, 1)], shape.normals[k]) / shape.determinant;
        if (share < -1e-6 * probe_distance) return false;
      }
      return true;
    };
    const auto reach = Reach<D>::of(x);
    tree.for_box(reach.low, reach.high, [&](Index i) {
      const FacetProbe<D>& probe = probes[i];
      if (probe.cell == mesh.cell_number(cell) || !reach.meets({probe.centre, probe.centre}))
        return;
      meetings[i].add({holds(probe.centre - probe.step) ? mesh.cell_number(cell) : none,
                       mesh.cell_piece[cell], holds(probe.centre + probe.step)});
    });
  }
  return meetings;
}

// Takes each probe to the ranks whose suspect cells may hold it.
template <int D>
HostPost post_probes(const HostRanks& ranks, const MeshShare& mesh, const std::vector<Index>& cells,
                     const std::vector<FacetProbe<D>>& probes) {
  Reach<D> own{};
  for (int d = 0; d < D; ++d) own.high[d] = -(own.low[d] = HUGE_VAL);
  for (const Index cell : cells) own.widen(Reach<D>::of(coarse_corners<D>(mesh, cell)));
  const std::vector<Reach<D>> boxes = ranks.all_gather(std::vector{own});
  std::vector<Address> deliveries;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    for (Index i = 0; own.meets(boxes[rank]) && i < static_cast<Index>(probes.size()); ++i) {
      if (boxes[rank].meets({probes[i].centre, probes[i].centre})) deliveries.push_back({rank, i});
    }
  }
  return {ranks, deliveries};
}

// The probes of the owned cells.
template <int D>
class BoundaryProbes {
 public:
  // Only another piece can lie wholly inside one, so a lone piece needs only its outer cells.
  BoundaryProbes(const HostRanks& ranks, const MeshShare& mesh, const std::vector<Index>& across)
      : ranks_(ranks), mesh_(mesh) {
    std::vector<Index> suspects;
    for (Index cell = mesh.first_owned; cell < mesh.end_owned; ++cell) {
      const std::size_t before = slots_.size();
      for (int apex = 0; apex <= D; ++apex) {
        if (across[cell * (D + 1) + apex] == none) add_probe(cell, apex);
      }
      if (mesh.pieces.size() > 1 || slots_.size() > before) suspects.push_back(cell);
    }
    post_ = post_probes(ranks, mesh, suspects, probes_);
    found_here_ = meet(mesh, suspects, post_.send(probes_));
    meetings_.resize(probes_.size());
    post_.reply(found_here_, [&](Index i, const Meeting& found) { meetings_[i].add(found); });
  }

  [[nodiscard]] std::optional<Point<D>> overlap() const {
    return first_where([&](std::size_t i) { return meetings_[i].is_covered; });
  }

  [[nodiscard]] std::optional<Point<D>> contact() const {
    const std::set<Index> meant = meant_cells();
    std::vector<std::uint8_t> is_meant(probes_.size());
    std::vector<Index> answers;  // The touched cell, if it is meant.
    answers.reserve(found_here_.size());
    for (const Meeting& found : found_here_)
      answers.push_back(meant.count(found.touched) > 0 ? found.touched : none);
    post_.reply(answers, [&](Index i, Index cell) {
      if (cell == meetings_[i].touched) is_meant[i] = 1;
    });
    return first_where([&](std::size_t i) {
      return meetings_[i].touched != none && is_meant[i] == 0 && meant.count(probes_[i].cell) == 0;
    });
  }

 private:
  void add_probe(Index cell, int apex) {
    const Corners<D> x = coarse_corners<D>(mesh_, cell);
    Point<D> centre{};
    for (int k = 1; k <= D; ++k) centre = centre + (1.0 / D) * x[next_corner<D>(apex, k)];
    probes_.push_back({centre, probe_distance * (x[apex] - centre), mesh_.cell_number(cell)});
    slots_.push_back(cell * (D + 1) + apex);
  }

  // A slit is meant if it has a tag. A cut between two pieces must have a tag of its own, since one
  // tag may well be on all surfaces. Returns the cells at a side that has such a tag.
  [[nodiscard]] std::set<Index> meant_cells() const {
    std::vector<int> is_open(mesh_.facet_classes.size());
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      if (meetings_[i].touched == none) is_open[mesh_.cell_facet_classes[slots_[i]]] = 1;
    }
    ranks_.reduce(is_open, MPI_MAX);
    std::set<int> open_tags;
    for (std::size_t kind = 0; kind < is_open.size(); ++kind) {
      const std::vector<int>& tags = mesh_.facet_classes[kind].tags;
      if (is_open[kind] != 0) open_tags.insert(tags.begin(), tags.end());
    }
    std::set<Index> meant;
    for (std::size_t i = 0; i < slots_.size(); ++i) {
      if (meetings_[i].touched == none) continue;
      const bool is_cut = meetings_[i].piece != mesh_.cell_piece[slots_[i] / (D + 1)];
      for (const int tag : mesh_.facet_classes[mesh_.cell_facet_classes[slots_[i]]].tags) {
        if (!is_cut || open_tags.count(tag) == 0) meant.insert(probes_[i].cell);
      }
    }
    return meant;
  }

  // The centre of the first such probe of any rank.
  template <class Test>
  [[nodiscard]] std::optional<Point<D>> first_where(const Test& test) const {
    std::vector<Point<D>> found;
    for (std::size_t i = 0; i < probes_.size() && found.empty(); ++i) {
      if (test(i)) found.push_back(probes_[i].centre);
    }
    found = ranks_.all_gather(found);
    return found.empty() ? std::nullopt : std::optional(found[0]);
  }

  const HostRanks& ranks_;
  const MeshShare& mesh_;
  std::vector<FacetProbe<D>> probes_;
  std::vector<Index> slots_;
  std::vector<Meeting> meetings_;
  HostPost post_;
  std::vector<Meeting> found_here_;  // For the probes that have come by that.
};

template <int D>
void warn_of_contacts(const HostRanks& ranks, const std::vector<Index>& across, MeshShare& mesh) {
  const BoundaryProbes<D> probes(ranks, mesh, across);
  const auto overlap = probes.overlap();
  const auto place = overlap ? overlap : probes.contact();
  if (!place) return;
  mesh.warnings.push_back(
      {overlap ? "overlap" : "contact",
       fmt::format(
           "{}: parts of the mesh {} at {} without sharing nodes, so nothing passes between "
           "them; join them, as with 'Coherence;' or BooleanFragments in Gmsh{}",
           mesh.source, overlap ? "overlap" : "touch", describe_point(place->values, D),
           overlap ? "" : ". If a slit is meant, give it a physical group of its own")});
}

}  // namespace

void check_contacts(const HostRanks& ranks, const std::vector<Index>& across, MeshShare& mesh) {
  (mesh.dimension == 2 ? warn_of_contacts<2> : warn_of_contacts<3>)(ranks, across, mesh);
}

}  // namespace coppice::detail
