// The measure, the mean and the flux of each class of facets, curves and points.
//
// The flux through a facet with a natural condition is what that condition gives, by the rule of
// assembly. At Dirichlet values it is the reaction. So all add up to the sources, but for the
// residual that the solver has left.
#pragma once

#include <coppice/kernels/comm/binned_sums.hpp>
#include <coppice/solvers/elliptic/detail/entity_conditions.hpp>
#include <coppice/solvers/elliptic/detail/results/fields.hpp>

namespace coppice::detail {

template <int B>
struct BoundaryIntegrals {
  static constexpr int width = 2 + 2 * B;

  double measure;
  double noise;  ///< What round-off in u may add to the flux.
  Point<B> u;
  Point<B> flux;

  /// The place of a flux among all classes' numbers.
  KOKKOS_INLINE_FUNCTION static Index flux_bin(Index kind, int component) {
    return kind * width + 2 + B + component;
  }
};

/// A term of one of those numbers.
struct BoundaryTerm {
  Index bin;
  double value;
};

/// The facets, or else the point, or else the edges, that fix a component at a vertex.
template <int D>
struct Supports {
  Cells<D> cells;
  ProblemData problem;
  Ragged<TaggedIncidence> tagged;

  /// Calls visit(position in ProblemData::facets, measure) for each.
  template <class Visit>
  KOKKOS_INLINE_FUNCTION void for_each_at(Index v, int c, const Visit& visit) const {
    bool has_facets = false;
    for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
      const Incidence here = cells.stars.entries(i);
      for (int step = 1; step <= D; ++step) {
        const int facet = next_corner<D>(here.corner(), step);
        const Index kind = cells.facet_class(here.cell(), facet);
        if (kind == none || problem.facets(kind).dirichlet[c] == none) continue;
        has_facets = true;
        visit(kind, Shape<D>(cells.corners(here.cell())).facet_measure(facet));
      }
    }
    if (has_facets || length(tagged.entries) == 0) return;
    for (Index i = tagged.end(v); i-- > tagged.begin(v);) {
      const TaggedIncidence here = tagged.entries(i);
      if (problem.on_entities(here.kind).dirichlet[c] == none) continue;
      if (here.is_point()) return visit(problem.facet_classes + here.kind, 1.0);
      const Index w = cells.vertices(here.cell)[here.other];
      visit(problem.facet_classes + here.kind,
            math::sqrt(squared_distance(cells.points(v), cells.points(w))));
    }
  }

  /// Hands an amount to them, by their measures.
  template <int B>
  KOKKOS_INLINE_FUNCTION void share_out(Index v, int c, double amount,
                                        Emitter<BoundaryTerm>& emit) const {
    double total = 0;
    Index low = INT32_MAX;
    Index high = none;
    for_each_at(v, c, [&](Index kind, double measure) {
      total += measure;
      low = min(low, kind);
      high = max(high, kind);
    });
    if (low == high) return emit({BoundaryIntegrals<B>::flux_bin(low, c), amount});
    for_each_at(v, c, [&](Index kind, double measure) {
      emit({BoundaryIntegrals<B>::flux_bin(kind, c), amount * (measure / total)});
    });
  }
};

template <int D, int B, class Field>
struct BoundaryTerms {
  static constexpr const char* label = "coppice::solvers::boundary_integrals";
  using Integrals = BoundaryIntegrals<B>;

  Field field;
  Supports<D> supports;
  ValueChecks ignored;

