// The flags of `coppice linsolve`.
#include <coppice/drivers/common/shared_flags.hpp>
#include <coppice/drivers/linsolve/command.hpp>

namespace coppice::drivers {

CLI::App* add_linsolve(CLI::App& app, Options& options) {
  CLI::App* command =
      app.add_subcommand("linsolve", "Solve a linear system from Matrix Market files");
  command->footer("Example:\n  mpirun -n 2 coppice linsolve A.mtx --rhs A_b.mtx --output x.mtx");
  command->add_option("matrix", options.input, "The matrix file")
      ->required()
      ->type_name("MATRIX.mtx");
  command->add_option("--rhs", options.rhs, "The right side (default: the matrix times ones)")
      ->type_name("FILE.mtx");
  add_choice(*command, "--solver", options.solver,
             "The preconditioner (default: ilu, and direct if that fails)", matrix_solver_names);
  add_choice(*command, "--krylov", options.krylov,
             "The Krylov method (default: cg if the matrix may be positive definite)",
             std::array{"cg", "gmres"});
  add_kernel_options(*command, options);
  command->add_option("--rtol", options.rtol, "The greatest |b - A x| / |b| (default: 1e-8)")
      ->check(a_reduction())
      ->type_name("R");
  command
      ->add_option("--max-iterations", options.max_iterations,
                   "The most iterations (default: 20000)")
      ->transform(a_count(1, 1'000'000'000))
      ->type_name("N");
  command->add_option("-o,--output", options.outputs, "Write the solution")
      ->allow_extra_args(false)
      ->take_all()
      ->type_name("FILE.mtx");
  add_common_options(*command, options);
  add_profile_option(*command, options);
  return command;
}

}  // namespace coppice::drivers
