#include <coppice/mesh/generate/fitting.hpp>

#include <coppice/kernels/formula/formula_table.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/forest/vertex_names.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* fitting_label = "coppice::mesh::fit_to_surface";

// A vertex moves to the surface if that crosses an edge within this share of its shortest one.
constexpr double warp_reach = 0.42;
// Mean ratios. No move may leave a cell below the first. A cell that has all its corners on the
// surface is dropped below the second.
constexpr double least_warped_quality = 0.3;
constexpr double least_surface_quality = 0.45;

template <int D>
struct Domain {
  FormulaTable formula;
  Point<D> low;
  Point<D> high;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double at(const Point<D>& p) const {
    return formula.evaluate(0, p);
  }

  // A bit for each side of the box that the point is on.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION unsigned sides(const Point<D>& p) const {
    unsigned bits = 0;
    for (int d = 0; d < D; ++d)
      bits |= (p[d] == low[d] ? 1U : p[d] == high[d] ? 2U : 0U) << (2 * d);
    return bits;
  }

  // The share of the way from a point inside to one outside at which the formula changes sign. The
  // Illinois method finds it, and every third step halves the bracket in case the formula jumps.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION double crossing(const Point<D>& from, double first,
                                                       const Point<D>& to, double last) const {
    double ends[2] = {0, 1};
    double values[2] = {first, last};
    double share = 0.5;
    for (int step = 0, moved = none; step < 120 && ends[1] - ends[0] > 1e-12; ++step) {
      const double secant = (ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0]);
      share = step % 3 != 2 && secant >= ends[0] && secant <= ends[1] ? secant
                                                                      : (ends[0] + ends[1]) / 2;
      const double value = at(from + share * (to - from));
      if (math::fabs(value) <= 1e-13 * min(-first, last)) break;
      const int end = value < 0 ? 0 : 1;
      if (end == moved) values[1 - end] /= 2;
      ends[moved = end] = share;
      values[end] = value;
    }
    return share;
  }
};

// The vertices, ghosts included. The value is 0 on the surface.
template <int D>
struct Warped {
  Array<Point<D>> points;
  Array<double> values;
};

// The nearest crossing of an edge at each vertex if that is within reach, or else the vertex
// itself. A vertex stays on the sides of the box, unless it and all its neighbours there are
// outside.
template <int D>
Array<Point<D>> warp_targets(const LeafMesh<D>& mesh, const Domain<D>& domain,
                             const Array<double>& values) {
  const Cells<D> cells = mesh.cells;
  auto targets = tabulate<Point<D>>(
      fitting_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const Point<D> p = cells.points(v);
        const auto for_neighbours = [&](const auto& visit) {
          for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
            const Incidence here = cells.stars.entries(i);
            for (int k = 1; k <= D; ++k)
              visit(cells.vertices(here.cell())[next_corner<D>(here.corner(), k)]);
          }
        };
        const auto is_cut = [&](Index w) {
          return values(v) < 0 ? values(w) > 0 : values(v) > 0 && values(w) < 0;
        };
        bool has_cut = false;
        if (v < cells.owned_vertices)
          for_neighbours([&](Index w) { has_cut = has_cut || is_cut(w); });
        if (!has_cut) return p;

        double nearest = HUGE_VAL;
        unsigned kept = values(v) < 0 ? ~0U : 0U;
        for_neighbours([&](Index w) {
          nearest = min(nearest, squared_distance(p, cells.points(w)));
          if (values(w) < 0) kept |= domain.sides(cells.points(w));
        });
        kept &= domain.sides(p);
        nearest *= warp_reach * warp_reach;
        Point<D> target = p;
        for_neighbours([&](Index w) {
          const Point<D> q = cells.points(w);
          if (!is_cut(w) || (domain.sides(q) & kept) != kept) return;
          // No crossing is nearer unless the formula has changed sign that far along the edge.
          const double reach = math::sqrt(nearest / squared_distance(p, q)) * (1 - 1e-9);
          const Point<D> end = p + reach * (q - p);
          const double value = domain.at(end);
          if (values(v) < 0 ? !(value > 0) : !(value < 0)) return;
          const double share = values(v) < 0 ? domain.crossing(p, values(v), end, value)
                                             : 1 - domain.crossing(end, value, p, values(v));
          target = p + share * (end - p);
          nearest = squared_distance(p, target);
          // The surface passes through the vertex, as far as round-off can tell.
          if (nearest == 0) target[0] = HUGE_VAL;
        });
        return target;
      });
  mesh.vertex_halo.update(targets);
  return targets;
}