  KOKKOS_INLINE_FUNCTION static void store(const Integrals& sums, Index kind, BoundaryTerm* terms) {
    const Index first = kind * Integrals::width;
    terms[0] = {first, sums.measure};
    terms[1] = {first + 1, sums.noise};
    for (int c = 0; c < B; ++c) {
      terms[2 + c] = {first + 2 + c, sums.u[c]};
      terms[2 + B + c] = {Integrals::flux_bin(kind, c), sums.flux[c]};
    }
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Integrals over_facet(Index cell, int facet) const {
    const ProblemData& problem = supports.problem;
    const FacetData& condition = problem.facets(field.cells.facet_class(cell, facet));
    const bool is_natural = condition.flux != none || condition.pressure != none;
    const CellMap<D> map = field.map(cell);
    Integrals sums{};
    double greatest = 0;
    field.for_facet_points(cell, facet, [&](const Barycentric<D>& at, double weight) {
      const Shape<D> shape = map.tangent(at);
      // An inner facet comes up from both sides.
      weight *= shape.facet_measure(facet) * (condition.on_boundary ? 1 : 0.5);
      const Point<B> u = field.value(cell, at);
      sums.measure += weight;
      sums.u = sums.u + weight * u;
      greatest = max(greatest, dot(u, u));
      if (!is_natural) return;
      const auto given =
          natural_data<D, B>(problem, condition, ignored, shape, facet, map.point(at));
      for (int c = 0; c < B; ++c)
        sums.flux[c] +=
            weight * ((condition.dirichlet[c] == none ? given.g[c] : 0) - given.c * u[c]);
    });
    if (!condition.has_dirichlet()) return sums;
    const Point<3> centre = in_space(centroid<D>(map.corners));
    const Law<D, B> law = Sampler<D, 1>(problem, ignored, &centre)
                              .template laws<B>(problem.material(field.cells, cell))[0];
    sums.noise = 0x1p-52 * math::sqrt(greatest) * law[B == 1 ? 0 : 1] * sums.measure *
                 sums.measure / Shape<D>(map.corners).measure();
    if (!is_finite(sums.noise)) sums.noise = 0;
    return sums;
  }

  /// The solution's own outward flux through a facet, times a corner's hat function.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Point<B> own_flux(Index cell, int facet,
                                                              int corner) const {
    Point<B> sum{};
    field.for_facet_points(cell, facet, [&](const Barycentric<D>& at, double weight) {
      const auto sample = FieldSample<D, B>::of(field, supports.problem, ignored, cell, at);
      const Flux<D, B> flux = flux_of<D, B>(sample.law, sample.gradient);
      weight *= at[corner] * (sample.tangent.determinant > 0 ? -1 : 1) / (D - 1);
      for (int c = 0; c < B; ++c) sum[c] += weight * dot(flux[c], sample.tangent.normals[facet]);
    });
    return sum;
  }

  [[nodiscard]] Array<BoundaryTerm> of_facets(const Array<Incidence>& facets) const {
    const BoundaryTerms self = *this;
    auto terms = allocate<BoundaryTerm>(label, facets.extent(0) * Integrals::width);
    for_each(
        label, length(facets), KOKKOS_LAMBDA(Index i) {
          const Index cell = facets(i).cell();
          const int facet = facets(i).corner();
          store(self.over_facet(cell, facet), self.field.cells.facet_class(cell, facet),
                &terms(i * Integrals::width));
        });
    return terms;
  }

  [[nodiscard]] Array<BoundaryTerm> of_entities() const {
    const BoundaryTerms self = *this;
    const Table rule = edge_rule(field.degree);
    const Array<TaggedIncidence> entities = filter(
        label, supports.tagged.entries, KOKKOS_LAMBDA(const TaggedIncidence& here) {
          return here.is_counted(self.field.cells.owned_cells);
        });
    auto terms = allocate<BoundaryTerm>(label, entities.extent(0) * Integrals::width);
    for_each(
        label, length(entities), KOKKOS_LAMBDA(Index i) {
          const TaggedIncidence here = entities(i);
          const ProblemData& problem = self.supports.problem;
          const Index flux = problem.on_entities(here.kind).flux;
          const CellMap<D> map = self.field.map(here.cell);
          Integrals sums{};
          here.integrate(map, rule, [&](double share, double weight) {
            sums.measure += weight;
            sums.u = sums.u + weight * self.field.value(here.cell, here.at<D>(share));
            for (int c = 0; c < B && flux != none; ++c)
              sums.flux[c] +=
                  weight * problem.formulas.evaluate(flux + c, map.point(here.at<D>(share)));
          });
          store(sums, problem.facet_classes + here.kind, &terms(i * Integrals::width));
        });
    return terms;
  }

