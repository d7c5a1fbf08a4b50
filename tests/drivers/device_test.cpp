// Whole commands under the device guard.
#include <coppice/drivers/flow/command.hpp>
#include <coppice/drivers/info/command.hpp>
#include <coppice/drivers/linsolve/command.hpp>
#include <coppice/drivers/partition/command.hpp>
#include <coppice/drivers/predict/command.hpp>
#include <coppice/drivers/refine/command.hpp>
#include <coppice/drivers/solve/command.hpp>
#include <coppice/kernels/comm/halo.hpp>
#include <coppice/mesh/forest/survey.hpp>

#include "support/device_guard.hpp"
#include "support/scratch_folder.hpp"
#include "support/solving.hpp"

namespace coppice::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

TEST(DeviceGuardItself, CatchesHostCode) {
  const DeviceGuard guard;
  const auto small = filled("small", 1, 7);
  const auto large = filled("large", 100000, 7.0);
  EXPECT_EQ(read(small, 0), 7);
  EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
  EXPECT_EQ(*static_cast<volatile int*>(small.data()), 7);
  EXPECT_THAT(DeviceGuard::violations(), ElementsAre("small"));
  *static_cast<volatile double*>(&large(99999)) = 1;
  EXPECT_THAT(DeviceGuard::violations(), ElementsAre("large", "small"));
}

TEST(DeviceGuardItself, CatchesMpi) {
  const DeviceGuard guard;
  const auto routes = detail::Routes::discover(Communicator(MPI_COMM_SELF), {{0, 0, 4}});
  const auto values = filled("sent", 4, 7);
  EXPECT_EQ(read(routes.send(values), 3), 7);
  EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
  std::array<int, 4> received{};
  MPI_Sendrecv(values.data(), 4, MPI_INT, 0, 0, received.data(), 4, MPI_INT, 0, 0, MPI_COMM_SELF,
               MPI_STATUS_IGNORE);
  EXPECT_EQ(received[3], 7);
  EXPECT_THAT(DeviceGuard::violations(), testing::Contains("sent"));
}

// A kernel of Kokkos' own would wake all threads, or hold up a device, and go uncounted.
void expect_our_labels() {
  EXPECT_THAT(
      DeviceGuard::labels(),
      testing::Each(testing::MatchesRegex("coppice::(kernels|mesh|partition|solvers)::[a-z_]+")));
}

void expect_clean_run(void (*command)(const Communicator&, const drivers::Options&),
                      drivers::Options options, bool migrates = true) {
  const Communicator comm;
  const ScratchFolder folder(comm);
  for (const char* name : {"u.vtu", "u.pvd", "u.pvtu", "u.msh", "u.png", "u.part"})
    options.outputs.push_back(folder / name);
  options.report = folder / "report.json";

  const DeviceGuard guard;
  const DeviceUse before = device_use();
  command(comm, options);
  EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
  EXPECT_EQ((device_use() - before).launches, DeviceGuard::launches());
  if (migrates && comm.size() > 1) {
    EXPECT_THAT(DeviceGuard::labels(), testing::Contains("coppice::mesh::migrate"));
  }
  expect_our_labels();
}

TEST(DeviceCommands, SolveKeepsItsArraysOnTheDeviceAndLabelsItsKernels) {
  for (const char* name : {"plate.toml", "bore.toml", "fichera.toml"}) {
    drivers::Options options;
    options.input = example_path(name);
    options.max_dofs = 9000;
    if (name[0] == 'f') options.mesh = example_path("bore.msh");  // So that cells must migrate.
    expect_clean_run(drivers::run_solve, options);
  }
}

TEST(DeviceCommands, AHigherDegreeDoesToo) {
  for (const char* name : {"kirsch.toml", "fichera.toml"}) {
    drivers::Options options;
    options.input = example_path(name);
    options.degree = 3;
    options.steps = 1;
    expect_clean_run(drivers::run_solve, options, false);
  }
}

TEST(DeviceCommands, ProbesReactionsAndSupportedCurvesDoToo) {
  for (const char* name : {"nafems/le10.toml", "nafems/t4.toml"}) {
    for (const int degree : {1, 2}) {
      drivers::Options options;
      options.input = example_path(name);
      options.degree = degree;
      options.steps = 1;
      expect_clean_run(drivers::run_solve, options, false);
    }
  }
}

TEST(DeviceCommands, OtherEquationsDoToo) {
  for (const char* name :
       {"annulus.toml", "nist/06-boundary-layer-mild.toml", "nist/08-oscillatory.toml"}) {
    drivers::Options options;
    options.input = example_path(name);
    options.uniform = true;
    options.max_dofs = 5000;
    if (name[0] == 'a') options.estimator = "hierarchical";
    expect_clean_run(drivers::run_solve, options, false);
  }
}