// Where the moves spoil a cell that stays, the longest of them is taken back.
template <int D>
Warped<D> warp(const LeafMesh<D>& mesh, const Domain<D>& domain, const Array<double>& values) {
  const Cells<D> cells = mesh.cells;
  const Array<Point<D>> points = warp_targets(mesh, domain, values);
  const auto warped = tabulate<double>(
      fitting_label, length(points), KOKKOS_LAMBDA(Index v) {
        const bool has_moved = squared_distance(points(v), cells.points(v)) > 0;
        if (points(v)[0] == HUGE_VAL) points(v) = cells.points(v);
        return has_moved ? 0 : values(v);
      });
  const auto move_of = KOKKOS_LAMBDA(Index v) {
    return squared_distance(points(v), cells.points(v));
  };
  const Array<Index> moved = select(
      fitting_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) { return move_of(v) > 0; });
  for (;;) {
    const Array<Index> undone = filter(
        fitting_label, moved, KOKKOS_LAMBDA(Index v) {
          for (Index i = cells.stars.begin(v); move_of(v) > 0 && i < cells.stars.end(v); ++i) {
            const Index cell = cells.stars.entries(i).cell();
            bool stays = false;
            bool is_longest = true;
            for (int k = 0; k <= D; ++k) {
              stays = stays || warped(cells.vertices(cell)[k]) < 0;
              is_longest = is_longest && move_of(cells.vertices(cell)[k]) <= move_of(v);
            }
            if (!stays || !is_longest) continue;
            const Corners<D> x = cells.at_corners(points, cell);
            if ((Shape<D>(x).determinant > 0) != (Shape<D>(cells.corners(cell)).determinant > 0) ||
                mean_ratio<D>(x) < least_warped_quality) {
              return true;
            }
          }
          return false;
        });
    if (!mesh.comm().any(length(undone) > 0)) return {points, warped};
    for_each(
        fitting_label, length(undone), KOKKOS_LAMBDA(Index i) {
          points(undone(i)) = cells.points(undone(i));
          warped(undone(i)) = values(undone(i));
        });
    mesh.vertex_halo.update(points);
    mesh.vertex_halo.update(warped);
  }
}

template <int D>
constexpr int most_cuts = D == 2 ? 2 : 4;

// A crossing of the edge from a corner inside to one outside.
struct Cut {
  Index inside;
  Index outside;
  double share;
  std::uint64_t name;
};

template <int D>
struct Cutter {
  Domain<D> domain;
  Warped<D> vertices;
  Array<std::uint64_t> names;

  // In an order that all cells agree on. The shorter part of an edge goes first, which gives a
  // quadrilateral its shorter diagonal. Returns their number.
  KOKKOS_INLINE_FUNCTION int find_cuts(const Simplex<D>& cell, Cut* cuts) const {
    int count = 0;
    for (int pair = 0; pair < (D + 1) * (D + 1); ++pair) {
      const Index a = cell[pair / (D + 1)];
      const Index b = cell[pair % (D + 1)];
      if (!(vertices.values(a) < 0 && vertices.values(b) > 0)) continue;
      const double share = domain.crossing(vertices.points(a), vertices.values(a),
                                           vertices.points(b), vertices.values(b));
      // A vertex that could not move must not leave a cell of no measure.
      const Cut cut{a, b, min(max(share, 1e-3), 1 - 1e-3), mix(mix(names(a)) + names(b)) + 1};
      int k = count++;
      for (; k > 0 && (cut.share != cuts[k - 1].share ? cut.share < cuts[k - 1].share
                                                      : cut.name < cuts[k - 1].name);
           --k)
        cuts[k] = cuts[k - 1];
      cuts[k] = cut;
    }
    return count;
  }

