#include <coppice/drivers/case_file.hpp>

#include "support/errors.hpp"

namespace coppice::test {
namespace {

TEST(DriversCaseFile, ReadsEveryKey) {
  const drivers::Case task = drivers::parse_case(R"toml(
mesh = "plate.msh"
[equation]
diffusion = 2
source = "double * x"
exact = 0.5
[constants]
k = 50.0
double = "2 * k"
[region.steel]
diffusion = "k"
[boundary.inlet]
dirichlet = "sin(pi * y)"
[boundary.3]
neumann = 1.5
[adapt]
max_dofs = 1e6
steps = 4
tol = 0.25
marking = "maximum"
fraction = 0.27
imbalance = 1.5
[solver]
rtol = 1e-6
max_iterations = 7
)toml",
                                                 "cases/c.toml");
  EXPECT_EQ(task.mesh, "cases/plate.msh");
  EXPECT_EQ(task.problem.equation.diffusion->constant(), 2.0);
  EXPECT_EQ((*task.problem.equation.source)(3, 0), 300);
  EXPECT_EQ(task.problem.equation.exact->constant(), 0.5);
  EXPECT_EQ(task.problem.regions.at(0).coefficients.diffusion->constant(), 50.0);
  EXPECT_FALSE(task.problem.regions.at(0).coefficients.source);
  EXPECT_EQ(task.problem.boundaries.at(0).name, "inlet");
  EXPECT_EQ(task.problem.boundaries.at(1).kind, Boundary::Kind::neumann);
  EXPECT_EQ(task.adapt.max_dofs, 1000000);
  EXPECT_EQ(task.adapt.steps, 4);
  EXPECT_EQ(task.adapt.tol, 0.25);
  EXPECT_EQ(task.adapt.marking, Marking::maximum);
  EXPECT_EQ(task.adapt.fraction, 0.27);
  EXPECT_EQ(task.adapt.imbalance_limit, 1.5);
  EXPECT_EQ(task.adapt.rtol, 1e-6);
  EXPECT_EQ(task.adapt.max_iterations, 7);
}

TEST(DriversCaseFile, ErrorsNameTheLineAndTheMend) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[equation]\nsorce = 1", "c.toml:2: equation.sorce: unknown key. Did you mean 'source'?"},
      {"\n[equations]", "c.toml:2: equations: unknown key. Did you mean 'equation'?"},
      {"[equation]\nsource = \"1 +\"", "c.toml:2: equation.source: in \"1 +\""},
      {"[equation]\nsource = true", "one number, or a formula in quotes"},
      {"[equation]\nsource = inf", "write a finite number"},
      {"[equation]\nsource = 1,5", "write a decimal point"},
      {"[equation]\nsource = x + 1", "in straight quotes"},
      {"mesh = \"C:\\work\\m.msh\"", "write / in paths"},
      {"mesh\u00a0= \"m\"", "no-break space"},
      {"# a\rmesh = \"m\"\r", "LF or CRLF"},
      {"mesh = 3", "put it in quotes"},
      {"[boundary]\nleft = 0", "write [boundary.left]"},
      {"[boundary.left]", "either 'dirichlet' or 'neumann'"},
      {"[boundary.left]\ndirichlet = 0\nneumann = 0", "either 'dirichlet' or 'neumann'"},
      {"[constants]\nx = 1", "choose another"},
      {"[constants]\na = \"b\"\nb = 1", "'b' is unknown"},
      {"[adapt]\nmax_dofs = 1.5", "a whole number"},
      {"[adapt]\nsteps = -1", "from 0 to"},
      {"[adapt]\nfraction = 0", "above 0 and at most 1"},
      {"[adapt]\nmarking = \"doerfler\"", "Did you mean 'dorfler'?"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(error_of([&] { return drivers::parse_case(entry.first, "c.toml"); }),
                HasSubstr(entry.second));
  }
}

}  // namespace
}  // namespace coppice::test