TEST(DeviceCommands, EverySolverDoesToo) {
  for (const std::string name : solver_names) {
    drivers::Options options;
    options.input = example_path(name == "fudop" ? "kirsch.toml" : "plate.toml");
    options.max_dofs = 2500;
    options.solver = name;
    options.fill = 1;
    options.subdomain = "multigrid";
    if (name == "dd-gmres") options.meshing = "bank-holst";
    expect_clean_run(drivers::run_solve, options, false);
  }
}

TEST(DeviceCommands, EverySmootherAndLinsolveDoToo) {
  drivers::Options options;
  options.input = example_path("kirsch.toml");
  options.uniform = true;
  options.max_dofs = 2500;
  for (const char* name : {"gauss-seidel", "ilu"}) {
    options.smoother = name;
    expect_clean_run(drivers::run_solve, options, false);
  }

  const Communicator comm;
  const ScratchFolder folder(comm);
  const DeviceGuard guard;
  options.command = drivers::Options::Command::solve;
  options.outputs = {folder / "A.mtx"};
  drivers::run_solve(comm, options);
  options.input = folder / "A.mtx";
  options.rhs = folder / "A_b.mtx";
  options.outputs = {folder / "x.mtx"};
  options.rtol = 0.5;
  for (const char* name : drivers::matrix_solver_names) {
    options.solver = name;
    drivers::run_linsolve(comm, options);
  }
  EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
  expect_our_labels();
}

TEST(DeviceCommands, FlowDoesToo) {
  for (const std::string name : {"sod", "shock-cone"}) {
    drivers::Options options;
    options.input = example_path("flow/" + name + ".toml");
    options.end = 0.01;
    options.max_cells = 4000;
    options.max_level = 2;
    options.degree = name == "sod" ? 0 : 1;
    expect_clean_run(drivers::run_flow, options, false);
    options.enrichment = "edges";
    options.stepping = "local";
    expect_clean_run(drivers::run_flow, options, false);
  }
}

TEST(DeviceCommands, ALargeFloatingMeshAndItsSurveyDoToo) {
  const DeviceGuard guard;
  const Problem problem{{{}, Formula("cos(pi * x)"), Formula("cos(pi * x) / pi^2")}, {}, {}};
  const auto solution = solve<2>(CoarseMesh(box(2, 102)), problem, uniform_steps(1));
  EXPECT_LT(*solution.steps.back().error_l2, 1e-5);
  EXPECT_EQ(survey(solution.mesh).boundary.count, 8 * 102);
  EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
}

TEST(DeviceCommands, SequencesDoTooUnderEveryRule) {
  for_each_rule([](Refinement rule) {
    const DeviceGuard guard;
    const Problem problem{
        {{}, Formula("exp(-30 * ((x - t)^2 + y^2))")}, {}, {{"all", dirichlet, 0}}};
    Timers timers;
    const auto check = [&](const auto& forest) {
      static_cast<void>(solve_sequence(forest, problem, {0.2, 0.8}, up_to(400), timers));
    };
    check(Forest<2>(Communicator(), CoarseMesh(box(2, 3, 1)), rule));
    check(Forest<3>(Communicator(), CoarseMesh(box(3, 2, 1)), rule));
    EXPECT_THAT(DeviceGuard::violations(), IsEmpty());
    EXPECT_THAT(DeviceGuard::labels(), testing::Contains("coppice::mesh::coarsen"));
    expect_our_labels();
  });
}

TEST(DeviceCommands, EveryPartitionerDoesToo) {
  drivers::Options options;
  options.command = drivers::Options::Command::partition;
  options.input = example_path("plate.msh");
  options.where = "x < 0.5";
  options.parts = 5;
  options.compare = true;
  options.smooth = 1;
  options.interior_weight = 1;
  expect_clean_run(drivers::run_partition, options);
}

TEST(DeviceCommands, RefineDoesToo) {
  drivers::Options options;
  options.input = example_path("bore.msh");
  options.surface = "r - 0.3";
  options.steps = 8;
  expect_clean_run(drivers::run_refine, options);
}

TEST(DeviceCommands, RemeshingDoesToo) {
  drivers::Options options;
  options.input = example_path("bore.msh");
  options.size = "0.15 + 0.2 * x";
  options.shapes = {"bore=sqrt((x - 0.6)^2 + (y - 0.5)^2) - 0.24"};
  expect_clean_run(drivers::run_refine, options, false);
}

}  // namespace
}  // namespace coppice::test
