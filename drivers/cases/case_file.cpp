#include <coppice/drivers/cases/case_file.hpp>

#include <coppice/drivers/cases/case_document.hpp>

namespace coppice::drivers {
namespace {

Formulas read_diffusion(const Entry& entry, const Formula::Constants& constants) {
  const std::vector<Entry> rows = entry.items();
  if (!rows[0].is_array() && rows.size() <= 3) return entry.formulas(constants);
  Formulas result;
  for (const Entry& row : rows) {
    if (row.items().size() != rows.size() || rows.size() > 3) {
      row.fail(
          "this is no square matrix; write it as [[a, b], [b, c]] or as its diagonal [a, c], "
          "and decimals with a point, not a comma");
    }
    const Formulas entries = row.formulas(constants);
    result.insert(result.end(), entries.begin(), entries.end());
  }
  return result;
}

// Adds the readers of the keys that only one kind of equation has. Under the other kind they say
// so.
void add_readers(Entry::Readers& readers, const Problem& problem, Equation kind,
                 const Entry::Readers& own) {
  for (const auto& [key, reader] : own) {
    readers.emplace_back(key, [&problem, kind, reader = reader](const Entry& e) {
      if (problem.kind == kind) return reader(e);
      e.fail(kind == Equation::elasticity
                 ? "this belongs to elasticity; add kind = \"elasticity\" under [equation]"
                 : "elasticity has no such key; it has young, poisson and force, and on "
                   "boundaries dirichlet, traction, pressure and robin");
    });
  }
}

// `readers` are for further keys, which are read first.
Coefficients read_coefficients(const Entry& table, const Formula::Constants& constants,
                               const Problem& problem, Entry::Readers readers = {}) {
  Coefficients result;
  const auto into = [&](Formulas& item) {
    return [&](const Entry& e) { item = e.formulas(constants); };
  };
  add_readers(
      readers, problem, Equation::scalar,
      {{"diffusion", [&](const Entry& e) { result.diffusion = read_diffusion(e, constants); }},
       {"convection", into(result.convection)},
       {"reaction", into(result.reaction)},
       {"source", into(result.source)}});
  add_readers(readers, problem, Equation::elasticity,
              {{"young", into(result.young)},
               {"poisson", into(result.poisson)},
               {"force", into(result.source)}});
  readers.emplace_back("exact", into(result.exact));
  table.read(readers);
  return result;
}

void read_equation(const Entry& table, const Formula::Constants& constants, Problem& problem) {
  Entry::Readers readers = {
      {"kind", [&](const Entry& e) {
         const bool is_scalar = e.one_of({"scalar", "elasticity"}) == "scalar";
         problem.kind = is_scalar ? Equation::scalar : Equation::elasticity;
       }}};
  add_readers(readers, problem, Equation::elasticity,
              {{"plane", [&](const Entry& e) {
                  problem.plane =
                      e.one_of({"strain", "stress"}) == "strain" ? Plane::strain : Plane::stress;
                }}});
  problem.equation = read_coefficients(table, constants, problem, readers);
}

void read_regions(const Entry& table, const Formula::Constants& constants, Problem& problem) {
  for (const Entry& region : table.entries()) {
    problem.regions.push_back(
        {region.key(), read_coefficients(region, constants, problem), region.place()});
  }
}

void read_dirichlet(const Entry& entry, const Formula::Constants& constants, Boundary& boundary) {
  for (const Entry& item : entry.items()) {
    const bool is_free = entry.is_array() && item.is_text("free") && boundary.value.size() < 3;
    if (!is_free && item.is_text_in_any_case("free") && constants.count(item.text()) == 0) {
      item.fail(
          "to leave a component free, write \"free\" in lower case, in a list such as [0, "
          "\"free\"]");
    }
    if (is_free) boundary.free_components |= 1U << boundary.value.size();
    boundary.value.push_back(is_free ? Formula(std::nan(""), item.place())
                                     : item.formula(constants));
  }
}

void read_robin(const Entry& entry, const Formula::Constants& constants, Boundary& boundary) {
  boundary.value = Formula(0, entry.place());
  if (entry.is_table()) {
    entry.read({{"c", [&](const Entry& e) { boundary.robin = e.formula(constants); }},
                {"g", [&](const Entry& e) { boundary.value = e.formulas(constants); }}});
  }
  if (boundary.robin.empty())
    entry.fail("the coefficient is missing; write robin = { c = 2, g = 1 }");
}

void read_boundary(const Entry& table, const Formula::Constants& constants, Problem& problem) {
  using Kind = Boundary::Kind;
  std::map<Kind, int> counts;
  bool is_partly_free = false;
  const auto add = [&](Kind kind) -> Boundary& {
    ++counts[kind];
    return problem.boundaries.emplace_back(Boundary{table.key(), kind, {}, table.place()});
  };
  const auto plain = [&](Kind kind) {
    return [&, kind](const Entry& e) { add(kind).value = e.formulas(constants); };
  };
  Entry::Readers readers = {
      {"dirichlet",
       [&](const Entry& e) {
         read_dirichlet(e, constants, add(Kind::dirichlet));
         is_partly_free = problem.boundaries.back().free_components != 0;
       }},
      {"robin", [&](const Entry& e) { read_robin(e, constants, add(Kind::neumann)); }},
      {"shape", plain(Kind::shape)}};
  add_readers(readers, problem, Equation::scalar, {{"neumann", plain(Kind::neumann)}});
  add_readers(readers, problem, Equation::elasticity,
              {{"traction", plain(Kind::neumann)}, {"pressure", plain(Kind::pressure)}});
  table.read(readers);

  const bool is_empty = counts.empty();
  const bool is_fixed = counts[Kind::dirichlet] > 0 && !is_partly_free;
  if (is_empty || counts[Kind::neumann] > 1 ||
      (is_fixed && counts[Kind::neumann] + counts[Kind::pressure] > 0)) {
    table.fail(fmt::format("a boundary has one condition; give it 'dirichlet', '{}' or 'robin'",
                           problem.kind == Equation::scalar ? "neumann" : "traction"));
  }
}

void read_points_or_curves(const Entry& tables, int dimension, const Formula::Constants& constants,
                           Problem& problem) {
  for (const Entry& table : tables.entries()) {
    const std::size_t first = problem.boundaries.size();
    const auto add = [&](Boundary::Kind kind) -> Boundary& {
      return problem.boundaries.emplace_back(
          Boundary{table.key(), kind, {}, table.place(), {}, 0, dimension});
    };
    const auto read_load = [&](const Entry& e) {
      add(Boundary::Kind::neumann).value = e.formulas(constants);
    };
    Entry::Readers readers = {{"dirichlet", [&](const Entry& e) {
                                 read_dirichlet(e, constants, add(Boundary::Kind::dirichlet));
                               }}};
    add_readers(readers, problem, Equation::scalar, {{"source", read_load}});
    add_readers(readers, problem, Equation::elasticity, {{"force", read_load}});
    table.read(readers);
    const std::size_t count = problem.boundaries.size() - first;
    if (count == 1 || (count == 2 && problem.boundaries[first].free_components != 0)) continue;
    table.fail(fmt::format("a {} has one condition; give it 'dirichlet' or '{}'",
                           dimension == 0 ? "point" : "curve",
                           problem.kind == Equation::scalar ? "source" : "force"));
  }
}

void read_adapt(const Entry& table, AdaptOptions& adapt, Refinement& refinement) {
  Entry::Readers readers = {
      {"max_dofs", [&](const Entry& e) { adapt.max_dofs = e.whole_number(1, most_count); }},
      {"steps",
       [&](const Entry& e) { adapt.steps = static_cast<int>(e.whole_number(0, 1'000'000'000)); }},
      {"tol", [&](const Entry& e) { adapt.tol = e.positive(); }},
      {"relative_tol",
       [&](const Entry& e) {
         adapt.relative_tol = e.number([](double x) { return x > 0 && x < 1; },
                                       "a number between 0 and 1, such as 0.01");
       }},
      {"estimator",
       [&](const Entry& e) {
         const bool is_residual = e.one_of({"residual", "hierarchical"}) == "residual";
         adapt.estimator = is_residual ? Estimator::residual : Estimator::hierarchical;
       }},
      {"marking",
       [&](const Entry& e) {
         const std::string name = e.one_of({"dorfler", "maximum", "uniform"});
         adapt.marking = name == "dorfler"   ? Marking::dorfler
                         : name == "maximum" ? Marking::maximum
                                             : Marking::uniform;
       }},
      {"fraction",
       [&](const Entry& e) {
         adapt.fraction =
             e.number([](double x) { return x > 0 && x <= 1; }, "a number above 0 and at most 1");
       }},
      {"meshing", [&](const Entry& e) { adapt.meshing = e.choice<Meshing>(meshing_names); }},
      {"levels",
       [&](const Entry& e) { adapt.levels = e.whole_number(1, AdaptOptions::most_levels); }},
      {"coarsening", [&](const Entry& e) {
         adapt.coarsening = e.number([](double x) { return x >= 0; }, "a number of 0 or more");
       }}};
  add_forest_readers(readers, refinement, adapt.balance);
  table.read(readers);
}

std::vector<double> read_times(const Entry& table) {
  double start = 0;
  std::optional<double> end;
  std::int64_t steps = 0;
  const auto number = [](const Entry& e) {
    return e.number([](double) { return true; }, "a number");
  };
  table.read(
      {{"start", [&](const Entry& e) { start = number(e); }},
       {"end",
        [&](const Entry& e) {
          end = number(e);
          if (*end > start && std::isfinite(*end - start)) return;
          e.fail(fmt::format("{} is not allowed; write a time after the start, {}", *end, start));
        }},
       {"steps", [&](const Entry& e) { steps = e.whole_number(1, 1'000'000); }}});
  if (!end || steps == 0) {
    table.fail(fmt::format("'{}' is missing; a sequence needs both, as in end = 1 and steps = 20",
                           end ? "steps" : "end"));
  }
  std::vector<double> times;
  for (std::int64_t k = 0; k < steps; ++k) {
    times.push_back(start + (*end - start) * static_cast<double>(k) / static_cast<double>(steps));
  }
  times.push_back(*end);
  return times;
}

void read_elements(const Entry& table, AdaptOptions& adapt) {
  constexpr int most = AdaptOptions::most_degree(2);
  table.read({{"degree",
               [&](const Entry& e) {
                 if (e.is_text()) {
                   static_cast<void>(e.one_of({"auto"}));
                   adapt.degree = AdaptOptions::auto_degree;
                   return;
                 }
                 adapt.degree = static_cast<int>(
                     e.number([](double x) { return x >= 1 && x <= most && x == std::floor(x); },
                              fmt::format("a whole number from 1 to {}, or \"auto\"", most)));
               }},
              {"max_degree", [&](const Entry& e) { adapt.max_degree = e.whole_number(2, most); }}});
}

void read_solver(const Entry& table, AdaptOptions& adapt) {
  SolverOptions& solver = adapt.solver;
  const auto reduction = [](const Entry& e) {
    return e.number([](double x) { return x > 0 && x < 1; }, "a number between 0 and 1");
  };
  table.read(
      {{"method", [&](const Entry& e) { solver.method = e.choice<Solver>(solver_names); }},
       {"rtol", [&](const Entry& e) { adapt.rtol = reduction(e); }},
       {"fill", [&](const Entry& e) { solver.fill = e.whole_number(0, SolverOptions::most_fill); }},
       {"kernels", [&](const Entry& e) { solver.kernels = e.choice<Kernels>(kernels_names); }},
       {"smoother",
        [&](const Entry& e) { solver.smoother = e.choice<SmootherKind>(smoother_names); }},
       {"cycle", [&](const Entry& e) { solver.cycle = e.choice<LevelCoarsening>(cycle_names); }},
       {"algebraic",
        [&](const Entry& e) { solver.algebraic = e.choice<AlgebraicMethod>(algebraic_names); }},
       {"subdomain",
        [&](const Entry& e) {
          solver.subdomain = e.choice<SubdomainSolver>(subdomain_solver_names);
        }},
       {"subdomain_rtol", [&](const Entry& e) { solver.subdomain_rtol = reduction(e); }},
       {"reproducible", [&](const Entry& e) { adapt.reproducible = e.flag(); }},
       {"max_iterations", [&](const Entry& e) {
          adapt.max_iterations = static_cast<int>(e.whole_number(1, 1'000'000));
        }}});
}

// Only a flow's boundaries have a kind.
bool has_kinds(const toml::table& document) {
  const toml::table* boundaries = document["boundary"].as_table();
  return boundaries != nullptr &&
         std::any_of(boundaries->begin(), boundaries->end(), [](const auto& entry) {
           return entry.second.is_table() && entry.second.as_table()->contains("kind");
         });
}

bool has_gas(const toml::table& document) {
  const auto initial = document["initial"];
  return document.contains("gas") ||
         (!document.contains("equation") && (initial["density"] || initial["pressure"] ||
                                             initial["velocity"] || has_kinds(document)));
}

}  // namespace

bool is_flow_case(std::string_view text, const std::filesystem::path& path) {
  return has_gas(parse_document(text, path));
}

Case parse_case(std::string_view text, const std::filesystem::path& path) {
  const toml::table document = parse_document(text, path);
  if (has_gas(document)) {
    throw Error(path.string() + ": this case is a flow; run 'coppice flow'");
  }
  if (document.contains("initial")) {
    throw Error(path.string() +
                ": 'solve' has no time derivative, and so takes no initial state; remove [initial] "
                "to find the steady solution");
  }
  Case result;
  result.problem.place = path.string();
  Formula::Constants constants;
  read_document(
      document, path, result, constants,
      {{"equation", [&](const Entry& e) { read_equation(e, constants, result.problem); }},
       {"region", [&](const Entry& e) { read_regions(e, constants, result.problem); }},
       {"boundary",
        [&](const Entry& e) {
          for (const Entry& boundary : e.entries())
            read_boundary(boundary, constants, result.problem);
        }},
       {"curve", [&](const Entry& e) { read_points_or_curves(e, 1, constants, result.problem); }},
       {"point", [&](const Entry& e) { read_points_or_curves(e, 0, constants, result.problem); }},
       {"probe", [&](const Entry& e) { result.problem.probes = read_probes(e, constants); }},
       {"time", [&](const Entry& e) { result.times = read_times(e); }},
       {"scheme", [&](const Entry& e) { read_elements(e, result.adapt); }},
       {"adapt", [&](const Entry& e) { read_adapt(e, result.adapt, result.refinement); }},
       {"solver", [&](const Entry& e) { read_solver(e, result.adapt); }}});
  return result;
}

}  // namespace coppice::drivers