  // The cell is split at each cut in turn, and the pieces with no corner inside are dropped. Cut k
  // is the point first + k. Returns the number of pieces, which is at most D.
  KOKKOS_INLINE_FUNCTION int split(const Simplex<D>& cell, const Cut* cuts, int count, Index first,
                                   Simplex<D>* pieces) const {
    int made = 1;
    pieces[0] = cell;
    for (int k = 0; k < count; ++k) {
      for (int i = 0, old = made; i < old; ++i) {
        if (!has_vertex<D>(pieces[i], cuts[k].inside) || !has_vertex<D>(pieces[i], cuts[k].outside))
          continue;
        Simplex<D> outer = pieces[i];
        bool stays = false;
        for (int j = 0; j <= D; ++j) {
          if (pieces[i][j] == cuts[k].outside) pieces[i][j] = first + k;
          if (outer[j] == cuts[k].inside) outer[j] = first + k;
          stays = stays || (outer[j] < length(names) && vertices.values(outer[j]) < 0);
        }
        if (stays) pieces[made++] = outer;
      }
    }
    return made;
  }
};

enum class Place : std::uint8_t { outside, inside, cut };

template <int D>
Array<Place> classify_cells(const Cells<D>& cells, const Domain<D>& domain,
                            const Warped<D>& vertices) {
  return tabulate<Place>(
      fitting_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        bool has_inside = false;
        bool has_outside = false;
        for (int k = 0; k <= D; ++k) {
          has_inside = has_inside || vertices.values(cells.vertices(cell)[k]) < 0;
          has_outside = has_outside || vertices.values(cells.vertices(cell)[k]) > 0;
        }
        if (has_inside || has_outside)
          return !has_inside ? Place::outside : has_outside ? Place::cut : Place::inside;
        const Corners<D> x = cells.at_corners(vertices.points, cell);
        const bool stays =
            (Shape<D>(x).determinant > 0) == (Shape<D>(cells.corners(cell)).determinant > 0) &&
            mean_ratio<D>(x) >= least_surface_quality && domain.at(centroid<D>(x)) < 0;
        return stays ? Place::inside : Place::outside;
      });
}

Array<Index> cells_at(const Array<Place>& places, Place place) {
  return select(
      fitting_label, length(places), KOKKOS_LAMBDA(Index cell) { return places(cell) == place; });
}

template <int D>
struct FittedCells {
  Array<Point<D>> points;
  Array<std::uint64_t> names;
  Array<Simplex<D>> cells;
};

template <int D>
FittedCells<D> cut_cells(const Cells<D>& cells, const Cutter<D>& cutter) {
  const Array<Place> places = classify_cells(cells, cutter.domain, cutter.vertices);
  const Array<Index> crossed = cells_at(places, Place::cut);
  const Index old = cells.vertex_count();
  check_local_count(old + GlobalIndex{most_cuts<D>} * length(crossed), "points of the fitted mesh");
  const std::size_t count = old + most_cuts<D> * length(crossed);
  const auto points = extended(fitting_label, cutter.vertices.points, count);
  const auto names = extended(fitting_label, cutter.names, count);
  const auto pieces = allocate<Simplex<D>>(fitting_label, crossed.extent(0) * D);
  for_each(
      fitting_label, length(crossed), KOKKOS_LAMBDA(Index i) {
        const Simplex<D> cell = cells.vertices(crossed(i));
        const Index first = old + most_cuts<D> * i;
        Cut cuts[most_cuts<D>];
        const int found = cutter.find_cuts(cell, cuts);
        for (int k = 0; k < most_cuts<D>; ++k) {
          const Cut& cut = cuts[min(k, found - 1)];
          points(first + k) =
              points(cut.inside) + cut.share * (points(cut.outside) - points(cut.inside));
          names(first + k) = cut.name;
        }
        for (int k = cutter.split(cell, cuts, found, first, &pieces(i * D)); k < D; ++k)
          pieces(i * D + k)[0] = none;
      });
  return {
      points, names,
      joined(fitting_label, gather(fitting_label, cells.vertices, cells_at(places, Place::inside)),
             filter(
                 fitting_label, pieces,
                 KOKKOS_LAMBDA(const Simplex<D>& piece) { return piece[0] != none; }))};
}

