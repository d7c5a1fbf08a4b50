#include <coppice/solvers/elliptic/detail/high_order/cell_group.hpp>

namespace coppice::detail {
namespace {

constexpr const char* factors_label = "coppice::solvers::cell_factors";

// The points at which a formula is evaluated together.
constexpr int sample_chunk = on_host ? 9 : 1;

// The maps of a batch's cells, from their sorted corners, at some points of a rule.
template <int D>
class BatchMaps {
 public:
  KOKKOS_INLINE_FUNCTION BatchMaps(const Cells<D>& cells, const Array<CornerOrder>& orders,
                                   const Element<D>& element, const CellRule& rule,
                                   const Array<Index>& list, const BatchItems& items)
      : element_(element), rule_(rule) {
    for (int l = 0; l < batch_size; ++l) {
      const Index cell = list(items[l]);
      const Corners<D> x = orders(cell).sorted(cells.corners(cell));
      is_curved_ = is_curved_ || cells.curves.of(cell) != nullptr;
      measures_[l] = Shape<D>(x).measure();
      for (int i = 0; i < D; ++i) {
        origin_[i][l] = x[0][i];
        for (int d = 0; d < D; ++d) edges_[i][d][l] = x[d + 1][i] - x[0][i];
      }
    }
    for (int i = 0; is_curved_ && i < D; ++i) {
      for (int l = 0; l < batch_size; ++l) {
        const Point<D>* const offsets = cells.curves.of(list(items[l]));
        const std::uint16_t* const own = element.own_nodes[orders(list(items[l]))];
        for (int j = 0; j < element.size; ++j) {
          modes_[i][j][l] = offsets == nullptr ? 0 : offsets[own[j]][i];
        }
      }
      Batch coefficients[most_nodes<D>];
      multiply(element.from_nodes, modes_[i], coefficients);
      multiply(element.values, coefficients, modes_[i]);
      multiply(element.slopes, coefficients, slope_modes_[i]);
    }
  }

