// The operator on cells of one degree and kind, a batch at a time.
//
// A straight cell with constant coefficients has one set of factors, which acts on each mode of the
// gradient alike. Any other has a set at each point of a rule: the modes go to those points, and
// the result is projected back.
#pragma once

#include <coppice/solvers/elliptic/detail/coefficients.hpp>
#include <coppice/solvers/elliptic/detail/high_order/space.hpp>

namespace coppice::detail {

/// The arrays of its calls hold the B components in turn. Slopes and fluxes have D sets of modes
/// for each. Everything but slopes and coefficients is times the cell's measure; see Element.
template <int D, int B>
struct CellGroup {
  /// The lower triangle of the diffusion between the coordinates' gradients. In elasticity, those
  /// gradients times the root of mu, and then lambda over mu.
  static constexpr int law_size = B == 1 ? D * (D + 1) / 2 : D * D + 1;
  static constexpr int slopes_size = B * D * most_slope_modes<D>;

  Element<D> element;
  MinimumRule<D> minimum_rule;
  CellRule rule;  ///< Without points if there is one set of factors.
  Array<Index> cells;
  Array<Index> with_ghosts;  ///< All of the space's cells of this degree and kind.
  Array<Index> nodes;        ///< The cells' rows.
  /// 0; 1 for the reaction; or 2 D + 1 for that, the convection along each coordinate, and that
  /// over the measure times the upwind time.
  int lower_size;
  Array<Batch> laws{};
  Array<Batch> lower{};
  Array<Batch> source{};  ///< Its modes. Empty if there is none.

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION int factor_sets() const { return max(rule.count, 1); }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Batch* law_at(Index batch, int point) const {
    return &laws((static_cast<std::size_t>(batch) * factor_sets() + point) * law_size);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Batch* lower_at(Index batch, int point) const {
    return &lower((static_cast<std::size_t>(batch) * factor_sets() + point) * lower_size);
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Batch* source_of(Index batch) const {
    return &source(static_cast<std::size_t>(batch) * B * element.size);
  }

  /// The cells' coefficients of a vector, maybe in the order of EvenOdd::places.
  KOKKOS_FORCEINLINE_FUNCTION void gather(const BatchItems& items, const Array<double>& u, Batch* x,
                                          bool is_in_halves = false) const {
    gather_batch<B>(items, nodes.data(), element.size, u.data(), x,
                    is_in_halves ? element.halves.places : nullptr);
    conform<Conform::expand>(items, x, is_in_halves);
  }

  template <Conform Change>
  KOKKOS_FORCEINLINE_FUNCTION void conform(const BatchItems& items, Batch* x,
                                           bool is_in_halves = false) const {
    minimum_rule.template apply<Change, B>(cells, items, element.size, x, is_in_halves);
  }

  KOKKOS_FORCEINLINE_FUNCTION static void apply_law(const Batch* law, const Batch* slopes,
                                                    Batch* flux) {
    if constexpr (B == 1) {
      for (int d = 0; d < D; ++d) {
        flux[d] = law[d * (d + 1) / 2] * slopes[0];
        for (int e = 1; e < D; ++e) {
          flux[d].add_product(law[max(d, e) * (max(d, e) + 1) / 2 + min(d, e)], slopes[e]);
        }
      }
    } else {
      Batch gradient[D][D];
      for (int c = 0; c < D; ++c) {
        for (int i = 0; i < D; ++i) {
          gradient[c][i] = slopes[c * D] * law[i];
          for (int d = 1; d < D; ++d) gradient[c][i].add_product(slopes[c * D + d], law[d * D + i]);
        }
      }
      Batch trace = gradient[0][0];
      for (int i = 1; i < D; ++i) trace += gradient[i][i];
      const Batch pressure = trace * law[D * D];
      for (int c = 0; c < D; ++c) {
        for (int d = 0; d < D; ++d) {
          flux[c * D + d] = pressure * law[d * D + c];
          for (int i = 0; i < D; ++i) {
            flux[c * D + d].add_product(gradient[c][i] + gradient[i][c], law[d * D + i]);
          }
        }
      }
    }
  }

  /// The projection of map(point, I values, O results) on `to` modes, given `from` modes of each
  /// value. With `adds` it is added to `out`. With one set of factors, the map must be linear.
  template <int I, int O, class Map>
  KOKKOS_FORCEINLINE_FUNCTION void map_modes(const Batch* in, int from, Batch* out, int to,
                                             bool adds, const Map& map) const {
    if (rule.count > 0) return map_points<I, O>(in, from, out, to, adds, map);
    for (int s = 0; s < min(from, to); ++s) {
      Batch values[I];
      Batch results[O];
      for (int k = 0; k < I; ++k) values[k] = in[k * from + s];
      map(0, values, results);
      for (int k = 0; k < O; ++k)
        out[k * to + s] = adds ? out[k * to + s] + results[k] : results[k];
    }
  }

  template <int I, int O, class Map>
  KOKKOS_FORCEINLINE_FUNCTION void map_points(const Batch* in, int from, Batch* out, int to,
                                              bool adds, const Map& map) const {
    constexpr int chunk = on_host ? 36 : 4;
    Batch at_points[max(I, O)][chunk];
    for (int first = 0; first < rule.count; first += chunk) {
      const int count = min(chunk, rule.count - first);
      for (int k = 0; k < I; ++k) {
        multiply(rule.expand.block(first, count, 0, from), in + k * from, at_points[k]);
      }
      for (int s = 0; s < count; ++s) {
        Batch values[I];
        Batch results[O];
        for (int k = 0; k < I; ++k) values[k] = at_points[k][s];
        map(first + s, values, results);
        for (int k = 0; k < O; ++k) at_points[k][s] = results[k];
      }
      for (int k = 0; k < O; ++k) {
        multiply(rule.project.block(0, to, first, count), at_points[k], out + k * to,
                 adds || first > 0);
      }
    }
  }

  KOKKOS_FORCEINLINE_FUNCTION void find_fluxes(Index batch, const Batch* x, Batch* slopes,
                                               Batch* fluxes) const {
    const int modes = element.slope_modes;
    for (int c = 0; c < B; ++c) {
      multiply(element.slopes, x + c * element.size, slopes + c * D * modes);
    }
    const Batch* const law = law_at(batch, 0);
    map_modes<B * D, B * D>(slopes, modes, fluxes, modes, false,
                            [&](int point, const Batch* values, Batch* results) {
                              apply_law(law + point * law_size, values, results);
                            });
  }

  /// The modes of the convection and the reaction.
  KOKKOS_FORCEINLINE_FUNCTION void find_lower_order(Index batch, const Batch* x,
                                                    const Batch* slopes, Batch* terms) const {
    Batch modes[most_nodes<D>];
    multiply(element.values, x, modes);
    map_modes<1, 1>(modes, element.size, terms, element.size, false,
                    [&](int point, const Batch* value, Batch* result) {
                      *result = *lower_at(batch, point) * *value;
                    });
    if (lower_size == 1) return;
    map_modes<D, 1>(slopes, element.slope_modes, terms, element.size, true,
                    [&](int point, const Batch* values, Batch* result) {
                      const Batch* const convection = lower_at(batch, point) + 1;
                      *result = convection[0] * values[0];
                      for (int d = 1; d < D; ++d) result->add_product(convection[d], values[d]);
                    });
  }

  /// Adds to the fluxes what test functions that lean upstream make of a residual's modes.
  KOKKOS_FORCEINLINE_FUNCTION void add_upwind(Index batch, const Batch* residual,
                                              Batch* fluxes) const {
    map_modes<1, D>(residual, element.size, fluxes, element.slope_modes, true,
                    [&](int point, const Batch* value, Batch* results) {
                      const Batch* const lean = lower_at(batch, point) + 1 + D;
                      for (int d = 0; d < D; ++d) results[d] = lean[d] * *value;
                    });
  }

  /// The product for one set of factors and no other terms than the law's. The coefficients stand
  /// in the order of EvenOdd::places.
  KOKKOS_FORCEINLINE_FUNCTION void apply_in_halves(Index batch, Batch* x) const {
    const EvenOdd& halves = element.halves;
    const int modes = element.slope_modes;
    const int even_size = halves.slopes[0].columns;
    const int even_rows = halves.slopes[0].rows;
    const auto add_and_subtract = [&](Batch* own) {
      for (int i = 0; i < halves.pairs; ++i) {
        const Batch sum = own[i] + own[even_size + i];
        own[even_size + i] = own[i] - own[even_size + i];
        own[i] = sum;
      }
    };
    Batch slopes[slopes_size];
    for (int c = 0; c < B; ++c) {
      Batch* const own = x + c * element.size;
      add_and_subtract(own);
      multiply(halves.slopes[0], own, slopes + c * D * modes);
      multiply(halves.slopes[1], own + even_size, slopes + c * D * modes + even_rows);
    }
    const Batch* const law = law_at(batch, 0);
    for (int part = 0; part < 2; ++part) {
      const int count = part == 0 ? halves.even_modes : modes - halves.even_modes;
      Batch* const first = slopes + (part == 0 ? even_rows : 0);
      Batch* const others = slopes + (part == 0 ? 0 : even_rows) + modes - count;
      for (int s = 0; s < count; ++s) {
        Batch values[B * D];
        Batch fluxes[B * D];
        for (int c = 0; c < B; ++c) {
          values[c * D] = first[c * D * modes + s];
          for (int d = 1; d < D; ++d) {
            values[c * D + d] = others[c * D * modes + (d - 1) * count + s];
            values[c * D + d].add_product(values[c * D], Batch::of(0.5));
          }
        }
        apply_law(law, values, fluxes);
        for (int c = 0; c < B; ++c) {
          for (int d = 1; d < D; ++d) {
            others[c * D * modes + (d - 1) * count + s] = fluxes[c * D + d];
            fluxes[c * D].add_product(fluxes[c * D + d], Batch::of(0.5));
          }
          first[c * D * modes + s] = fluxes[c * D];
        }
      }
    }
    for (int c = 0; c < B; ++c) {
      Batch* const own = x + c * element.size;
      multiply(halves.slopes_transposed[0], slopes + c * D * modes, own);
      multiply(halves.slopes_transposed[1], slopes + c * D * modes + even_rows, own + even_size);
      add_and_subtract(own);
    }
  }

  [[nodiscard]] bool has_halves() const { return rule.count == 0 && lower_size == 0; }

  /// Replaces the cells' coefficients by their products with the cells' matrices.
  KOKKOS_FORCEINLINE_FUNCTION void apply(Index batch, Batch* x) const {
    const int modes = element.slope_modes;
    Batch slopes[slopes_size];
    Batch fluxes[slopes_size];
    find_fluxes(batch, x, slopes, fluxes);
    if (B == 1 && lower_size > 0) {
      Batch terms[most_nodes<D>];
      find_lower_order(batch, x, slopes, terms);
      multiply(element.values_transposed, terms, x);
      if (lower_size > 1) {
        multiply(element.divergence, fluxes, slopes);
        for (int s = 0; s < modes; ++s) terms[s] -= slopes[s];
        add_upwind(batch, terms, fluxes);
      }
    }
    for (int c = 0; c < B; ++c) {
      multiply(element.slopes_transposed, fluxes + c * D * modes, x + c * element.size,
               lower_size > 0);
    }
  }
};

/// For each degree, the space's cells with one set of factors, and then the others; a group that
/// has none is left out. Unless it `takes_ghosts`, a group works only on its owned cells. Bad
/// values of formulas go to the checks.
template <int D, int B>
std::vector<CellGroup<D, B>> group_cells(const Space<D>& space, const BoundProblem& problem,
                                         const CellCoefficients<D, B>& coefficients,
                                         const ValueChecks& checks, bool takes_ghosts);

/// What CellGroup::source would be for the problem's source, or for a source of 1.
template <int D, int B>
Array<Batch> source_modes(const Space<D>& space, const CellGroup<D, B>& group,
                          const ProblemData& problem, const ValueChecks& checks, bool is_unit);

}  // namespace coppice::detail
