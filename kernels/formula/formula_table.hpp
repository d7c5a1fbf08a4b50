// Running formulas inside kernels, for their values or also their gradients.
#pragma once

#include <coppice/kernels/core/point.hpp>
#include <coppice/kernels/formula/detail/callback.hpp>
#include <coppice/kernels/formula/formula.hpp>

namespace coppice::detail {

/// A value with its gradient.
struct Dual {
  double value;
  Point<3> gradient;
};

KOKKOS_INLINE_FUNCTION double call([[maybe_unused]] const Callee* callee,
                                   [[maybe_unused]] Point<3> p, [[maybe_unused]] double* gradient) {
  if constexpr (kernels_can_call) return callee->call(callee, p.values, gradient);
  return 0;
}

KOKKOS_INLINE_FUNCTION double load(double /*kind*/, const Instruction& step, const Point<3>& p) {
  switch (step.op) {
    case Op::x: return p[0];
    case Op::y: return p[1];
    case Op::z: return p[2];
    case Op::r: return math::sqrt(dot(p, p));
    case Op::theta: {
      const double angle = math::atan2(p[1] + 0.0, p[0] + 0.0);
      return angle < 0 ? angle + 6.283185307179586 : angle;
    }
    case Op::call: return call(step.callee, p, nullptr);
    default: return step.constant;
  }
}

KOKKOS_INLINE_FUNCTION double apply(Op op, double a) {
  switch (op) {
    case Op::negate: return -a;
    case Op::square: return a * a;
    case Op::sin: return math::sin(a);
    case Op::cos: return math::cos(a);
    case Op::tan: return math::tan(a);
    case Op::asin: return math::asin(a);
    case Op::acos: return math::acos(a);
    case Op::atan: return math::atan(a);
    case Op::sinh: return math::sinh(a);
    case Op::cosh: return math::cosh(a);
    case Op::tanh: return math::tanh(a);
    case Op::exp: return math::exp(a);
    case Op::log: return math::log(a);
    case Op::sqrt: return math::sqrt(a);
    case Op::asinh: return math::asinh(a);
    case Op::acosh: return math::acosh(a);
    case Op::atanh: return math::atanh(a);
    case Op::log10: return math::log10(a);
    case Op::log2: return math::log2(a);
    case Op::cbrt: return math::cbrt(a);
    case Op::erf: return math::erf(a);
    case Op::floor: return math::floor(a);
    case Op::ceil: return math::ceil(a);
    case Op::round: return math::round(a);
    case Op::sign: return a > 0 ? 1 : a < 0 ? -1 : a;
    default: return math::fabs(a);
  }
}

KOKKOS_INLINE_FUNCTION double apply(Op op, double a, double b) {
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::pow: return math::pow(a, b);
    case Op::atan2: return math::atan2(a, b);
    case Op::min: return min(a, b);
    case Op::max: return max(a, b);
    case Op::hypot: return math::hypot(a, b);
    case Op::mod: return a - b * math::floor(a / b);
    case Op::less: return static_cast<double>(a < b);
    case Op::less_equal: return static_cast<double>(a <= b);
    case Op::greater: return static_cast<double>(a > b);
    case Op::greater_equal: return static_cast<double>(a >= b);
    case Op::equal: return static_cast<double>(a == b);
    case Op::unequal: return static_cast<double>(a != b);
    case Op::both: return static_cast<double>(a != 0 && b != 0);
    default: return static_cast<double>(a != 0 || b != 0);
  }
}

KOKKOS_INLINE_FUNCTION bool is_true(double a) {
  return a != 0;
}

KOKKOS_INLINE_FUNCTION double choose(double condition, double a, double b) {
  return is_true(condition) ? a : b;
}

KOKKOS_INLINE_FUNCTION Dual choose(const Dual& condition, const Dual& a, const Dual& b) {
  return is_true(condition.value) ? a : b;
}

KOKKOS_INLINE_FUNCTION Dual load(const Dual& /*kind*/, const Instruction& step, const Point<3>& p) {
  Point<3> gradient{};
  const double value =
      step.op == Op::call ? call(step.callee, p, gradient.values) : load(0.0, step, p);
  switch (step.op) {
    case Op::x: return {value, {{1, 0, 0}}};
    case Op::y: return {value, {{0, 1, 0}}};
    case Op::z: return {value, {{0, 0, 1}}};
    case Op::r: return {value, (1 / value) * p};
    case Op::theta: return {value, (1 / (p[0] * p[0] + p[1] * p[1])) * Point<3>{{-p[1], p[0], 0}}};
    default: return {value, gradient};
  }
}

