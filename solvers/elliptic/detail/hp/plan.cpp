#include <coppice/solvers/elliptic/detail/hp/plan.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/field/parent_map.hpp>
#include <coppice/solvers/elliptic/detail/hp/options.hpp>
#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>

namespace coppice::detail {
namespace {

constexpr const char* hp_label = "coppice::solvers::hp_plan";

// The growth of the work in a step, before conformity. A small mesh grows faster, since its steps
// cost about the same whatever their size.
constexpr double usual_growth = 1.6;
template <int D>
constexpr double least_added_work = D == 2 ? 6000 : 20'000;

// A step may go so much further to be the last. The layers at a singular vertex are foreseen best.
constexpr double last_growth = 1.5;
constexpr double last_graded_growth = 2.2;

// The last step aims past the goal, since to fall short costs a whole further step.
constexpr double spare_work = 1.1;
constexpr double least_growth = 1.2;
constexpr double furthest_past_goal = 0.1;  // In squares.
constexpr double tol_margin = 1.05;
constexpr double dofs_margin = 1.15;

// The share of the squared goal that coarsening aims for, so that most times need no refining after
// it.
constexpr double coarsening_margin = 0.25;

// Sums over all cells. The square is a share of the present one.
struct Forecast {
  double square;
  double work;
  double nodes;
};

// With `reaches_bound`, a cell that needs several steps counts as after those.
template <int D>
Forecast forecast(const Communicator& comm, const HpChooser<D>& chooser,
                  const Array<ErrorModel>& models, double bound, bool reaches_bound = false) {
  const double most = reaches_bound ? std::exp(bound) : HUGE_VAL;
  const Point<3> sums =
      global_sums(comm, hp_label,
                  tabulate<Point<3>>(
                      hp_label, length(models), KOKKOS_LAMBDA(Index cell) {
                        const HpChoice choice = chooser.choose(models(cell), bound);
                        return Point<3>{{min(choice.square, most * choice.work / choice.degree),
                                         choice.work, choice.nodes}};
                      }));
  return {sums[0], sums[1], sums[2]};
}

template <int D>
Forecast as_it_is(const Solved<D>& now, const HpChooser<D>& chooser) {
  const CellDegrees degrees = now.degrees;
  const Point<2> sums = global_sums<2>(
      now.mesh.comm(), hp_label, length(now.squares), KOKKOS_LAMBDA(Index cell) {
        HpChoice own{};
        chooser.add_cells(own, 1, degrees(cell), 0);
        return Point<2>{{own.work, own.nodes}};
      });
  return {1, sums[0], sums[1]};
}

// The forecasts for a falling series of bounds, each made when it is first asked for.
class BoundSearch {
 public:
  static constexpr int last = 128;

  explicit BoundSearch(std::function<Forecast(double)> make) : make_(std::move(make)) {}

  static double bound(int k) { return -0.25 * k; }

  const Forecast& operator[](int k) {
    std::optional<Forecast>& known = known_[k];
    if (!known) known = make_(bound(k));
    return *known;
  }

  // Or else the last.
  template <class Test>
  int first_with(const Test& test) {
    int low = 0;
    int high = last;
    while (high - low > 1) {
      const int middle = (low + high) / 2;
      (test((*this)[middle]) ? high : low) = middle;
    }
    return high;
  }