  // Returns how many points there are from the first on. Copies fill the rest of a chunk.
  KOKKOS_INLINE_FUNCTION int move_to(int first) {
    count_ = min(int{sample_chunk}, rule_.count - first);
    const int modes = element_.slope_modes;
    for (int i = 0; i < D; ++i) {
      for (int s = 0; s < count_; ++s) {
        points_[i][s] = origin_[i];
        for (int d = 0; d < D; ++d)
          points_[i][s].add_product(edges_[i][d], Batch::of(rule_.points(first + s, d)));
      }
      if (is_curved_) {
        multiply(rule_.expand.block(first, count_, 0, element_.size), modes_[i], points_[i], true);
      }
      for (int s = count_; s < sample_chunk; ++s) points_[i][s] = points_[i][0];
      for (int d = 0; is_curved_ && d < D; ++d) {
        multiply(rule_.expand.block(first, count_, 0, modes), slope_modes_[i] + d * modes,
                 bends_[i][d]);
      }
    }
    return count_;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Sampler<D, sample_chunk> sampler(const ProblemData& problem,
                                                                        const ValueChecks& checks,
                                                                        int l) const {
    Point<3> points[sample_chunk];
    for (int s = 0; s < sample_chunk; ++s) points[s] = (*this)[s * batch_size + l];
    return {problem, checks, points};
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Shape<D> tangent(int l, int s) const {
    Corners<D> x{};
    for (int i = 0; i < D; ++i) {
      for (int d = 0; d < D; ++d)
        x[d + 1][i] = edges_[i][d][l] + (is_curved_ ? bends_[i][d][s][l] : 0);
    }
    return Shape<D>(x);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double straight_measure(int l) const { return measures_[l]; }

  // Point s of lane l has the number s * batch_size + l.
  KOKKOS_FORCEINLINE_FUNCTION Point<3> operator[](int number) const {
    const auto coordinate = [&](int i) {
      return reinterpret_cast<const double*>(points_[i])[number];
    };
    return {{coordinate(0), coordinate(1), D == 3 ? coordinate(D - 1) : 0}};
  }

  // Component c of each lane's formula, or else 0, times the measure. Lanes that have the same
  // formula share its evaluation.
  KOKKOS_INLINE_FUNCTION void sample_sources(const ProblemData& problem, const ValueChecks& checks,
                                             const Index* formulas, int c, bool is_unit,
                                             Batch* values) const {
    constexpr int count = sample_chunk * batch_size;
    set_zero(values, sample_chunk);
    for (unsigned open = (1U << batch_size) - 1; open != 0;) {
      const Index formula = formulas[lowest_bit(open)];
      bool is_chosen[batch_size];
      for (int l = 0; l < batch_size; ++l) {
        is_chosen[l] = formulas[l] == formula;
        open &= ~(static_cast<unsigned>(is_chosen[l]) << l);
      }
      if (formula == none) continue;
      const Point<count> samples =
          problem.formulas.template evaluate_each<count>(formula + c, *this);
      for (int s = 0; s < sample_chunk; ++s) {
        for (int l = 0; l < batch_size; ++l) {
          values[s][l] = !is_chosen[l] ? values[s][l] : is_unit ? 1 : samples[s * batch_size + l];
        }
      }
    }
    Batch zeros = Batch::of(0);  // Unless a value is not finite.
    for (int s = 0; s < count_; ++s) zeros += values[s] * 0.0;
    for (int l = 0; l < batch_size; ++l) {
      for (int s = 0; zeros[l] != 0 && s < count_; ++s) {
        checks.checked(values[s][l], formulas[l] + c, (*this)[s * batch_size + l]);
      }
    }
    for (int s = 0; s < count_; ++s) {
      Batch measures = measures_;
      for (int l = 0; is_curved_ && l < batch_size; ++l) measures[l] = tangent(l, s).measure();
      values[s] = values[s] * measures;
    }
  }

 private:
  Batch origin_[D];
  Batch edges_[D][D];  // By coordinate, and then by edge.
  Batch measures_;
  Batch modes_[D][most_nodes<D>];  // Of the offsets.
  Batch slope_modes_[D][D * most_slope_modes<D>];
  Batch points_[D][sample_chunk];
  Batch bends_[D][D][sample_chunk];
  const Element<D>& element_;
  const CellRule& rule_;
  int count_ = 0;
  bool is_curved_ = false;
};

template <int D, int B>
KOKKOS_FORCEINLINE_FUNCTION void set_law(const Shape<D>& shape, const Law<D, B>& law,
                                         Batch* factors, int l) {
  const double scale = 1 / ((D == 2 ? 2 : 6) * math::fabs(shape.determinant));
  if constexpr (B == 1) {
    for (int d = 1; d <= D; ++d) {
      const Point<D> flux = scale * flux_of<D, 1>(law, {{shape.normals[d]}})[0];
      for (int e = 1; e <= d; ++e) (*factors++)[l] = dot(flux, shape.normals[e]);
    }
  } else {
    const double root = math::sqrt(scale * law[1]);
    for (int k = 0; k < D * D; ++k) factors[k][l] = root * shape.normals[k / D + 1][k % D];
    factors[D * D][l] = law[0] / law[1];
  }
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION void set_lower(const Shape<D>& shape, double reaction,
                                           const Point<D>& convection, double time, int size,
                                           Batch* factors, int l) {
  factors[0][l] = shape.measure() * reaction;
  for (int d = 0; d < D && size > 1; ++d) {
    const double speed = dot(convection, shape.normals[d + 1]) / shape.determinant;
    factors[1 + d][l] = shape.measure() * speed;
    factors[1 + D + d][l] = time * speed;
  }
}

template <int D, int B>
void set_constant_factors(const Space<D>& space, const CellCoefficients<D, B>& coefficients,
                          const CellGroup<D, B>& group) {
  const Cells<D> cells = space.mesh.cells;
  const Array<CornerOrder> orders = space.nodes().orders;
  for_each(
      factors_label, batches_of(length(group.cells)), KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, length(group.cells));
        for (int l = 0; l < batch_size; ++l) {
          const Index cell = group.cells(items[l]);
          const Shape<D> shape(orders(cell).sorted(cells.corners(cell)));
          set_law<D, B>(shape, coefficients.law(cell), group.law_at(batch, 0), l);
          if (B > 1 || group.lower_size == 0) continue;
          set_lower<D>(shape, coefficients.reaction_in(cell)[0],
                       coefficients.convection_in(cell)[0],
                       coefficients.upwind_time(cell, coefficients.streamline(cell, shape),
                                                group.element.degree),
                       group.lower_size, group.lower_at(batch, 0), l);
        }
      });
}

template <int D, int B>
void set_point_factors(const Space<D>& space, const ProblemData& problem,
                       const CellCoefficients<D, B>& coefficients, const ValueChecks& checks,
                       const CellGroup<D, B>& group) {
  const Cells<D> cells = space.mesh.cells;
  const Array<CornerOrder> orders = space.nodes().orders;
  for_each(
      factors_label, batches_of(length(group.cells)), KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, length(group.cells));
        BatchMaps<D> maps(cells, orders, group.element, group.rule, group.cells, items);
        for (int first = 0; first < group.rule.count; first += sample_chunk) {
          const int count = maps.move_to(first);
          for (int l = 0; l < batch_size; ++l) {
            const Index cell = group.cells(items[l]);
            const RegionData& region = problem.material(cells, cell);
            const auto sample = maps.sampler(problem, checks, l);
            const auto laws = sample.template laws<B>(region);
            for (int s = 0; s < count; ++s) {
              set_law<D, B>(maps.tangent(l, s), laws[s], group.law_at(batch, first + s), l);
            }
            if (B > 1 || group.lower_size == 0) continue;
            Point<sample_chunk> terms[D + 1];
            for (int k = 0; k <= D; ++k)
              terms[k] = sample(k < D ? region.convection + k : region.reaction);
            const double time = coefficients.upwind_time(
                cell, coefficients.streamline(cell, Shape<D>(cells.corners(cell))),
                group.element.degree);
            for (int s = 0; s < count; ++s) {
              Point<D> convection;
              for (int d = 0; d < D; ++d) convection[d] = terms[d][s];
              set_lower<D>(maps.tangent(l, s), terms[D][s], convection, time, group.lower_size,
                           group.lower_at(batch, first + s), l);
            }
          }
        }
      });
}

KOKKOS_INLINE_FUNCTION bool are_constant(const FormulaTable& formulas, Index first, int count) {
  for (int k = 0; k < count && first != none; ++k) {
    if (!formulas.is_constant(first + k)) return false;
  }
  return true;
}

template <int D>
Array<std::uint8_t> flag_constant_regions(const ProblemData& problem) {
  return tabulate<std::uint8_t>(
      factors_label, length(problem.regions), KOKKOS_LAMBDA(Index r) {
        const RegionData& region = problem.regions(r);
        const FormulaTable& formulas = problem.formulas;
        return are_constant(formulas, region.diffusion, region.diffusion_entries) &&
               are_constant(formulas, region.convection, D) &&
               are_constant(formulas, region.reaction, 1) &&
               are_constant(formulas, region.young, 1) && are_constant(formulas, region.poisson, 1);
      });
}

template <int D>
Array<Index> cells_of_kind(const Cells<D>& cells, const Array<Index>& list,
                           const Array<std::uint8_t>& is_constant, bool is_plain) {
  return filter(
      factors_label, list, KOKKOS_LAMBDA(Index cell) {
        return (is_constant(cells.region(cell)) != 0 && cells.curves.of(cell) == nullptr) ==
               is_plain;
      });
}

}  // namespace

template <int D, int B>
Array<Batch> source_modes(const Space<D>& space, const CellGroup<D, B>& group,
                          const ProblemData& problem, const ValueChecks& checks, bool is_unit) {
  const char* label = "coppice::solvers::source_modes";
  const Cells<D> cells = space.mesh.cells;
  const Array<CornerOrder> orders = space.nodes().orders;
  const CellRule rule = CellRule::for_degree<D>(group.element.degree);
  const Index batches = batches_of(length(group.cells));
  const int size = group.element.size;
  auto result = allocate<Batch>(label, static_cast<std::size_t>(batches) * B * size);
  for_each(
      label, batches, KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, length(group.cells));
        BatchMaps<D> maps(cells, orders, group.element, rule, group.cells, items);
        Batch* const modes = &result(static_cast<std::size_t>(batch) * B * size);
        set_zero(modes, B * size);
        Index formulas[batch_size];  // Or `none` where no rule is needed.
        bool needs_rule = false;
        for (int l = 0; l < batch_size; ++l) {
          const Index formula = problem.regions(cells.region(group.cells(items[l]))).source;
          const bool is_exact =
              group.rule.count == 0 && (is_unit || are_constant(problem.formulas, formula, B));
          formulas[l] = is_exact ? none : formula;
          needs_rule = needs_rule || !is_exact;
          for (int c = 0; c < B && is_exact; ++c) {
            modes[c * size][l] =
                maps.straight_measure(l) * (is_unit ? 1 : problem.formulas.constant(formula + c));
          }
        }
        for (int first = 0; needs_rule && first < rule.count; first += sample_chunk) {
          const int count = maps.move_to(first);
          for (int c = 0; c < B; ++c) {
            Batch values[sample_chunk];
            maps.sample_sources(problem, checks, formulas, c, is_unit, values);
            multiply(rule.project.block(0, size, first, count), values, modes + c * size, true);
          }
        }
      });
  return result;
}

