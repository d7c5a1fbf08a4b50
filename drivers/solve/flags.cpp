// The flags of `coppice solve`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/solve/command.hpp>
#include <coppice/solvers/elliptic/adapt_options.hpp>

namespace coppice::drivers {
namespace {

CLI::Validator a_degree() {
  constexpr int most = AdaptOptions::most_degree(2);
  return {[=](std::string& text) {
            if (text != "auto")
              return number_in(1, most, true,
                               fmt::format("auto, or a whole number from 1 to {}", most))(text);
            text = std::to_string(AdaptOptions::auto_degree);
            return std::string();
          },
          ""};
}

}  // namespace
namespace {

void add_solver_options(CLI::App& command, Options& options) {
  add_choice(command, "--solver", options.solver, "The linear solver (default: multigrid)",
             solver_names);
  command
      .add_option("--rtol", options.rtol, "Solve each mesh from zero to this residual reduction")
      ->check(a_reduction())
      ->type_name("R");
  add_kernel_options(command, options);
  add_choice(command, "--smoother", options.smoother,
             "Of multigrid (default: chebyshev, and jacobi with convection)", smoother_names);
  add_choice(command, "--cycle", options.cycle,
             "The levels of multigrid (default: global, where that suits)", cycle_names);
  add_choice(command, "--algebraic", options.algebraic,
             "The multigrid below a large input mesh (default: aggregation)", algebraic_names);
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

}  // namespace

CLI::App* add_solve(CLI::App& app, Options& options) {
  CLI::App* command = app.add_subcommand("solve", "Solve an elliptic problem adaptively");
  command->footer(
      "Example:\n  mpirun -n 2 coppice solve examples/lshape.toml --max-dofs 100000 --output "
      "u.vtu");
  add_case_options(*command, options);
  command
      ->add_option("--degree", options.degree,
                   "Of the elements: 1 (default) to 10 on triangles, or to 6 on tetrahedra; auto "
                   "chooses one for each cell")
      ->transform(a_degree())
      ->type_name("K");
  command->add_option("--max-degree", options.max_degree, "The highest that auto may choose")
      ->transform(a_count(2, AdaptOptions::most_degree(2)))
      ->type_name("K");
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
  command->get_option("--output")
      ->description(
          "Write .vtu, .pvtu, .pvd, .msh, .png, .part, or the linear system as .mtx; repeatable");
  return command;
}

}  // namespace coppice::drivers
