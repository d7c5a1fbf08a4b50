#include <coppice/solvers/flow/detail/limiter.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/borders.hpp>
#include <coppice/solvers/flow/detail/packed.hpp>

namespace coppice::detail {
namespace {

constexpr const char* limiter_label = "coppice::solvers::plan_limiter";

enum Place : std::uint8_t { inner, border, beyond };

template <int D>
Array<std::uint8_t> places_of(const Cells<D>& cells) {
  auto places = tabulate<std::uint8_t>(
      limiter_label, cells.vertex_count(),
      KOKKOS_LAMBDA(Index v) { return v < cells.owned_vertices ? inner : beyond; });
  const Index ghosts = cells.cell_count() - cells.owned_cells;
  for_each(
      limiter_label, ghosts * (D + 1), KOKKOS_LAMBDA(Index i) {
        const Index v = cells.vertices(cells.owned_cells + i / (D + 1))[i % (D + 1)];
        for (Index e = cells.stars.begin(v); e < cells.stars.end(v); ++e) {
          if (cells.stars.entries(e).cell() < cells.owned_cells) places(v) = border;
        }
      });
  return places;
}

Array<Index> vertices_in(const Array<std::uint8_t>& places, Place place) {
  return select(
      limiter_label, length(places), KOKKOS_LAMBDA(Index v) { return places(v) == place; });
}

// For each cell, a bit for each of its facets that is on the boundary.
template <int D>
Array<std::uint8_t> outer_sides_of(const LeafMesh<D>& mesh) {
  const Array<std::uint8_t> is_outer = outer_classes(*mesh.forest.metadata());
  const Cells<D> cells = mesh.cells;
  return tabulate<std::uint8_t>(
      limiter_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        unsigned sides = 0;
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          if (kind != none && is_outer(kind) != 0) sides |= 1U << facet;
        }
        return sides;
      });
}

template <int D>
Ragged<Incidence> outer_facets_of(const Cells<D>& cells, const Array<std::uint8_t>& outer_sides) {
  const auto is_touched = filled<std::uint8_t>(limiter_label, cells.vertex_count(), 0);
  for_each(
      limiter_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D && outer_sides(cell) != 0; ++k)
          is_touched(cells.vertices(cell)[k]) = 1;
      });
  return build_rows<Incidence>(
      limiter_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v, Emitter<Incidence> & emit) {
        for (Index e = cells.stars.begin(v); is_touched(v) != 0 && e < cells.stars.end(v); ++e) {
          const Incidence here = cells.stars.entries(e);
          for (unsigned sides = outer_sides(here.cell()) & ~(1U << here.corner()); sides != 0;
               sides &= sides - 1) {
            emit(Incidence::of(here.cell(), lowest_bit(sides)));
          }
        }
      });
}

// The length of the diagonal of the box around the coarse mesh.
double width_of(const MeshMetadata& mesh) {
  double square = 0;
  for (int d = 0; d < mesh.dimension; ++d) {
    const double side = mesh.highest[d] - mesh.lowest[d];
    square += side * side;
  }
  return std::sqrt(square);
}

template <int D>
Array<double> slack_of(const LeafMesh<D>& mesh) {
  const Cells<D> cells = mesh.cells;
  const double unit = std::pow(width_of(*mesh.forest.metadata()), -D);
  return tabulate<double>(
      limiter_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const Shape<D> shape(cells.corners(cells.stars.entries(cells.stars.begin(v)).cell()));
        const double root = math::sqrt(unit * math::fabs(shape.determinant));
        return D == 2 ? root * math::sqrt(root) : root;
      });
}

template <int D>
struct Neighbourhoods {
  Ragged<Incidence> stars;
  Ragged<Incidence> outer_facets;
  Array<double> slack;
  Array<State<D>> nodes;
  Array<State<D>> means;
  Array<std::uint8_t> classes;  // Only the nodes of one are at hand, if these are given.
  int own;
  double leeway;  // What a range is widened by, as a share of itself.
};

