// Problems whose solution is a polynomial.
#pragma once

#include <fmt/format.h>

#include "support/solving.hpp"

namespace coppice::test {

/// In its formulas, u is s^K for a linear s, and u1 and u2 are its derivatives by s.
struct PowerOfLinear {
  int dimension;
  int degree;

  Formula operator()(std::string text) const {
    const std::string s =
        dimension == 2 ? "(0.3 + 0.5*x - 0.4*y)" : "(0.3 + 0.5*x - 0.4*y + 0.2*z)";
    const std::pair<std::string, std::string> terms[] = {
        {"u2", fmt::format("({} * {}^{})", degree * (degree - 1), s, degree - 2)},
        {"u1", fmt::format("({} * {}^{})", degree, s, degree - 1)},
        {"u", fmt::format("({}^{})", s, degree)},
        {"G", dimension == 2 ? "0.41" : "0.45"}};  // The squared gradient of s.
    for (const auto& [name, value] : terms) {
      for (auto at = text.find(name); at != std::string::npos; at = text.find(name)) {
        text.replace(at, name.size(), value);
      }
    }
    return Formula(text);
  }

  /// On a `box`.
  [[nodiscard]] Problem with_every_boundary() const {
    const PowerOfLinear& f = *this;
    return {{2, f("-2 * G * u2"), f("u")},
            {},
            {{"all", dirichlet, f("u")},
             {"1", neumann, f("-u1")},
             {"2", neumann, f("u1 + 3 * u"), "here", 3}}};
  }

  /// The fourth has a flux beyond the degree.
  [[nodiscard]] std::vector<Coefficients> with_every_term() const {
    const PowerOfLinear& f = *this;
    const Formulas full = dimension == 2 ? parsed({"2", "1", "1", "3"}, 4)
                                         : parsed({"2", "1", "0", "1", "3", "0", "0", "0", "1"}, 9);
    return {
        {full, f(dimension == 2 ? "-0.58 * u2" : "-0.62 * u2"), f("u")},
        {1, f("-G * u2 - 12 * u"), f("u"), {}, -12},
        {0.001, f("-0.001 * G * u2 + 0.1 * u1 + u"), f("u"), parsed({"1", "1", "0"}, dimension), 1},
        {Formula("1 + x"), f("-(1 + x) * G * u2 - 0.5 * u1 + y * u"), f("u"), {}, Formula("y")},
        {0.01, f("-0.01 * G * u2 + (0.5 * y - 0.4) * u1"), f("u"),
         parsed({"y", "1", "0"}, dimension)}};
  }
};

/// The estimate counts the part of a flux that is beyond the degree.
inline void expect_exact(const std::vector<Step>& steps, double estimate = 1e-7) {
  for (const Step& step : steps) {
    EXPECT_LT(*step.error_h1, 1e-8);
    EXPECT_LT(*step.error_l2, 1e-8);
    EXPECT_LT(step.estimate, estimate);
  }
}

}  // namespace coppice::test
