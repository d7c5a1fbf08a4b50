// Formulas in x, y, z and t, compiled once to small programs that kernels run.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace coppice {

namespace detail {

// In order of the number of operands: none, one, two, three.
// clang-format off
enum class Op : std::uint8_t {
  constant, x, y, z, r, theta, time, call,
  negate, square, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, exp, log, sqrt, abs,
  asinh, acosh, atanh, log10, log2, cbrt, erf, floor, ceil, round, sign,
  add, subtract, multiply, divide, pow, atan2, min, max, hypot, mod,
  less, less_equal, greater, greater_equal, equal, unequal, both, either,
  choose
};
// clang-format on

constexpr int operand_count(Op op) {
  return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::choose ? 2 : 3;
}

/// The start of a callback that a program calls; see lambdas.hpp.
struct Callee {
  /// Given three coordinates. Sets three derivatives too, unless `gradient` is null.
  double (*call)(const Callee* self, const double* point, double* gradient);
  const Callee* for_kernels;  ///< Itself, or its copy on the device.
  bool has_gradient;
};

/// One step of a program in postfix order.
struct Instruction {
  Op op;
  union {
    double constant;
    const Callee* callee;
  };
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

  /// Serves lambdas.hpp.
  Formula(const std::shared_ptr<const detail::Callee>& callee, std::string place);

  /// Whether a constant may have this name: a word that formulas do not reserve.
  static bool is_free_name(std::string_view name);

  /// The value, if it does not depend on the position.
  [[nodiscard]] std::optional<double> constant() const;

  [[nodiscard]] bool has_time() const { return !with_time_.empty(); }

  /// False if it calls a lambda that was given no gradient.
  [[nodiscard]] bool has_gradient() const;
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
  std::vector<std::shared_ptr<const detail::Callee>> callees_;  // Keeps them alive.
};

}  // namespace coppice
