#include <coppice/kernels/formula/enclosure.hpp>
#include <coppice/mesh/input/quadrature.hpp>

#include <fmt/format.h>

#include <random>

#include "support/errors.hpp"

namespace coppice::test {
namespace {

detail::Dual in_kernel(const Formula& formula, const Point<3>& p) {
  const detail::FormulaTable table({Formula(), formula});
  return read(tabulate<detail::Dual>(
                  "test", 1, KOKKOS_LAMBDA(Index) { return table.evaluate<detail::Dual>(1, p); }),
              0);
}

// At a point and at another together.
Tuple<double, 2> at_two_points(const Formula& formula, const Point<3>& p) {
  const detail::FormulaTable table({formula});
  const Tuple<Point<3>, 2> points{{p, {{p[0] / 2, -p[1], p[2]}}}};
  return read(tabulate<Tuple<double, 2>>(
                  "test", 1, KOKKOS_LAMBDA(Index) { return table.evaluate_all(0, points); }),
              0);
}

// A GPU works out their operands in another order.
TEST(SolversFormula, DeepFormulasHaveTheSameValueInAKernel) {
  std::string differences = "y";
  std::string choices = "z";
  for (int k = 1; k <= 15; ++k) {
    differences = fmt::format("x / {} - atan2(y, {})", k, differences);
    choices = k % 3 == 0   ? fmt::format("if(x > {0}, y * {0}, {1})", k, choices)
              : k % 3 == 1 ? fmt::format("if(x < {} + 9, {}, y - x)", k, choices)
                           : fmt::format("if({} > y, x + z, x * y)", choices);
  }
  for (const std::string& text : {differences, choices}) {
    for (const double x : {-2.5, 0.5, 7.0, 13.5}) {
      const Formula formula(text);
      EXPECT_EQ(in_kernel(formula, {{x, 0.75, 2}}).value, formula(x, 0.75, 2)) << text;
      EXPECT_EQ(at_two_points(formula, {{x, 0.75, 2}})[1], formula(x / 2, -0.75, 2)) << text;
    }
  }
}

TEST(SolversFormula, TimeIsZeroUntilItIsSet) {
  const Formula formula("x * speed + t^2", {{"speed", Formula("3 * t")}}, "here");
  EXPECT_EQ(formula(5, 0), 0);
  EXPECT_EQ(formula.at_time(2)(5, 0), 34);
  EXPECT_EQ(in_kernel(formula.at_time(2), {{5, 0, 0}}).value, 34);
  EXPECT_EQ(formula.at_time(2).place(), "here at t = 2");
  EXPECT_EQ(Formula("cos(pi * t)").at_time(1).constant(), -1.0);
  EXPECT_TRUE(formula.has_time());
  EXPECT_FALSE(Formula("x + theta").has_time());
}

TEST(SolversFormula, ValuesAndGradientsAreRight) {
  const double x = 0.3;
  const double y = -0.7;
  const double z = 1.9;
  const double pi = std::acos(-1.0);
  const std::vector<std::pair<std::string, double>> cases = {
      {"1 + 2*x - y/4 - z", 1 + 2 * x - y / 4 - z},
      {"-x^2", -(x * x)},
      {"z^x^2", std::pow(z, x * x)},
      {"z**-x * 2", std::pow(z, -x) * 2},
      {"y^3 + pow(x, z)", y * y * y + std::pow(x, z)},
      {"x / y / z", x / y / z},
      {"r", std::sqrt(x * x + y * y + z * z)},
      {"theta", std::atan2(y, x) + 2 * pi},
      {"pi + t + 1.5e-1 + .5", pi + 0.65},
      {"sin(x) * cos(y) + tan(z)", std::sin(x) * std::cos(y) + std::tan(z)},
      {"asin(x) + acos(y) * atan(z)", std::asin(x) + std::acos(y) * std::atan(z)},
      {"sinh(x) - cosh(y) * tanh(z)", std::sinh(x) - std::cosh(y) * std::tanh(z)},
      {"exp(x) * log(z) + sqrt(abs(y))", std::exp(x) * std::log(z) + std::sqrt(-y)},
      {"atan2(y, z) + min(x, y) * max(x, z)", std::atan2(y, z) + y * z},
      {"if(x < y, sqrt(y), z) + if(x >= y, x, 7)", z + x},
      {"(x > 0 || y > 0 && z < 0) + 2 * (x != y) + 4 * (x == y) + 8 * (y <= 1 - 2)", 3},
      {"(0.2 < x and x < 0.4) + 2 * (not x < 1 or y > 0) + 4 * !(y > 0)", 5},
      {"ln(z) + log10(x) * log2(z)", std::log(z) + std::log10(x) * std::log2(z)},
      {"cbrt(y) + erf(x) * hypot(y, z)", std::cbrt(y) + std::erf(x) * std::hypot(y, z)},
      {"asinh(y) + acosh(z) * atanh(x)", std::asinh(y) + std::acosh(z) * std::atanh(x)},
      {"floor(y) + 2 * ceil(z) + 4 * round(z) + 8 * sign(y)", 3},
      {"mod(y, x)", y + 3 * x},
      {"k * w", 50 * (x + 1)}};
  for (const auto& [text, expected] : cases) {
    SCOPED_TRACE(text);
    const Formula formula(text, {{"k", 50.0}, {"w", Formula("x + 1")}});
    EXPECT_NEAR(formula(x, y, z), expected, 1e-14 * std::abs(expected));
    const detail::Dual dual = in_kernel(formula, {{x, y, z}});
    EXPECT_DOUBLE_EQ(dual.value, formula(x, y, z));
    const Tuple<double, 2> both = at_two_points(formula, {{x, y, z}});
    EXPECT_DOUBLE_EQ(both[0], formula(x, y, z));
    EXPECT_DOUBLE_EQ(both[1], formula(x / 2, -y, z));
    const double h = 1e-6;
    EXPECT_NEAR(dual.gradient[0], (formula(x + h, y, z) - formula(x - h, y, z)) / (2 * h), 1e-7);
    EXPECT_NEAR(dual.gradient[1], (formula(x, y + h, z) - formula(x, y - h, z)) / (2 * h), 1e-7);
    EXPECT_NEAR(dual.gradient[2], (formula(x, y, z + h) - formula(x, y, z - h)) / (2 * h), 1e-7);
  }
  EXPECT_EQ(Formula("theta")(1, -0.0), 0);
  EXPECT_EQ(in_kernel(Formula("max(0, x)^0.5"), {{-1, 0, 0}}).gradient[0], 0);
}

TEST(SolversFormula, ConstantsMayHaveTheNamesOfLaterFunctions) {
  const Formula::Constants constants = {{"sign", 3.0}, {"floor", 5.0}, {"order", 7.0}};
  EXPECT_EQ(Formula("sign * sign(-floor) + order", constants).constant(), 4.0);
}

detail::Enclosure enclosure_of(const Formula& formula, const detail::AxisBox& box) {
  const detail::FormulaTable table({formula});
  return read(
      tabulate<detail::Enclosure>(
          "test", 1, KOKKOS_LAMBDA(Index) { return table.evaluate_on<detail::Enclosure>(0, box); }),
      0);
}

TEST(SolversFormula, EnclosuresHoldAllValuesAndCloseIn) {
  std::mt19937 random(1);
  const auto uniform = [&] { return std::uniform_real_distribution<double>()(random); };
  for (const char* text :
       {"sin(3 * x) * cos(y) - tan(z / 2)", "x^2 - y^3 + abs(z)^1.5", "exp(-r^2) / (1 + theta)",
        "if(x < y and z > 0, cosh(x), floor(y))", "atan2(y, x) + hypot(y, z)",
        "mod(x, 0.7) * sign(y) + min(x, z) / max(y, 0.1)", "log(1 + x^2) + sqrt(r) + (x != y)"}) {
    SCOPED_TRACE(text);
    const Formula formula(text);
    for (const double width : {2.0, 0.3, 1e-8}) {
      for (int trial = 0; trial < 10; ++trial) {
        const Point<3> low{{4 * uniform() - 2, 4 * uniform() - 2, 4 * uniform() - 2}};
        const auto bounds = enclosure_of(formula, {low, low + Point<3>{{width, width, width}}});
        EXPECT_TRUE(width > 0.1 || bounds.high - bounds.low < 1e-5);
        for (int sample = 0; sample < 50; ++sample) {
          const Point<3> p = low + width * Point<3>{{uniform(), uniform(), uniform()}};
          EXPECT_GE(formula(p[0], p[1], p[2]), bounds.low - 1e-13);
          EXPECT_LE(formula(p[0], p[1], p[2]), bounds.high + 1e-13);
        }
      }
    }
  }
}

TEST(SolversFormula, ConstantsCostNothing) {
  EXPECT_EQ(Formula("2^3 * if(pi > 3, k, 0)", {{"k", 0.5}}).constant(), 4.0);
  EXPECT_EQ(Formula("x * sqrt(2 + 2)").program().size(), 3);
  EXPECT_FALSE(Formula("x").constant());
}

TEST(SolversFormula, ErrorsNameThePlaceAndTheFix) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "ends too soon"},
      {"1 +", "here: in \"1 +\" at character 4: the formula ends too soon"},
      {"sin(x", "add ')'"},
      {"x)", "closes nothing"},
      {"2x", "write products with *"},
      {"1,5 * x", "write decimals with a point"},
      {"sine(x)", "Did you mean 'sin'"},
      {"X + 1", "Did you mean 'x'"},
      {"min(x)", "min has 1 arguments; give it 2"},
      {"sin + 1", "write sin(...)"},
      {"0 < x < 1", "do not chain"},
      {"x \u2212 1", "at character 3: this is not ASCII"},
      {"x = 1", "write =="},
      {"1e999", "out of range"},
      {"x * * y", "a value is missing"},
      {std::string(100000, '('), "nested too deeply"},
      {std::string(100000, '-'), "nested too deeply"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(error_of([&] { return Formula(entry.first, {}, "here"); }),
                HasSubstr(entry.second));
  }
  std::string tall = "x";
  for (int level = 0; level < 40; ++level) tall.insert(0, "x+(").append(")");
  EXPECT_THAT(error_of([&] { return Formula(tall); }), HasSubstr("nested too deeply"));
}