/// The chain rule. What does not vary adds nothing, even where the outer slope is infinite.
KOKKOS_INLINE_FUNCTION Point<3> chain(double slope, const Dual& inner) {
  return dot(inner.gradient, inner.gradient) == 0 ? Point<3>{} : slope * inner.gradient;
}

KOKKOS_INLINE_FUNCTION double slope_of(Op op, double a, double value) {
  switch (op) {
    case Op::negate: return -1;
    case Op::square: return 2 * a;
    case Op::sin: return math::cos(a);
    case Op::cos: return -math::sin(a);
    case Op::tan: return 1 + value * value;
    case Op::asin: return 1 / math::sqrt(1 - a * a);
    case Op::acos: return -1 / math::sqrt(1 - a * a);
    case Op::atan: return 1 / (1 + a * a);
    case Op::sinh: return math::cosh(a);
    case Op::cosh: return math::sinh(a);
    case Op::tanh: return 1 - value * value;
    case Op::exp: return value;
    case Op::log: return 1 / a;
    case Op::sqrt: return 0.5 / value;
    case Op::abs: return a < 0 ? -1 : 1;
    case Op::asinh: return 1 / math::sqrt(a * a + 1);
    case Op::acosh: return 1 / math::sqrt(a * a - 1);
    case Op::atanh: return 1 / (1 - a * a);
    case Op::log10: return 0.4342944819032518 / a;
    case Op::log2: return 1.4426950408889634 / a;
    case Op::cbrt: return 1 / (3 * value * value);
    case Op::erf: return 1.1283791670955126 * math::exp(-a * a);
    default: return 0;
  }
}

KOKKOS_INLINE_FUNCTION Dual apply(Op op, const Dual& a) {
  const double value = apply(op, a.value);
  return {value, chain(slope_of(op, a.value, value), a)};
}

KOKKOS_INLINE_FUNCTION Dual apply(Op op, const Dual& a, const Dual& b) {
  const double x = a.value;
  const double y = b.value;
  const double value = apply(op, x, y);
  switch (op) {
    case Op::add: return {value, a.gradient + b.gradient};
    case Op::subtract: return {value, a.gradient - b.gradient};
    case Op::multiply: return {value, y * a.gradient + x * b.gradient};
    case Op::divide: return {value, (1 / y) * (a.gradient - value * b.gradient)};
    case Op::pow: {
      const Point<3> by_base = chain(y * (x != 0 ? value / x : math::pow(x, y - 1)), a);
      if (dot(b.gradient, b.gradient) == 0 || value == 0) return {value, by_base};
      return {value, by_base + value * math::log(x) * b.gradient};
    }
    case Op::atan2: return {value, (1 / (x * x + y * y)) * (y * a.gradient - x * b.gradient)};
    case Op::min:
    case Op::max: return value == x ? a : b;
    case Op::hypot: return {value, chain(x / value, a) + chain(y / value, b)};
    case Op::mod: return {value, a.gradient - math::floor(x / y) * b.gradient};
    default: return {value, {}};
  }
}

/// A GPU's threads have small stacks, so its programs work out the operand that needs the most room
/// first (Sethi and Ullman's order). No formula within the limit on operations then needs more.
/// An operator's `constant` has two bits for each operand, which give its turn.
constexpr int device_stack_size = 16;

/// Number is double or Dual at a point, or an Enclosure on a box.
template <class Number, bool in_device_order = false, class Place = Point<3>>
KOKKOS_INLINE_FUNCTION Number run(const Instruction* step, const Instruction* end, const Place& p) {
  Number below[in_device_order ? device_stack_size : formula_stack_size];
  int count = 0;
  Number top = load(Number{}, *step, p);
  while (++step != end) {
    const Op op = step->op;
    if (op < Op::negate) {
      below[count++] = top;
      top = load(top, *step, p);
    } else if (op < Op::add) {
      top = apply(op, top);
    } else if (op < Op::choose) {
      const bool is_swapped = in_device_order && (static_cast<int>(step->constant) & 3) != 0;
      --count;
      top = apply(op, is_swapped ? top : below[count], is_swapped ? below[count] : top);
    } else {
      count -= 2;
      const auto operand = [&](int k) {
        const int turn = in_device_order ? static_cast<int>(step->constant) >> 2 * k & 3 : k;
        return turn == 2 ? top : below[count + turn];
      };
      top = choose(operand(0), operand(1), operand(2));
    }
  }
  return top;
}