  [[nodiscard]] Array<BoundaryTerm> of_reactions(const Array<double>& reactions) const {
    const Supports<D> around = supports;
    const Array<Index> unknowns = select(
        label, length(reactions), KOKKOS_LAMBDA(Index i) { return reactions(i) != 0; });
    return build_rows<BoundaryTerm>(
               label, length(unknowns),
               KOKKOS_LAMBDA(Index i, Emitter<BoundaryTerm> & emit) {
                 around.template share_out<B>(unknowns(i) / B, unknowns(i) % B,
                                              reactions(unknowns(i)), emit);
               })
        .entries;
  }

  /// Where classes of Dirichlet facets meet, each facet takes the solution's own flux out of the
  /// vertex's reaction, and only the rest is shared out. That is exact if the solution is.
  [[nodiscard]] Array<BoundaryTerm> of_junctions(const Array<Incidence>& facets) const {
    const BoundaryTerms self = *this;
    const Array<Index> slots = junction_slots(facets);
    return build_rows<BoundaryTerm>(
               label, length(slots),
               KOKKOS_LAMBDA(Index i, Emitter<BoundaryTerm> & emit) {
                 const Index cell = facets(slots(i) / D).cell();
                 const int facet = facets(slots(i) / D).corner();
                 const int corner = next_corner<D>(facet, 1 + slots(i) % D);
                 const Index kind = self.field.cells.facet_class(cell, facet);
                 const Point<B> flux =
                     emit.target != nullptr ? self.own_flux(cell, facet, corner) : Point<B>{};
                 for (int c = 0; c < B; ++c) {
                   if (self.supports.problem.facets(kind).dirichlet[c] == none) continue;
                   const double amount = is_finite(flux[c]) ? flux[c] : 0;
                   emit({Integrals::flux_bin(kind, c), amount});
                   self.supports.template share_out<B>(self.field.cells.vertices(cell)[corner], c,
                                                       -amount, emit);
                 }
               })
        .entries;
  }

  /// The corners of Dirichlet facets at which one of another class lies, as D places for each
  /// facet.
  [[nodiscard]] Array<Index> junction_slots(const Array<Incidence>& facets) const {
    const Cells<D> cells = field.cells;
    const ProblemData problem = supports.problem;
    return select(
        label, D * length(facets), KOKKOS_LAMBDA(Index slot) {
          const Incidence own = facets(slot / D);
          const Index kind = cells.facet_class(own.cell(), own.corner());
          if (!problem.facets(kind).has_dirichlet()) return false;
          const Index v = cells.vertices(own.cell())[next_corner<D>(own.corner(), 1 + slot % D)];
          for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
            const Incidence here = cells.stars.entries(i);
            if (!cells.origins(here.cell()).template has_root_facet<D>()) continue;
            for (int step = 1; step <= D; ++step) {
              const Index other =
                  cells.facet_class(here.cell(), next_corner<D>(here.corner(), step));
              if (other != none && other != kind && problem.facets(other).has_dirichlet())
                return true;
            }
          }
          return false;
        });
  }
};

/// The facets of owned cells that have a class. Each is the one opposite its corner.
template <int D>
Array<Incidence> classified_facets(const Cells<D>& cells);

/// The sums in so many bins, over all ranks. Collective.
std::vector<double> add_boundary_terms(const Communicator& comm,
                                       const std::vector<Array<BoundaryTerm>>& lists, Index bins);

/// By position in ProblemData::facets. Collective.
template <int D, int B, class Field>
std::vector<BoundaryIntegrals<B>> boundary_integrals(const LeafMesh<D>& mesh,
                                                     const ProblemData& problem, const Field& field,
                                                     const Array<double>& reactions) {
  const BoundaryTerms<D, B, Field> terms{
      field, {mesh.cells, problem, tagged_stars(mesh)}, ValueChecks()};
  const Array<Incidence> facets = classified_facets(mesh.cells);
  const std::vector<double> sums =
      add_boundary_terms(mesh.comm(),
                         {terms.of_facets(facets), terms.of_entities(),
                          terms.of_reactions(reactions), terms.of_junctions(facets)},
                         length(problem.facets) * BoundaryIntegrals<B>::width);
  std::vector<BoundaryIntegrals<B>> result(length(problem.facets));
  memcpy(static_cast<void*>(result.data()), sums.data(), sums.size() * sizeof(double));
  return result;
}

}  // namespace coppice::detail