// The mean of a product of powers of barycentric coordinates is D! a! b! c! / (D + a + b + c)!.
template <int D, class Rule>
void expect_exact_to(int degree, const Rule& rule) {
  for (int a = 0; a <= degree; ++a) {
    for (int b = 0; a + b <= degree; ++b) {
      for (int c = 0; a + b + c <= degree && (c == 0 || D > 1); ++c) {
        double mean = 0;
        rule([&](const detail::Barycentric<D>& at, double weight) {
          mean += weight * std::pow(at[0], a) * std::pow(at[1], b) * std::pow(at[D], c);
        });
        const auto f = [](int n) { return std::tgamma(n + 1); };
        EXPECT_NEAR(mean, f(D) * f(a) * f(b) * f(c) / f(D + a + b + c), 1e-15);
      }
    }
  }
}

TEST(SolversQuadrature, RulesHaveTheirDegrees) {
  expect_exact_to<1>(2, [](const auto& visit) { detail::for_quadratic_rule<1>(visit); });
  expect_exact_to<2>(2, [](const auto& visit) { detail::for_quadratic_rule<2>(visit); });
  expect_exact_to<3>(2, [](const auto& visit) { detail::for_quadratic_rule<3>(visit); });
  expect_exact_to<2>(4, [](const auto& visit) { detail::for_quartic_rule<2>(visit); });
  expect_exact_to<3>(4, [](const auto& visit) { detail::for_quartic_rule<3>(visit); });
}

}  // namespace
}  // namespace coppice::test
