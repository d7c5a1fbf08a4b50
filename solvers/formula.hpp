// Formulas in x, y, z and t, compiled once to small programs that kernels run.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace coppice {

namespace detail {

// In order of the number of operands: none, one, two, three.
// clang-format off
enum class Op : std::uint8_t {
  constant, x, y, z, r, theta, time,
  negate, square, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, exp, log, sqrt, abs,
  add, subtract, multiply, divide, pow, atan2, min, max,
  less, less_equal, greater, greater_equal, equal, unequal, both, either,
  choose
};
// clang-format on

/// One step of a program in postfix order.
struct Instruction {
  Op op;
  double constant;
};

/// The most values that a program may hold at once.
constexpr int formula_stack_size = 32;

}  // namespace detail

/// docs/case-files.md has the syntax. The time t is 0, unless `at_time` has set it.
class Formula {
 public:
  /// Names that stand for other formulas.
  using Constants = std::map<std::string, Formula>;

  // NOLINTNEXTLINE(google-explicit-constructor): a number is a formula
  Formula(double value = 0, std::string place = "formula");

  /// Parts that do not depend on the position are worked out here. `place` says where the text
  /// came from, and starts every message about the formula or its values. Throws Error.
  explicit Formula(std::string_view text, const Constants& constants = {},
                   std::string place = "formula");

  /// Whether a constant may have this name: a word that formulas do not already use.
  static bool is_free_name(std::string_view name);

  /// The value, if it does not depend on the position.
  [[nodiscard]] std::optional<double> constant() const;

  [[nodiscard]] bool has_time() const { return !with_time_.empty(); }

  /// The formula with that value for t. Messages about it name the time.
  [[nodiscard]] Formula at_time(double time) const;

  /// The value at a point, on the host.
  [[nodiscard]] double operator()(double x, double y, double z = 0) const;

  [[nodiscard]] const std::string& place() const { return place_; }
  [[nodiscard]] const std::vector<detail::Instruction>& program() const { return program_; }
  /// The program before t is given its value.
  [[nodiscard]] const std::vector<detail::Instruction>& source() const {
    return has_time() ? with_time_ : program_;
  }

 private:
  std::vector<detail::Instruction> program_;
  std::vector<detail::Instruction> with_time_;  // Empty if it has no t.
  std::string place_;
};

}  // namespace coppice