template <int D, int B>
std::vector<CellGroup<D, B>> group_cells(const Space<D>& space, const BoundProblem& problem,
                                         const CellCoefficients<D, B>& coefficients,
                                         const ValueChecks& checks, bool takes_ghosts) {
  std::vector<CellGroup<D, B>> groups;
  const Array<std::uint8_t> is_constant = flag_constant_regions<D>(problem.data);
  for (const DegreeGroup<D>& whole : space.groups) {
    for (const bool is_plain : {true, false}) {
      const Array<Index> all = cells_of_kind(space.mesh.cells, whole.cells, is_constant, is_plain);
      if (length(all) == 0) continue;
      const Array<Index> cells =
          takes_ghosts || length(whole.owned_cells) == length(whole.cells)
              ? all
              : cells_of_kind(space.mesh.cells, whole.owned_cells, is_constant, is_plain);
      CellGroup<D, B> group{whole.element,
                            whole.minimum_rule,
                            is_plain ? CellRule{} : CellRule::for_degree<D>(whole.element.degree),
                            cells,
                            all,
                            rows_of(space.nodes(), whole.element.size, cells),
                            problem.has_convection ? 2 * D + 1
                            : problem.has_reaction ? 1
                                                   : 0};
      const auto sets = static_cast<std::size_t>(batches_of(length(cells))) * group.factor_sets();
      group.laws = allocate<Batch>(factors_label, sets * group.law_size);
      group.lower = allocate<Batch>(factors_label, sets * group.lower_size);
      is_plain ? set_constant_factors(space, coefficients, group)
               : set_point_factors(space, problem.data, coefficients, checks, group);
      if (problem.has_source)
        group.source = source_modes(space, group, problem.data, checks, false);
      groups.push_back(group);
    }
  }
  return groups;
}

#define INSTANTIATE(D, B)                                                                         \
  template Array<Batch> source_modes(const Space<D>&, const CellGroup<D, B>&, const ProblemData&, \
                                     const ValueChecks&, bool);                                   \
  template std::vector<CellGroup<D, (B)>> group_cells(const Space<D>&, const BoundProblem&,       \
                                                      const CellCoefficients<D, B>&,              \
                                                      const ValueChecks&, bool);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
