#include <coppice/drivers/cases/case_file.hpp>

#include <coppice/drivers/cases/case_document.hpp>

#include <fmt/ranges.h>

namespace coppice::drivers {
namespace {

Entry::Readers state_readers(GasState& state, const Formula::Constants& constants) {
  const auto into = [&](Formulas& item) {
    return [&](const Entry& e) { item = e.formulas(constants); };
  };
  return {{"density", into(state.density)},
          {"velocity", into(state.velocity)},
          {"pressure", into(state.pressure)}};
}

FlowBoundary read_boundary(const Entry& table, const Formula::Constants& constants) {
  using Kind = FlowBoundary::Kind;
  FlowBoundary boundary{table.key(), {}, {}, {}, table.place()};
  Entry::Readers readers = {
      {"kind", [&](const Entry& e) { boundary.kind = e.choice<Kind>(FlowBoundary::kind_names); }},
      {"shape", [&](const Entry& e) { boundary.shape = e.formula(constants); }}};
  const auto add = [&](const char* key, Formulas& item, const std::vector<Kind>& kinds) {
    readers.emplace_back(key, [&, kinds](const Entry& e) {
      std::vector<const char*> names;
      for (const Kind kind : kinds) {
        if (boundary.kind == kind) return void(item = e.formulas(constants));
        names.push_back(FlowBoundary::kind_names[static_cast<std::size_t>(kind)]);
      }
      e.fail(fmt::format("this needs kind = \"{}\"; write that, or remove it",
                         fmt::join(names, "\" or \"")));
    });
  };
  GasState& state = boundary.state;
  add("density", state.density, {Kind::state, Kind::far_field});
  add("velocity", state.velocity, {Kind::state, Kind::far_field});
  add("pressure", state.pressure, {Kind::state, Kind::far_field, Kind::outlet});
  add("total_density", state.density, {Kind::inlet});
  add("total_pressure", state.pressure, {Kind::inlet});
  add("direction", state.velocity, {Kind::inlet});
  table.read(readers);
  if (!boundary.kind && boundary.shape.empty()) {
    table.fail(
        "'kind' is missing; write kind = \"wall\", \"far-field\", \"state\", \"inlet\" or "
        "\"outlet\"");
  }
  return boundary;
}

void read_time(const Entry& table, FlowCase& task) {
  FlowOptions& options = task.options;
  const auto only_if = [&](bool steady, const std::function<void(const Entry&)>& reader) {
    return [&task, steady, reader](const Entry& e) {
      if (task.is_steady == steady) return reader(e);
      e.fail(steady ? "this belongs to a steady run; add steady = true, or remove it"
                    : "a steady run has no time; remove this, or steady = true");
    };
  };
  table.read(
      {{"steady", [&](const Entry& e) { task.is_steady = e.flag(); }},
       {"end", only_if(false, [&](const Entry& e) { options.end = e.positive(); })},
       {"frames",
        only_if(false, [&](const Entry& e) { options.frames = e.whole_number(1, 1'000'000); })},
       {"stepping",
        only_if(false,
                [&](const Entry& e) { options.stepping = e.choice<Stepping>(stepping_names); })},
       {"residual", only_if(true, [&](const Entry& e) { options.residual = e.positive(); })},
       {"max_steps", [&](const Entry& e) { options.max_steps = e.whole_number(1, most_count); }}});
}

void read_adapt(const Entry& table, FlowCase& task) {
  FlowOptions& options = task.options;
  Entry::Readers readers = {
      {"max_cells", [&](const Entry& e) { options.max_cells = e.whole_number(1, most_count); }},
      {"max_level",
       [&](const Entry& e) { options.max_level = e.whole_number(0, FlowOptions::deepest_level); }},
      {"enrichment",
       [&](const Entry& e) { options.enrichment = e.choice<Enrichment>(enrichment_names); }},
      {"indicator",
       [&](const Entry& e) { options.indicator = e.choice<Indicator>(indicator_names); }},
      {"quantity", [&](const Entry& e) { options.quantity = e.choice<Quantity>(quantity_names); }},
      {"tol", [&](const Entry& e) { options.tol = e.positive(); }},
      {"rejection",
       [&](const Entry& e) {
         options.rejection = e.number([](double x) { return x > 1; }, "a number above 1");
       }},
      {"coarsening",
       [&](const Entry& e) {
         options.coarsening =
             e.number([](double x) { return x >= 0 && x <= 1; }, "a number from 0 to 1");
       }},
      {"buffer", [&](const Entry& e) { options.buffer = e.whole_number(0, 100); }}};
  add_forest_readers(readers, task.refinement, options.balance);
  table.read(readers);
}

void read_scheme(const Entry& table, FlowOptions& options) {
  table.read({{"degree", [&](const Entry& e) { options.degree = e.whole_number(0, 1); }},
              {"cfl", [&](const Entry& e) { options.cfl = e.positive(); }}});
}

}  // namespace

FlowCase parse_flow_case(std::string_view text, const std::filesystem::path& path) {
  const toml::table document = parse_document(text, path);
  if (document.contains("equation")) {
    throw Error(path.string() +
                ": this case has an [equation], and is no flow; run 'coppice solve'");
  }
  FlowCase task;
  FlowProblem& problem = task.problem;
  problem.place = path.string();
  Formula::Constants constants;
  const auto read_gamma = [&](const Entry& e) {
    problem.gamma = e.number([](double x) { return x > 1; }, "a number above 1");
  };
  const auto read_exact = [&](const Entry& e) { problem.exact_density = e.formula(constants); };
  read_document(
      document, path, task, constants,
      {{"gas",
        [&](const Entry& e) {
          e.read({{"gamma", read_gamma}});
        }},
       {"initial", [&](const Entry& e) { e.read(state_readers(problem.initial, constants)); }},
       {"region",
        [&](const Entry& e) {
          for (const Entry& region : e.entries()) {
            problem.regions.push_back({region.key(), {}, region.place()});
            region.read(state_readers(problem.regions.back().initial, constants));
          }
        }},
       {"boundary",
        [&](const Entry& e) {
          for (const Entry& boundary : e.entries()) {
            problem.boundaries.push_back(read_boundary(boundary, constants));
          }
        }},
       {"probe", [&](const Entry& e) { problem.probes = read_probes(e, constants); }},
       {"exact",
        [&](const Entry& e) {
          e.read({{"density", read_exact}});
        }},
       {"time", [&](const Entry& e) { read_time(e, task); }},
       {"adapt", [&](const Entry& e) { read_adapt(e, task); }},
       {"scheme", [&](const Entry& e) { read_scheme(e, task.options); }}});
  return task;
}

}  // namespace coppice::drivers
