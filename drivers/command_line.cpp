#include <coppice/drivers/command_line.hpp>

#include <coppice/drivers/option_checks.hpp>
#include <coppice/mesh/refinement.hpp>
#include <coppice/solvers/adapt_options.hpp>
#include <coppice/solvers/flow_problem.hpp>

namespace coppice::drivers {
namespace {

void add_solver_options(CLI::App& command, Options& options) {
  add_choice(command, "--solver", options.solver, "The linear solver (default: multigrid)",
             solver_names);
  command
      .add_option("--rtol", options.rtol, "Solve each mesh from zero to this residual reduction")
      ->check(a_reduction())
      ->type_name("R");
  command.add_option("--fill", options.fill, "The level of fill in ILU (default: 0)")
      ->transform(a_count(0, SolverOptions::most_fill))
      ->type_name("K");
  add_choice(command, "--subdomain", options.subdomain,
             "How the dd solvers solve a subdomain (default: ilu, and tight with --rtol)",
             subdomain_solver_names);
  command
      .add_option("--subdomain-rtol", options.subdomain_rtol,
                  "The reduction of a subdomain's residual (default: 0.01)")
      ->check(a_reduction())
      ->type_name("R");
  add_choice(command, "--meshing", options.meshing,
             "Refine in step (default), or each rank by itself and then solve by dd-gmres",
             meshing_names);
}

void add_common_options(CLI::App& command, Options& options) {
  command.add_option("--report", options.report, "Write counts and times as JSON")
      ->type_name("FILE");
  command
      .add_option("--threads", options.threads,
                  "Threads on each rank (default: its share of cores)")
      ->transform(a_count(1, 512))
      ->type_name("N");
}

void add_method_options(CLI::App& command, Options& options) {
  add_choice(command, "--refinement", options.refinement,
             "How cells are split (default: newest-vertex)", refinement_names);
  add_choice(command, "--partitioner", options.partitioner,
             "How cells are divided (default: reftree)", partitioner_names);
  command.add_option("--smooth", options.smooth, "Passes of smoothing over the parts' boundaries")
      ->transform(a_count(0, 1000))
      ->type_name("N");
}

void add_forest_options(CLI::App& command, Options& options) {
  command
      .add_option("-o,--output", options.outputs,
                  "Write .vtu, .pvtu, .pvd, .msh, .png or .part; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("FILE");
  add_common_options(command, options);
  add_method_options(command, options);
  command
      .add_option("--balance", options.balance,
                  "Move cells between ranks before they are refined (default) or after")
      ->check(CLI::IsMember({"before", "after"}))
      ->type_name("WHEN");
  command
      .add_option("--max-memory", options.max_memory,
                  "Stop before a mesh that would need more on a rank (default: what is free)")
      ->check(a_positive_number())
      ->type_name("GB");
}

void add_step_options(CLI::App& command, Options& options) {
  command
      .add_option("--steps", options.steps, "At most K refinement steps; 0 takes the mesh as it is")
      ->transform(number_in(0, 1e9, true, "a whole number of 0 or more"))
      ->type_name("K");
  command.add_flag("--uniform", options.uniform, "Each step halves every edge");
}

void add_refining_options(CLI::App& command, Options& options) {
  add_step_options(command, options);
  add_forest_options(command, options);
}

void add_case(CLI::App& command, Options& options) {
  command.add_option("case", options.input, "The case file")->required()->type_name("CASE.toml");
  command.add_option("--mesh", options.mesh, "Replace the case's mesh")->type_name("FILE");
}

void add_case_options(CLI::App& command, Options& options) {
  add_case(command, options);
  command
      .add_option("--start", options.start, "A partition of the mesh for the ranks to start from")
      ->type_name("FILE.part");
  command
      .add_option("--checkpoint", options.checkpoint,
                  "Save the run after each step, and on SIGTERM or SIGUSR1, which end it")
      ->type_name("FILE.h5");
  command
      .add_option("--restart", options.restart, "Go on from a checkpoint, on any number of ranks")
      ->type_name("FILE.h5");
  command.add_flag("--reproducible", options.reproducible,
                   "The same bits on any number of ranks, however large the input mesh");
}

void add_mesh_options(CLI::App& command, Options& options) {
  command.add_option("mesh", options.input, "The mesh file")->required()->type_name("MESH");
  add_refining_options(command, options);
  command
      .add_option("--surface", options.surface,
                  "Each step splits the cells where formula F changes sign")
      ->excludes("--uniform")
      ->type_name("F");
  command
      .add_option("--where", options.where,
                  "Each step splits the cells at whose centroid F is not zero")
      ->excludes("--uniform", "--surface")
      ->type_name("F");
}

void add_goal_options(CLI::App& command, Options& options) {
  command
      .add_option("--max-dofs", options.max_dofs,
                  "Stop after the first mesh with N unknowns or more")
      ->transform(a_size())
      ->type_name("N");
  command.add_option("--tol", options.tol, "Stop once the error estimate is at most E")
      ->check(a_positive_number())
      ->type_name("E");
}

CLI::App* add_solve(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("solve", "Solve an elliptic problem adaptively");
  command->footer(
      "Example:\n  mpirun -n 2 coppice solve examples/lshape.toml --max-dofs 100000 --output "
      "u.vtu");
  add_case_options(*command, options);
  add_goal_options(*command, options);
  command
      ->add_option("--errors", options.errors,
                   "On which meshes to compute true errors (default: last)")
      ->check(CLI::IsMember({"none", "last", "every"}))
      ->type_name("WHEN");
  command->add_option("--estimator", options.estimator, "The error estimator (default: residual)")
      ->check(CLI::IsMember({"residual", "hierarchical"}))
      ->type_name("NAME");
  add_solver_options(*command, options);
  add_refining_options(*command, options);
  return command;
}

void add_flow_options(CLI::App& command, Options& options) {
  command.add_option("--end", options.end, "Run until this time")
      ->check(a_positive_number())
      ->type_name("T");
  command.add_option("--max-cells", options.max_cells, "The most cells (default: 100000)")
      ->transform(a_size())
      ->type_name("N");
  command
      .add_option("--max-level", options.max_level,
                  "The most bisections of an input cell (default: 8 in 2-D, 6 in 3-D)")
      ->transform(a_count(0, FlowOptions::deepest_level))
      ->type_name("K");
  command.add_option("--degree", options.degree, "Of the polynomials in a cell (default: 1)")
      ->transform(number_in(0, 1, true, "0 or 1"))
      ->type_name("K");
}

CLI::App* add_flow(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("flow", "Follow a compressible flow on an adaptive mesh");
  command->footer("Example:\n  mpirun -n 2 coppice flow examples/flow/sod.toml --output sod.pvd");
  add_case_options(*command, options);
  add_flow_options(*command, options);
  add_choice(*command, "--enrichment", options.enrichment,
             "Adapt in the forest (default), or by collapsing and splitting edges",
             enrichment_names);
  add_choice(*command, "--stepping", options.stepping,
             "One time step for all cells (default), or local ones", stepping_names);
  add_forest_options(*command, options);
  return command;
}

CLI::App* add_refine(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("refine", "Refine a mesh and write it");
  command->footer(
      "Without --surface, --where, --size or --optimize, refinement is uniform. The default is one "
      "step.\n\n"
      "Example:\n  coppice refine examples/fichera.msh --surface 'r - 0.5' --steps 12 --output "
      "fine.msh");
  add_mesh_options(*command, options);
  for (CLI::Option* remeshing :
       {command
            ->add_option("--size", options.size,
                         "Collapse, split and swap edges until their lengths follow formula F")
            ->type_name("F"),
        command->add_flag("--optimize", options.optimize,
                          "Only improve the shapes of the cells")}) {
    remeshing->excludes("--steps", "--uniform", "--surface", "--where", "--refinement");
  }
  command
      ->add_option("--feature-angle", options.feature_angle,
                   "With either, a surface that bends more keeps a ridge (default: 40)")
      ->check(number_in(0, 89, false, "a number of degrees from 0 to 89"))
      ->type_name("A");
  command
      ->add_option("--shape", options.shapes,
                   "With either, a boundary's vertices move to where F is 0; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("NAME=F");
  return command;
}

CLI::App* add_partition(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("partition", "Divide a mesh into parts, and judge them");
  command->footer(
      "The mesh is refined first if --steps, --uniform, --surface or --where is given.\n\n"
      "Example:\n  coppice partition examples/plate.msh --parts 16 --steps 3 --compare");
  add_mesh_options(*command, options);
  command->add_option("--parts", options.parts, "The number of parts, whatever that of the ranks")
      ->required()
      ->transform(a_count(1, max_parts))
      ->type_name("K");
  command->add_flag("--compare", options.compare, "One row for every partitioner");
  command->add_option("--weight", options.weight, "A cell's weight, as a formula at its centroid")
      ->type_name("F");
  command
      ->add_option("--interior-weight", options.interior_weight,
                   "For reftree-bisect, the weight of each cell that has been split")
      ->check(number_in(0, std::numeric_limits<double>::max(), false, "a number of 0 or more"))
      ->type_name("W");
  command
      ->add_option(
          "--tolerance", options.tolerance,
          "The imbalance that itb, additive, metis and smoothing may leave (default: 1.03)")
      ->check(number_in(1, 2, false, "a number from 1 to 2"))
      ->type_name("X");
  command->add_option("--start", options.start, "An earlier partition of the input mesh")
      ->type_name("FILE.part");
  return command;
}

CLI::App* add_info(CLI::App& app, Options& options) {
  CLI::App* command =
      app.add_subcommand("info", "Check a mesh, and show its counts, tags and shapes");
  command->footer("Example:\n  coppice info examples/plate.msh");
  command->add_option("mesh", options.input, "The mesh file")->required()->type_name("MESH");
  add_common_options(*command, options);
  return command;
}

void add_list(CLI::App& command, const std::string& flag, std::vector<int>& list,
              const std::string& meaning, int most) {
  command.add_option(flag, list, meaning)
      ->delimiter(',')
      ->allow_extra_args(false)
      ->take_all()
      ->transform(a_count(1, most))
      ->type_name("N,N,...");
}

CLI::App* add_scale(CLI::App& app, Options& options) {
  StudyOptions& study = options.study;
  CLI::App* command =
      app.add_subcommand("scale", "Run a case on several numbers of ranks and threads");
  command->footer(
      "Other options, after the case, go to each run of solve or flow.\n\n"
      "Example:\n  coppice scale examples/lshape.toml --ranks 1,2,4 --max-dofs 200000");
  command->allow_extras();
  command->add_option("case", options.input, "The case file")->type_name("CASE.toml");
  add_list(*command, "--ranks", study.ranks, "Default: the powers of two that have cores",
           max_parts);
  add_list(*command, "--threads", study.threads, "On each rank (default: 1)", 512);
  command->add_flag("--weak", options.weak, "Multiply the case's size by ranks times threads");
  command->add_option("--repeats", study.repeats, "The runs of each point (default: 3)")
      ->transform(a_count(1, StudyOptions::most_repeats))
      ->type_name("N");
  command
      ->add_option("--launcher", study.launcher,
                   "mpirun (default), srun, or a command with {ranks} and {threads}")
      ->type_name("COMMAND");
  command->add_option("--machine", options.machine, "Also predict for this machine")
      ->type_name("FILE.toml");
  command->add_option("--folder", study.folder, "Where the study is kept (default: study)")
      ->type_name("FOLDER");
  command->add_option("-o,--output", options.outputs, "A further .html, .csv or .json; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("FILE");
  command->add_option("--report", options.report, "A further copy of the JSON")->type_name("FILE");
  command
      ->add_flag("--slurm", study.slurm,
                 "Run nothing, and write job scripts with a GPU for each rank")
      ->excludes("--output", "--report");
  command->add_option("--sbatch", study.sbatch, "A line for the scripts, as in --sbatch=--time=10")
      ->allow_extra_args(false)
      ->take_all()
      ->needs("--slurm")
      ->type_name("OPTION");
  command->add_flag("--no-gpus", study.no_gpus, "The scripts ask for no GPUs")->needs("--slurm");
  command
      ->add_flag("--gather", study.gather,
                 "Run nothing, and make the study from the folder's reports")
      ->excludes("--slurm", "--ranks", "--threads", "--weak", "--repeats", "--launcher",
                 "--machine");
  return command;
}

CLI::App* add_predict(CLI::App& app, Options& options) {
  CLI::App* command =
      app.add_subcommand("predict", "Predict each solver's efficiency on another machine");
  command->footer(
      "Under mpirun and with no --machine, it checks the model's counts against a real run.\n\n"
      "Example:\n  coppice predict examples/lshape.toml --machine examples/machines/gpu.toml "
      "--weak");
  add_case(*command, options);
  command->add_option("--machine", options.machine, "Its network and device")
      ->type_name("FILE.toml");
  add_list(*command, "--parts", options.part_counts, "The ranks (default: 2, 4, ... 4096)",
           1 << 16);
  command->add_option("--target", options.target, "Extrapolate to N unknowns, or cells of a flow")
      ->transform(a_size())
      ->type_name("N");
  command->add_flag("--weak", options.weak, "That size is each rank's");
  for (const char* flag : {"--parts", "--target", "--weak"})
    command->get_option(flag)->needs("--machine");
  add_goal_options(*command, options);
  add_step_options(*command, options);
  add_flow_options(*command, options);
  add_method_options(*command, options);
  add_common_options(*command, options);
  return command;
}

}  // namespace

BalanceOptions Options::applied_to(BalanceOptions settings) const {
  if (partitioner) settings.method = partitioner_named(*partitioner);
  if (smooth) settings.smoothing = *smooth;
  if (balance) settings.predictive = *balance == "before";
  if (max_memory) settings.max_memory = 1e9 * *max_memory;
  if (!is_available(settings.method)) detail::refuse_metis();
  return settings;
}

Options parse_command_line(int argc, const char* const* argv) {
  Options options;
  CLI::App app("Coppice: parallel adaptive finite elements on triangles and tetrahedra", "coppice");
  app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  app.set_version_flag("--version", "coppice " COPPICE_VERSION);
  app.footer("Example:\n  coppice solve examples/lshape.toml --output lshape.png");
  app.require_subcommand(0, 1);
  const std::map<Options::Command, CLI::App*> commands = {
      {Options::Command::solve, add_solve(app, options)},
      {Options::Command::flow, add_flow(app, options)},
      {Options::Command::refine, add_refine(app, options)},
      {Options::Command::partition, add_partition(app, options)},
      {Options::Command::info, add_info(app, options)},
      {Options::Command::scale, add_scale(app, options)},
      {Options::Command::predict, add_predict(app, options)}};
  try {
    app.parse(argc, argv);
    if (app.get_subcommands().empty())
      throw CLI::RequiredError(
          "A command (solve, flow, refine, partition, info, scale or predict)");
    for (const auto& [command, parser] : commands) {
      if (parser->parsed()) options.command = command;
    }
    options.study.passed = commands.at(Options::Command::scale)->remaining();
  } catch (const CLI::CallForHelp&) {
    options.message = app.help();
  } catch (const CLI::CallForVersion& version) {
    options.message = fmt::format("{}\n", version.what());
  } catch (const CLI::ParseError& error) {
    const auto chosen = app.get_subcommands();
    const std::string command = chosen.empty() ? "" : " " + chosen[0]->get_name();
    options.command = Options::Command::bad_usage;
    options.message = fmt::format("{}; see 'coppice{} --help'", error.what(), command);
  }
  return options;
}

}  // namespace coppice::drivers