// A row has the corners, and then the tag.
template <int D>
Array<Simplex<D>> side_facets(const Domain<D>& domain, const FittedCells<D>& mesh) {
  const auto sides = tabulate<std::uint8_t>(
      fitting_label, length(mesh.points),
      KOKKOS_LAMBDA(Index v) { return domain.sides(mesh.points(v)); });
  return build_rows<Simplex<D>>(
             fitting_label, length(mesh.cells),
             KOKKOS_LAMBDA(Index cell, Emitter<Simplex<D>> & emit) {
               for (int facet = 0; facet <= D; ++facet) {
                 Simplex<D> row;
                 unsigned shared = ~0U;
                 for (int k = 0; k < D; ++k)
                   shared &= sides(row[k] = mesh.cells(cell)[next_corner<D>(facet, k + 1)]);
                 if (shared == 0) continue;
                 row[D] = 1 + lowest_bit(shared);
                 emit(row);
               }
             })
      .entries;
}

template <int D>
MeshSlice slice_of(const Domain<D>& domain, const FittedCells<D>& mesh) {
  MeshSlice slice;
  MeshInput& input = slice.input;
  input.dimension = D;
  const auto points = tabulate<Point<3>>(
      fitting_label, length(mesh.points),
      KOKKOS_LAMBDA(Index v) { return in_space(mesh.points(v)); });
  input.points.resize(points.extent(0));
  copy_to_host(input.points.data(), points.data(), points.extent(0) * sizeof(Point<3>));
  slice.point_numbers = to_host(converted<GlobalIndex>(fitting_label, mesh.names));
  input.cells.resize(mesh.cells.extent(0) * (D + 1));
  copy_to_host(input.cells.data(), mesh.cells.data(), input.cells.size() * sizeof(Index));
  for (const Simplex<D>& row : to_host(side_facets(domain, mesh))) {
    input.facets.insert(input.facets.end(), row.values, row.values + D);
    input.facet_tags.push_back(row[D]);
  }
  return slice;
}

}  // namespace

template <int D>
MeshSlice fit_to_surface(const LeafMesh<D>& mesh, const MeshRecipe& recipe) {
  const std::vector<Formula> formulas = {recipe.inside.value_or(-1)};
  Domain<D> domain{FormulaTable(formulas), {}, {}};
  for (int d = 0; d < D; ++d) {
    domain.low[d] = recipe.low(d);
    domain.high[d] = recipe.high(d);
  }
  const Array<Point<D>> points = mesh.cells.points;
  const ValueChecks checks;
  const auto values = tabulate<double>(
      fitting_label, length(points),
      KOKKOS_LAMBDA(Index v) { return checks.checked(domain.at(points(v)), 0, points(v)); });
  checks.raise(mesh.comm(), formulas, D);
  const Cutter<D> cutter{domain, warp(mesh, domain, values), vertex_names(mesh)};
  return slice_of(domain, cut_cells(mesh.cells, cutter));
}

DistributedMesh fitted_mesh(const Communicator& comm, MeshSlice slice, const MeshRecipe& recipe) {
  if (!comm.any(!slice.input.cells.empty())) {
    throw Error(fmt::format(
        "{}: the formula is not negative at any vertex, so the domain is empty; make it "
        "negative inside, or give a smaller size",
        recipe.inside.value_or(0).place()));
  }
  slice.input.source = recipe.source;
  MeshShare mesh = make_share(HostRanks(comm), std::move(slice), false);
  mesh.regions = {{1}};
  mesh.region_names = {{1, "domain"}};
  for (FacetClass& facets : mesh.facet_classes) {
    if (facets.tags.empty()) facets.tags = {recipe.surface_tag()};
    const int tag = facets.tags[0];
    mesh.boundary_names[tag] =
        tag == recipe.surface_tag()
            ? "surface"
            : fmt::format("{}{}", "xyz"[(tag - 1) / 2], tag % 2 == 1 ? "min" : "max");
  }
  return {comm, std::move(mesh)};
}

template MeshSlice fit_to_surface(const LeafMesh<2>&, const MeshRecipe&);
template MeshSlice fit_to_surface(const LeafMesh<3>&, const MeshRecipe&);

}  // namespace coppice::detail