 private:
  std::function<Forecast(double)> make_;
  std::array<std::optional<Forecast>, last + 1> known_;
};

// Where the loop ends, in a forecast's terms.
Forecast goal_of(const Step& step, const Forecast& present, const AdaptOptions& options) {
  const auto dofs = max_dofs_of(options);
  return {
      step.estimate > 0 ? std::pow(options.tol.value_or(0) / (tol_margin * step.estimate), 2) : 0,
      HUGE_VAL,
      dofs ? present.nodes * static_cast<double>(*dofs) / static_cast<double>(step.dofs)
           : HUGE_VAL};
}

template <int D>
int next_bound(BoundSearch& search, const Forecast& present, const Forecast& goal, bool is_graded) {
  // Work gains little once the cells that no one step can fix hold most of the error.
  const double reachable = 1.3 * search[BoundSearch::last].square;
  const double needed = search[search.first_with([&](const Forecast& next) {
                          return next.square <= max(goal.square, reachable);
                        })].work;
  const double wanted =
      max(goal.square > reachable ? spare_work * needed : needed, least_growth * present.work);
  const double usual = max(usual_growth * present.work, present.work + least_added_work<D>);
  const double work =
      wanted <= (is_graded ? last_graded_growth : last_growth) * usual ? wanted : usual;
  return search.first_with([&](const Forecast& next) {
    return next.work >= work || next.square <= furthest_past_goal * goal.square ||
           next.nodes >= dofs_margin * goal.nodes;
  });
}

template <int D>
HpChooser<D> chooser_for(const Forest<D>& forest, const AdaptOptions& options) {
  HpChooser<D> chooser;
  chooser.unit = forest.refinement() == Refinement::red_green ? D : 1;
  const int levels = min(options.levels.value_or(chooser.most_levels), chooser.most_levels);
  chooser.most_levels = (levels + chooser.unit - 1) / chooser.unit * chooser.unit;
  return chooser;
}

template <int D>
void set_choices(const Cells<D>& cells, const HpChooser<D>& chooser,
                 const Array<ErrorModel>& models, double bound, const Marks& chosen,
                 const Marks& marks, const Array<double>& degrees, const Array<double>& depths) {
  for_each(
      hp_label, length(models), KOKKOS_LAMBDA(Index cell) {
        ErrorModel& model = models(cell);
        HpChoice choice = chooser.choose(model, bound);
        if (length(chosen) > 0 && chosen(cell) != 0 && choice.levels == 0 &&
            choice.degree <= model.degree) {
          if (model.highest > model.degree) {
            choice.degree = model.lowest = model.degree + 1;
          } else {
            choice.levels = model.gain > 0 ? D : 1;
          }
        }
        const bool is_graded = model.gain > 0 && choice.levels > 0;
        marks(cell) = is_graded ? 1 : max(choice.levels, -choice.levels);
        degrees(cell) = choice.degree;
        depths(cell) = is_graded ? cells.depth(cell) + choice.levels : 0;
      });
}

void forbid_raising(const Array<ErrorModel>& models) {
  for_each(
      hp_label, length(models), KOKKOS_LAMBDA(Index cell) {
        models(cell).highest = min(models(cell).highest, models(cell).degree);
      });
}

}  // namespace

template <int D>
void HpPlan<D>::choose(const HpChooser<D>& chooser, const Marks& chosen) {
  const Index count = length(models_);
  marks_ = allocate<std::uint8_t>(hp_label, count);
  degrees_ = allocate<double>(hp_label, count);
  depths_ = allocate<double>(hp_label, count);
  set_choices(mesh_.cells, chooser, models_, bound_, chosen, marks_, degrees_, depths_);
}

template <int D>
HpPlan<D> HpPlan<D>::to_refine(const Solved<D>& now, const ProblemData& problem,
                               const Marks& chosen, const AdaptOptions& options) {
  HpPlan plan(now.mesh);
  const Array<Decay> decays = coefficient_decay(now);
  plan.gains_ = singular_gains(now, problem, decays);
  HpChooser<D> chooser = chooser_for(now.mesh.forest, options);
  const Forecast present = as_it_is(now, chooser);
  const Forecast goal = goal_of(now.step, present, options);
  const double digits = goal.square > 0 ? std::clamp(-0.5 * std::log10(goal.square), 0.0, 6.0) : 4;
  // Each further degree needs tables of its own, which a few more digits do not repay.
  const int highest =
      min(max_degree_of(options, D), now.degrees.greatest + 1 + static_cast<int>(digits));
  plan.models_ = error_models(now, decays, plan.gains_, highest, false);
  // Cells that are split now will pay for their number at the higher degrees that are to come.
  chooser.split_factor = 1.1 + 0.55 * digits;
  BoundSearch search(
      [&](double bound) { return forecast(now.mesh.comm(), chooser, plan.models_, bound); });
  const int found =
      next_bound<D>(search, present, goal, has_positive(now.mesh.comm(), hp_label, plan.gains_));
  plan.bound_ = BoundSearch::bound(found);
  plan.estimate_ = now.step.estimate * std::sqrt(search[found].square);
  plan.choose(chooser, chosen);
  return plan;
}

template <int D>
HpPlan<D> HpPlan<D>::to_coarsen(const Solved<D>& now, const AdaptOptions& options) {
  const Communicator& comm = now.mesh.comm();
  HpPlan plan(now.mesh);
  plan.models_ = error_models(now, coefficient_decay(now), {}, max_degree_of(options, D), true);
  HpChooser<D> chooser = chooser_for(now.mesh.forest, options);
  chooser.least_levels = -3 * D;
  const Forecast present = as_it_is(now, chooser);
  const Forecast goal = goal_of(now.step, present, options);
  // The bound is that of the mesh which would end the loop. It may lie above the present error.
  const double start = goal.square > 0 ? min(std::log(goal.square), 20.0) : 4;
  BoundSearch search(
      [&](double bound) { return forecast(comm, chooser, plan.models_, start + bound, true); });
  const int found = search.first_with([&](const Forecast& next) {
    return next.square <= coarsening_margin * goal.square || next.nodes >= goal.nodes;
  });
  plan.bound_ = start + BoundSearch::bound(found) + std::log(options.coarsening);
  chooser.most_levels = 0;
  forbid_raising(plan.models_);
  const Forecast next = forecast(comm, chooser, plan.models_, plan.bound_);
  plan.estimate_ = now.step.estimate * std::sqrt(next.square);
  plan.saves_work_ = next.work < present.work;
  plan.choose(chooser, {});
  return plan;
}

template <int D>
Array<double> HpPlan<D>::degrees_on(const Forest<D>& later) const {
  const ParentMap map = parent_map(mesh_.forest, later);
  const Array<ErrorModel> models = map.fetch(models_);
  const Array<Corners<D>> before = map.fetch(straight_corners(mesh_.forest));
  const Array<Corners<D>> after = straight_corners(later);
  const Array<Index> offsets = map.offsets;
  const Array<Index> parents = map.parents;
  const HpChooser<D> chooser;
  const double bound = bound_;
  return tabulate<double>(
      hp_label, later.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        int degree = 0;
        for (Index i = offsets(cell); i < offsets(cell + 1); ++i) {
          const double ratio =
              Shape<D>(before(parents(i))).measure() / Shape<D>(after(cell)).measure();
          degree = max(
              degree, chooser.degree_for(models(parents(i)), math::log(ratio) / log_of_two, bound));
        }
        return degree;
      });
}

template class HpPlan<2>;
template class HpPlan<3>;

}  // namespace coppice::detail
