#include <coppice/drivers/common/shared_flags.hpp>

#include <coppice/kernels/sparse/sparse_options.hpp>
#include <coppice/mesh/forest/refinement.hpp>
#include <coppice/solvers/flow/flow_problem.hpp>

namespace coppice::drivers {

void add_common_options(CLI::App& command, Options& options) {
  command.add_option("--report", options.report, "Write counts and times as JSON")
      ->type_name("FILE");
  command
      .add_option("--threads", options.threads,
                  "Threads on each rank (default: its share of cores)")
      ->transform(a_count(1, 512))
      ->type_name("N");
}

void add_reading_option(CLI::App& command, Options& options) {
  command
      .add_option("--whole-mesh", options.whole_mesh,
                  "Every rank holds all of an input mesh of up to this size (default: 1)")
      ->envname("COPPICE_WHOLE_MESH")
      ->transform(number_in(0, 1e9, false, "a number of 0 or more"))
      ->type_name("MB");
}

void add_profile_option(CLI::App& command, Options& options) {
  command.add_flag("--profile", options.profile, "Print a table of time by kernel");
}

void add_kernel_options(CLI::App& command, Options& options) {
  command.add_option("--fill", options.fill, "The level of fill in ILU (default: 0)")
      ->transform(a_count(0, most_ilu_fill))
      ->type_name("K");
  add_choice(command, "--kernels", options.kernels,
             "Whose SpMV, Gauss-Seidel and ILU run (default: coppice)", kernels_names);
}

void add_method_options(CLI::App& command, Options& options) {
  add_choice(command, "--refinement", options.refinement,
             "How cells are split (default: newest-vertex)", refinement_names);
  add_choice(command, "--partitioner", options.partitioner,
             "How cells are divided (default: reftree)", partitioner_names);
  add_choice(command, "--root-order", options.root_order,
             "How the tree methods order the input's cells (default: auto)", root_ordering_names);
  command.add_option("--smooth", options.smooth, "Passes of smoothing over the parts' boundaries")
      ->transform(a_count(0, 1000))
      ->type_name("N");
}

void add_output_options(CLI::App& command, Options& options) {
  command
      .add_option("-o,--output", options.outputs,
                  "Write .vtu, .pvtu, .pvd, .xdmf, .msh, .png or .part; repeatable")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("FILE");
  add_common_options(command, options);
  add_profile_option(command, options);
  command
      .add_option("--max-memory", options.max_memory,
                  "Stop before a mesh that would need more on a rank (default: what is free)")
      ->check(a_positive_number())
      ->type_name("GB");
}

void add_forest_options(CLI::App& command, Options& options) {
  add_output_options(command, options);
  add_reading_option(command, options);
  add_method_options(command, options);
  command
      .add_option("--interior-weight", options.interior_weight,
                  "For reftree-bisect, the weight of each cell that has been split")
      ->check(number_in(0, std::numeric_limits<double>::max(), false, "a number of 0 or more"))
      ->type_name("W");
  command.add_flag("--geometric-selection", options.geometric_selection,
                   "For itb, move the cells that are nearest to the part that takes them");
  command
      .add_option("--balance", options.balance,
                  "Move cells between ranks before they are refined (default) or after")
      ->check(CLI::IsMember({"before", "after"}))
      ->type_name("WHEN");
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
                   "Bitwise equal results also across restarts, however large the input mesh");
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
  command
      .add_option("--relative-tol", options.relative_tol,
                  "Stop once the estimated relative error is at most R, such as 0.01")
      ->check(a_reduction())
      ->type_name("R");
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

void add_list(CLI::App& command, const std::string& flag, std::vector<int>& list,
              const std::string& meaning, int most) {
  command.add_option(flag, list, meaning)
      ->delimiter(',')
      ->allow_extra_args(false)
      ->take_all()
      ->transform(a_count(1, most))
      ->type_name("N,N,...");
}

}  // namespace coppice::drivers
