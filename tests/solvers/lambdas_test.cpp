#include <coppice/solvers.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"
#include "support/solving.hpp"

namespace coppice::test {
namespace {

TEST(SolversLambdas, ARecordingHasTheLambdasValues) {
  const auto lambda = [](auto x, auto y, auto z, auto t) {
    using std::abs, std::max, std::min;
    auto sum =
        sin(x) * cos(y) - tan(z) / 3 + pow(x, y) + atan2(y, -x) + asin(x) * acos(y) + atan(t);
    sum +=
        sinh(x) * cosh(y) * tanh(z) + exp(-t) * log(x) + sqrt(abs(y - x)) + min(x, y) - max(y, z);
    sum *= 1 + (x < y) + 2 * (x <= 0.3) + 4 * (y > z) + 8 * (y >= z) +
           16 * (x == y || (z != y && t > 1));
    sum -= x;
    sum /= 2;
    return sum;
  };
  const Formula formula = recorded_formula(lambda);
  for (const double t : {0.5, 2.0}) {
    EXPECT_NEAR(formula.at_time(t)(0.3, 0.7, 0.2), lambda(0.3, 0.7, 0.2, t), 1e-13);
    EXPECT_NEAR(formula.at_time(t)(0.9, 0.1, 0.4), lambda(0.9, 0.1, 0.4, t), 1e-13);
  }
  EXPECT_EQ(recorded_formula([](auto x, auto y) { return choose(x < 0, y, 5); })(1, 2), 5);
  EXPECT_EQ(recorded_formula([](auto, auto) { return 4; }).constant(), 4);
}

TEST(SolversLambdas, ACalledLambdaLivesOnInOtherFormulas) {
  const auto table = std::make_shared<double>(3);
  std::optional<Formula> product;
  {
    const Formula called = lambda_formula([table](Point<3> p) { return *table * p[2]; });
    product = Formula("t * k", {{"k", called}}).at_time(2);
  }
  EXPECT_EQ((*product)(0, 0, 5), 30);
  EXPECT_EQ(table.use_count(), 2);
  product.reset();
  EXPECT_EQ(table.use_count(), 1);
}

template <class Dimension>
using SolversCalledLambdas = InDimension<Dimension>;
TYPED_TEST_SUITE(SolversCalledLambdas, Dimensions);

TYPED_TEST(SolversCalledLambdas, SolveAsTheSameTextDoes) {
  constexpr int D = TypeParam::value;
  const auto steps_for = [](const Formula& k, const Formula& f, const Formula& u) {
    const Problem problem{{k, f, u}, {}, {{"all", dirichlet, u}}};
    return solve<D>(CoarseMesh(box(D, 2)), problem, from_zero(uniform_steps(3), 1e-12)).steps;
  };
  const auto slope = to_device("test", std::vector<double>{2});
  const std::vector<Step> called =
      steps_for(lambda_formula(KOKKOS_LAMBDA(Point<D> p) { return 1 + slope(0) * p[0]; }),
                lambda_formula(KOKKOS_LAMBDA(Point<D> p) { return -2 - 8 * p[0]; }),
                lambda_formula(
                    KOKKOS_LAMBDA(Point<D> p) { return p[0] * p[0] + p[D - 1]; },
                    KOKKOS_LAMBDA(Point<D> p) {
                      Point<D> gradient{{2 * p[0]}};
                      gradient[D - 1] = 1;
                      return gradient;
                    }));
  const Step text =
      steps_for(Formula("1 + 2*x"), Formula("-2 - 8*x"), Formula(D == 2 ? "x^2 + y" : "x^2 + z"))
          .back();
  expect_full_orders(called);
  EXPECT_NEAR(*called.back().error_h1, *text.error_h1, 1e-12);
  EXPECT_NEAR(called.back().estimate, text.estimate, 1e-10);
}

TEST(SolversLambdas, RefusalsNameTheLambda) {
  const Formula bare = lambda_formula(
      KOKKOS_LAMBDA(Point<2> p) { return p[0] - 0.5; }, "my lambda");
  const auto refusal = [](const Problem& problem) {
    return error_of([&] { return solve<2>(CoarseMesh(box(2, 2)), problem, uniform_steps(0)); });
  };
  const Boundary held{"all", dirichlet, 0.0};
  EXPECT_THAT(refusal({{{}, {}, bare}, {}, {held}}),
              HasSubstr("my lambda: an exact solution needs its gradient"));
  EXPECT_THAT(refusal({{}, {}, {held, {"1", shape, bare}}}), HasSubstr("my lambda: a shape needs"));
  EXPECT_THAT(refusal({{bare}, {}, {held}}), HasSubstr("my lambda"));
}

}  // namespace
}  // namespace coppice::test
