// Interval arithmetic on formulas. It finds features that fall between any samples.
#pragma once

#include <coppice/kernels/formula/formula_table.hpp>

namespace coppice::detail {

struct AxisBox {
  Point<3> low;
  Point<3> high;

  KOKKOS_INLINE_FUNCTION void include(const Point<3>& p) {
    for (int d = 0; d < 3; ++d) {
      low[d] = min(low[d], p[d]);
      high[d] = max(high[d], p[d]);
    }
  }
};

/// Bounds on all values in a box, apart from rounding. They may be far too wide on a large box, and
/// close in as it shrinks. They are infinite where nothing is known, as of a lambda.
struct Enclosure {
  double low;
  double high;
  bool may_jump;

  KOKKOS_INLINE_FUNCTION static Enclosure unbounded(bool may_jump = false) {
    return {-HUGE_VAL, HUGE_VAL, may_jump};
  }

  /// Around two values in either order.
  KOKKOS_INLINE_FUNCTION static Enclosure around(double a, double b, bool may_jump) {
    return a <= b   ? Enclosure{a, b, may_jump}
           : b <= a ? Enclosure{b, a, may_jump}
                    : unbounded(may_jump);
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool has_zero() const { return low <= 0 && high >= 0; }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_bounded() const { return is_finite(high - low); }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Enclosure magnitude() const {
    return {max(0.0, max(low, -high)), max(high, -low), may_jump};
  }

  /// Whether it holds `first` plus any whole number of periods.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool meets(double first, double period) const {
    return !(math::ceil((low - first) / period) > math::floor((high - first) / period));
  }
};

KOKKOS_INLINE_FUNCTION Enclosure hull(const Enclosure& a, const Enclosure& b) {
  return {min(a.low, b.low), max(a.high, b.high), a.may_jump || b.may_jump};
}

/// For an operation whose extremes lie at the ends of its operands.
KOKKOS_INLINE_FUNCTION Enclosure at_ends(Op op, const Enclosure& a, const Enclosure& b) {
  Enclosure result{HUGE_VAL, -HUGE_VAL, a.may_jump || b.may_jump};
  for (int k = 0; k < 4; ++k) {
    const double value = apply(op, k < 2 ? a.low : a.high, k % 2 == 0 ? b.low : b.high);
    result = hull(result, Enclosure::around(value, value, false));
  }
  return result;
}

/// The angle of the points (x, y), in a range that is cut along the negative x axis, or else along
/// the positive one.
KOKKOS_INLINE_FUNCTION Enclosure angle_of(const Enclosure& y, const Enclosure& x, bool is_signed) {
  constexpr double pi = 3.141592653589793;
  if (y.has_zero() && (is_signed ? x.low <= 0 : x.high >= 0)) {
    return {is_signed ? -pi : 0, is_signed ? pi : 2 * pi, true};
  }
  if (is_signed) return at_ends(Op::atan2, y, x);
  const Enclosure opposite = at_ends(Op::atan2, {-y.high, -y.low, false}, {-x.high, -x.low, false});
  return {opposite.low + pi, opposite.high + pi, false};
}

KOKKOS_INLINE_FUNCTION Enclosure load(const Enclosure& /*kind*/, const Instruction& step,
                                      const AxisBox& box) {
  const auto axis = [&](int d) { return Enclosure{box.low[d], box.high[d], false}; };
  switch (step.op) {
    case Op::x: return axis(0);
    case Op::y: return axis(1);
    case Op::z: return axis(2);
    case Op::r: {
      AxisBox away{};
      for (int d = 0; d < 3; ++d) {
        away.low[d] = axis(d).magnitude().low;
        away.high[d] = axis(d).magnitude().high;
      }
      return {math::sqrt(dot(away.low, away.low)), math::sqrt(dot(away.high, away.high)), false};
    }
    case Op::theta: return angle_of(axis(1), axis(0), false);
    case Op::call: return Enclosure::unbounded();
    default: return {step.constant, step.constant, false};
  }
}

// Each function is monotone on what is left of its argument.
KOKKOS_INLINE_FUNCTION Enclosure apply(Op op, Enclosure a) {
  constexpr double pi = 3.141592653589793;
  if (op == Op::square || op == Op::abs || op == Op::cosh) a = a.magnitude();
  if (op == Op::sqrt || op == Op::log || op == Op::log10 || op == Op::log2) a.low = max(a.low, 0.0);
  if (op == Op::acosh) a.low = max(a.low, 1.0);
  if (op == Op::asin || op == Op::acos || op == Op::atanh)
    a = {max(a.low, -1.0), min(a.high, 1.0), a.may_jump};
  if (op == Op::tan && a.meets(pi / 2, pi)) return Enclosure::unbounded(a.may_jump);
  Enclosure result = Enclosure::around(apply(op, a.low), apply(op, a.high), a.may_jump);
  if (op == Op::sin || op == Op::cos) {
    const double crest = op == Op::sin ? pi / 2 : 0;
    if (a.meets(crest, 2 * pi)) result.high = 1;
    if (a.meets(crest + pi, 2 * pi)) result.low = -1;
  }
  if (op >= Op::floor) result.may_jump = result.low != result.high;
  return result;
}

KOKKOS_INLINE_FUNCTION Enclosure truth(bool is_certain, bool is_possible) {
  return {is_certain ? 1.0 : 0.0, is_possible ? 1.0 : 0.0, is_certain != is_possible};
}

KOKKOS_INLINE_FUNCTION Enclosure apply(Op op, Enclosure a, Enclosure b) {
  const bool may_jump = a.may_jump || b.may_jump;
  const auto may_hold = [](const Enclosure& e) { return e.low != 0 || e.high != 0; };
  const bool are_equal = a.low == b.high && a.high == b.low;
  const bool overlap = a.low <= b.high && b.low <= a.high;
  switch (op) {
    case Op::divide:
      if (b.has_zero()) return Enclosure::unbounded(may_jump);
      break;
    case Op::pow:
      if (b.low != b.high || b.low != math::floor(b.low)) {
        a.low = max(a.low, 0.0);
      } else if (apply(Op::mod, b.low, 2.0) == 0) {
        a = a.magnitude();
      } else if (b.low < 0 && a.has_zero()) {
        return Enclosure::unbounded(may_jump);
      }
      break;
    case Op::atan2: return angle_of(a, b, true);
    case Op::hypot:
      a = a.magnitude();
      b = b.magnitude();
      break;
    case Op::mod:
      if (b.low != b.high || a.meets(0, math::fabs(b.low))) return hull(b, {0, 0, true});
      break;
    case Op::less:
    case Op::less_equal:
    case Op::greater:
    case Op::greater_equal: {
      const Enclosure outcomes = at_ends(op, a, b);
      return truth(outcomes.low != 0, outcomes.high != 0);
    }
    case Op::equal: return truth(are_equal, overlap);
    case Op::unequal: return truth(!overlap, !are_equal);
    case Op::both: return truth(!a.has_zero() && !b.has_zero(), may_hold(a) && may_hold(b));
    case Op::either: return truth(!a.has_zero() || !b.has_zero(), may_hold(a) || may_hold(b));
    default: break;
  }
  return at_ends(op, a, b);
}

KOKKOS_INLINE_FUNCTION Enclosure choose(const Enclosure& condition, const Enclosure& a,
                                        const Enclosure& b) {
  if (!condition.has_zero()) return a;
  return condition.low == condition.high ? b : hull(a, {b.low, b.high, true});
}

}  // namespace coppice::detail
