#include <coppice/drivers/predict/solver_report.hpp>

#include <algorithm>

namespace coppice::drivers {
namespace {

using model::Counts;
using model::Division;
using model::Forecast;
using model::Measured;
using model::MeasuredSolver;

Json counts_json(const Counts& counts) {
  return {{"messages", counts.messages},      {"bytes", counts.bytes},
          {"exchanges", counts.exchanges},    {"collectives", counts.collectives},
          {"launches", counts.launches},      {"fences", counts.fences},
          {"allocations", counts.allocations}};
}

Json causes_json(const Forecast& time) {
  return {{"total", time.total()},           {"compute", time.compute},
          {"serial", time.serial},           {"launches", time.launches},
          {"allocations", time.allocations}, {"messages", time.messages},
          {"collectives", time.collectives}};
}

// Set-up, start and iterations, as they were run.
Measured whole_solve(const MeasuredSolver& solver, double iterations) {
  Measured sum = solver.set_up;
  sum.counts.add(solver.start.counts);
  sum.counts.add(solver.iteration.counts, iterations);
  sum.seconds += solver.start.seconds + iterations * solver.iteration.seconds;
  return sum;
}

// Predicted work, which adds up.
struct Work {
  Forecast time;
  Counts counts;

  [[nodiscard]] Work plus(const Work& more, double times = 1) const {
    Work sum{time.plus(more.time, times), counts};
    sum.counts.add(more.counts, times);
    return sum;
  }
};

class SolverForecast {
 public:
  SolverForecast(const Prediction& prediction, std::size_t k, const MeasuredSolver& alone,
                 const MeasuredSolver& real)
      : model_{prediction.machine.value_or(model::Machine{}), prediction.dimension,
               prediction.own_bandwidth},
        records_(prediction.modelled),
        record_(records_.solvers[k]),
        solver_(static_cast<Solver>(k)),
        alone_(alone),
        real_(real) {}

  [[nodiscard]] bool is_flow() const { return record_.set_up_divisions.empty(); }

  [[nodiscard]] Work iteration(std::size_t point, double growth) const {
    return work(alone_.iteration, record_.divisions[point], growth);
  }

  // Those of the most ranks that ran, unless the point has one. Only ILU's grow with the mesh, as
  // the root of its condition number does.
  [[nodiscard]] double iterations(std::size_t point, double growth, bool is_step) const {
    if (is_step && solver_ == Solver::multigrid && records_.step) return records_.step->iterations;
    const MeasuredSolver& run = record_.divisions[point].parts > 1 ? real_ : alone_;
    return std::ceil((is_step ? run.step_iterations : run.iterations) *
                     (solver_ == Solver::ilu ? std::pow(growth, 1.0 / model_.dimension) : 1));
  }

  [[nodiscard]] Work solve(std::size_t point, double growth, bool is_step) const {
    return work(whole_solve(alone_, 0), record_.set_up_divisions[point], growth)
        .plus(iteration(point, growth), iterations(point, growth, is_step));
  }

  [[nodiscard]] std::optional<Work> step(std::size_t point, double growth) const {
    const auto& usual = records_.solvers.front().measured;
    if (!records_.step || !usual) return std::nullopt;
    Measured remeshing = records_.step->whole;
    remeshing.seconds -= records_.step->solver_seconds;
    remeshing.counts.add(whole_solve(*usual, records_.step->iterations).counts, -1);
    return work(remeshing, records_.remeshing_divisions[point], growth)
        .plus(solve(point, growth, true));
  }

 private:
  [[nodiscard]] Work work(const Measured& alone, const Division& division, double growth) const {
    return {model_.forecast(alone, division, growth), divided_counts(alone, division)};
  }

  model::Model model_;
  const model::Records& records_;
  const model::SolverRecord& record_;
  Solver solver_;
  const MeasuredSolver& alone_;
  const MeasuredSolver& real_;
};

Json points_json(const SolverForecast& forecast, const std::vector<Division>& divisions,
                 double target_growth, bool is_weak) {
  const double alone = forecast.iteration(0, target_growth).time.total();
  Json points = Json::array();
  for (std::size_t k = 0; k < divisions.size(); ++k) {
    const int parts = divisions[k].parts;
    const double growth = target_growth * (is_weak ? parts : 1);
    const Work iteration = forecast.iteration(k, growth);
    Json& point = points.emplace_back(
        Json{{"parts", parts},
             {"efficiency", alone / iteration.time.total() / (is_weak ? 1 : parts)},
             {"seconds", causes_json(iteration.time)},
             {"counts", counts_json(iteration.counts)}});
    if (forecast.is_flow()) continue;
    const auto enter = [&](const char* name, const Work& work, bool is_step) {
      point[name] = {{"iterations", forecast.iterations(k, growth, is_step)},
                     {"seconds", causes_json(work.time)},
                     {"counts", counts_json(work.counts)}};
    };
    enter("solution", forecast.solve(k, growth, false), false);
    if (const auto step = forecast.step(k, growth)) enter("step", *step, true);
  }
  return points;
}

// The point with as many parts as the run has ranks, beside that run.
void add_check(Json& json, const SolverForecast& forecast, std::size_t point,
               const MeasuredSolver& real, const std::optional<model::MeasuredStep>& real_step,
               bool has_times) {
  const auto enter = [&](Json& at, const Work& predicted, const Measured& measured) {
    at["predicted"] = counts_json(predicted.counts);
    at["measured"] = counts_json(measured.counts);
    if (!has_times) return;
    at["predicted"]["seconds"] = predicted.time.total();
    at["measured"]["seconds"] = measured.seconds;
  };
  enter(json, forecast.iteration(point, 1), real.iteration);
  if (forecast.is_flow()) return;
  enter(json["solution"], forecast.solve(point, 1, false), whole_solve(real, real.iterations));
  if (const auto step = forecast.step(point, 1); step && real_step)
    enter(json["step"], *step, real_step->whole);
}

}  // namespace

Json solver_report(const Options& options, const Prediction& prediction, std::size_t k, int ranks) {
  const model::SolverRecord& record = prediction.modelled.solvers[k];
  const model::SolverRecord& real = prediction.real ? prediction.real->solvers[k] : record;
  Json json = {{"solver", record.solver}};
  if (!record.measured || !real.measured) {
    json["refusal"] = record.measured ? real.refusal : record.refusal;
    return json;
  }
  const SolverForecast forecast(prediction, k, *record.measured, *real.measured);
  if (prediction.machine) {
    const auto size = static_cast<double>(prediction.modelled.size);
    json["points"] =
        points_json(forecast, record.divisions,
                    options.target ? static_cast<double>(*options.target) / size : 1, options.weak);
  }
  if (prediction.real) {
    const auto point = std::find_if(record.divisions.begin(), record.divisions.end(),
                                    [&](const Division& d) { return d.parts == ranks; });
    // Only the default solver ran a whole step.
    add_check(json, forecast, point - record.divisions.begin(), *real.measured,
              k == 0 ? prediction.real->step : std::nullopt, prediction.machine.has_value());
  }
  return json;
}

}  // namespace coppice::drivers