// Whether no state in the range has less than the least share of another's density or pressure.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION bool is_narrow(const State<D>& low, const State<D>& high) {
  State<D> coldest = low;
  for (int d = 1; d <= D; ++d) coldest[d] = max(high[d], -low[d]);
  return min(low[0] - least_share * high[0],
             dense_heat<D>(coldest) - least_share * low[0] * high[D + 1]) > 0;
}

template <int D>
void find_ranges(const Array<Index>& vertices, const Neighbourhoods<D>& around,
                 const Array<typename Limiter<D>::Range>& ranges,
                 const Array<std::uint8_t>& is_safe) {
  for_each(
      "coppice::solvers::limiter_ranges", length(vertices), KOKKOS_LAMBDA(Index i) {
        const Index v = vertices(i);
        const auto mean = [&](const Ragged<Incidence>& list, Index e) {
          return Packed<D>::of(around.means(list.entries(e).cell()));
        };
        const Index begin = around.stars.begin(v);
        const State<D>& typical = around.means(around.stars.entries(begin).cell());
        prefetch_items<D == 2 ? 2 : 6>(&typical + 128);
        Packed<D> low = Packed<D>::of(typical);
        Packed<D> high = low;
        const auto include = [&](const Packed<D>& state) {
          low = least(low, state);
          high = greatest(high, state);
        };
        for (Index e = begin + 1, end = around.stars.end(v); e < end; ++e) {
          include(mean(around.stars, e));
        }
        for (Index e = around.outer_facets.begin(v); e < around.outer_facets.end(v); ++e) {
          const Incidence apex = around.outer_facets.entries(e);
          if (around.own != none && around.classes(apex.cell()) != around.own) continue;
          include((1 + 1.0 / D) * mean(around.outer_facets, e) -
                  (1.0 / D) * Packed<D>::of(around.nodes(apex.cell() * (D + 1) + apex.corner())));
        }
        State<D> scale = typical;
        for (int d = 1; d <= D; ++d) scale[d] = math::sqrt(typical[0] * typical[D + 1]);
        Packed<D> margin = around.slack(v) * Packed<D>::of(scale);
        if (around.leeway > 0) margin = margin + around.leeway * (high - low);
        (low - margin).store(ranges(v).low);
        (high + margin).store(ranges(v).high);
        is_safe(v) = static_cast<std::uint8_t>(is_narrow<D>(ranges(v).low, ranges(v).high));
      });
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION void keep_in_ranges(State<D>* nodes, const State<D>& centre,
                                                const Simplex<D>& vertices,
                                                const typename Limiter<D>::Range* ranges,
                                                State<D>* frozen) {
  const auto room = [&](int k) {
    const Packed<D> node = Packed<D>::of(nodes[k]);
    return least(node - Packed<D>::of(ranges[vertices[k]].low),
                 Packed<D>::of(ranges[vertices[k]].high) - node);
  };
  Packed<D> tightest = room(0);
  for (int k = 1; k <= D; ++k) tightest = least(tightest, room(k));
  if (!any_negative(tightest) && frozen == nullptr) return;

  // The share of each component's slope that must go.
  const Packed<D> mean = Packed<D>::of(centre);
  Packed<D> excess{};
  for (int k = 0; k <= D; ++k) {
    excess = each([](auto most, auto free,
                     auto rise) { return free < 0 ? max(most, -free / max(rise, -rise)) : most; },
                  excess, room(k), Packed<D>::of(nodes[k]) - mean);
  }
  if (frozen != nullptr) {
    excess = greatest(excess, Packed<D>::of(*frozen));
    excess.store(*frozen);
  }
  for (int k = 0; k <= D; ++k) {
    each([](auto node, auto share, auto middle) { return node - share * (node - middle); },
         Packed<D>::of(nodes[k]), excess, mean)
        .store(nodes[k]);
  }
}

// For each vertex, a bit for the class of each cell there.
Array<std::uint8_t> classes_at(const Ragged<Incidence>& stars, const Array<std::uint8_t>& classes) {
  return tabulate<std::uint8_t>(
      limiter_label, length(stars.offsets) - 1, KOKKOS_LAMBDA(Index v) {
        unsigned bits = 0;
        for (Index e = stars.begin(v); e < stars.end(v); ++e)
          bits |= 1U << classes(stars.entries(e).cell());
        return bits;
      });
}

Array<Index> vertices_of_class(const Array<Index>& vertices, const Array<std::uint8_t>& bits,
                               int own) {
  return filter(
      limiter_label, vertices, KOKKOS_LAMBDA(Index v) { return (bits(v) >> own & 1U) != 0; });
}

Halo halo_of_class(const Halo& halo, int width, const Array<std::uint8_t>& classes, int own) {
  const Array<Index> targets = halo.targets();
  return halo.only(tabulate<std::uint8_t>(
      limiter_label, length(targets),
      KOKKOS_LAMBDA(Index i) { return classes(targets(i) / width) == own; }));
}

}  // namespace