template <int N, class Value>
KOKKOS_FORCEINLINE_FUNCTION void set_each(Tuple<double, N>& values, const Value& value) {
  for (int i = 0; i < N; ++i) values[i] = value(i);
}

/// The same at N points, which share the cost of each step. The commonest steps are singled out so
/// that they vectorise.
template <int N, class Points>
KOKKOS_INLINE_FUNCTION Tuple<double, N> run_together(const Instruction* step,
                                                     const Instruction* end, const Points& p) {
  Tuple<double, N> stack[formula_stack_size + 1];
  int count = 0;
  do {
    const Op op = step->op;
    count += op < Op::negate ? 1 : op < Op::add ? 0 : op < Op::choose ? -1 : -2;
    Tuple<double, N>* const a = stack + count - 1;  // The first operand, and the result.
    switch (op) {
      case Op::constant: set_each(*a, [c = step->constant](int) { return c; }); break;
      case Op::x: set_each(*a, [&](int i) { return p[i][0]; }); break;
      case Op::y: set_each(*a, [&](int i) { return p[i][1]; }); break;
      case Op::z: set_each(*a, [&](int i) { return p[i][2]; }); break;
      case Op::r: set_each(*a, [&](int i) { return math::sqrt(dot(p[i], p[i])); }); break;
      case Op::call:
      case Op::theta: set_each(*a, [&](int i) { return load(0.0, *step, p[i]); }); break;
      case Op::square: set_each(*a, [&](int i) { return a[0][i] * a[0][i]; }); break;
      case Op::sqrt: set_each(*a, [&](int i) { return math::sqrt(a[0][i]); }); break;
      case Op::add: set_each(*a, [&](int i) { return a[0][i] + a[1][i]; }); break;
      case Op::subtract: set_each(*a, [&](int i) { return a[0][i] - a[1][i]; }); break;
      case Op::multiply: set_each(*a, [&](int i) { return a[0][i] * a[1][i]; }); break;
      case Op::divide: set_each(*a, [&](int i) { return a[0][i] / a[1][i]; }); break;
      case Op::choose: set_each(*a, [&](int i) { return a[is_true(a[0][i]) ? 1 : 2][i]; }); break;
      default:
        set_each(*a, [&](int i) {
          return op < Op::add ? apply(op, a[0][i]) : apply(op, a[0][i], a[1][i]);
        });
    }
  } while (++step != end);
  return stack[0];
}

/// Formulas on the device, known by their positions in the list that they came from.
class FormulaTable {
 public:
  explicit FormulaTable(const std::vector<Formula>& formulas = {});

  template <class Number = double, int D>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Number evaluate(Index formula, const Point<D>& p) const {
    return evaluate_on<Number>(formula, in_space(p));
  }

  /// See `run`.
  template <class Number, class Place>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Number evaluate_on(Index formula, const Place& place) const {
    return run<Number, !on_host>(code_.data() + starts_(formula),
                                 code_.data() + starts_(formula + 1), place);
  }

  /// points[i] is a Point<3>.
  template <int N, class Points>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<double, N> evaluate_each(Index formula,
                                                                      const Points& points) const {
    if constexpr (on_host) {
      return run_together<N>(code_.data() + starts_(formula), code_.data() + starts_(formula + 1),
                             points);
    } else {  // A GPU has no vectors to gain from, and would pay for a stack N times the size.
      Tuple<double, N> values;
      for (int i = 0; i < N; ++i) values[i] = evaluate_on<double>(formula, Point<3>(points[i]));
      return values;
    }
  }

  template <int N>
  [[nodiscard]] KOKKOS_INLINE_FUNCTION Tuple<double, N> evaluate_all(
      Index formula, const Tuple<Point<3>, N>& points) const {
    return evaluate_each<N>(formula, points);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_constant(Index formula) const {
    return starts_(formula + 1) == starts_(formula) + 1 &&
           code_(starts_(formula)).op == Op::constant;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION double constant(Index formula) const {
    return code_(starts_(formula)).constant;
  }

 private:
  Array<Index> starts_;
  Array<Instruction> code_;
};

}  // namespace coppice::detail