template <int D>
Limiter<D>::Limiter(const LeafMesh<D>& mesh) : Limiter(mesh, outer_sides_of(mesh)) {}

template <int D>
Limiter<D>::Limiter(const LeafMesh<D>& mesh, const Array<std::uint8_t>& outer_sides)
    : cells_(mesh.cells),
      mean_halo_(mesh.cell_halo()),
      node_halo_(
          mean_halo_.only(gather(limiter_label, outer_sides, mean_halo_.targets())).widened(D + 1)),
      outer_facets_(outer_facets_of(cells_, outer_sides)),
      slack_(slack_of(mesh)),
      ranges_(allocate<Range>("coppice::solvers::limiter_ranges", cells_.vertex_count())),
      is_safe_(allocate<std::uint8_t>("coppice::solvers::limiter_ranges", cells_.vertex_count())) {
  const Array<std::uint8_t> places = places_of(cells_);
  inner_ = vertices_in(places, inner);
  border_ = vertices_in(places, border);
}

template <int D>
std::vector<Limiter<D>> Limiter<D>::of_classes(const Array<std::uint8_t>& classes,
                                               const std::vector<Array<Index>>& members) const {
  const Array<std::uint8_t> bits = classes_at(cells_.stars, classes);
  std::vector<Limiter> all(members.size(), *this);
  for (int own = 0; own < static_cast<int>(members.size()); ++own) {
    Limiter& one = all[own];
    one.mean_halo_ = halo_of_class(mean_halo_, 1, classes, own);
    one.node_halo_ = halo_of_class(node_halo_, D + 1, classes, own);
    one.inner_ = vertices_of_class(inner_, bits, own);
    one.border_ = vertices_of_class(border_, bits, own);
    one.classes_ = classes;
    one.members_ = members[own];
    one.own_ = own;
  }
  return all;
}

template <int D>
void Limiter<D>::apply(const Array<State<D>>& nodes, const Array<State<D>>& means) const {
  const Neighbourhoods<D> around{cells_.stars, outer_facets_, slack_, nodes,
                                 means,        classes_,      own_,   leeway_};
  mean_halo_.start(means);
  node_halo_.start(nodes);
  find_ranges(inner_, around, ranges_, is_safe_);
  mean_halo_.finish(means);
  node_halo_.finish(nodes);
  find_ranges(border_, around, ranges_, is_safe_);

  const Array<Simplex<D>> vertices = cells_.vertices;
  const Array<Range> ranges = ranges_;
  const Array<std::uint8_t> is_safe = is_safe_;
  const Array<Index> members = members_;
  const Array<State<D>> shares = shares_;
  for_each(
      "coppice::solvers::limit", own_ == none ? cells_.owned_cells : length(members),
      KOKKOS_LAMBDA(Index i) {
        const Index cell = length(members) > 0 ? members(i) : i;
        prefetch_items<D + 1>(nodes.data() +
                              (length(members) > 0 ? ahead(members, i) : i + 16) * (D + 1));
        keep_in_ranges<D>(&nodes(cell * (D + 1)), means(cell), vertices(cell), ranges.data(),
                          length(shares) > 0 ? &shares(cell) : nullptr);
        int safe = 1;
        for (int k = 0; k <= D; ++k) safe &= is_safe(vertices(cell)[k]);
        if (safe == 0) keep_positive<D>(&nodes(cell * (D + 1)), means(cell));
      });
}

template class Limiter<2>;
template class Limiter<3>;

}  // namespace coppice::detail
