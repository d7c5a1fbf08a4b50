// Sums on one rank whose bits depend on the terms alone, not on their order or the threads.
#pragma once

#include <coppice/kernels/core/point.hpp>
#include <coppice/kernels/core/reduce.hpp>

namespace coppice::detail {

/// Demmel and Nguyen's binned sum. The range of doubles is divided into fixed places of 32 bits, a
/// term is split into its digits there, and the three highest places that any term reaches are
/// added as integers. So a term loses less than 2^-64 of the largest.
struct Digits {
  static constexpr int kept = 3;
  static constexpr int not_finite = 65;  ///< The place of what is no number.

  int top = 0;                       ///< A digit of place p counts 2^(32 p - 1040).
  Tuple<std::int64_t, kept> sums{};  ///< From the top place down.

  KOKKOS_INLINE_FUNCTION static Digits of(const double* terms, int count) {
    std::int32_t exponent = 0;
    for (int i = 0; i < count; ++i) {
      exponent = max(exponent, static_cast<std::int32_t>(bits_of(terms[i]) << 1U >> 53U));
    }
    Digits result{exponent == 2047 ? not_finite : max((exponent + 18) / 32, 1), {}};
    if (result.top == not_finite) return result;
    const auto scale_bits = static_cast<std::uint64_t>(1023 + 1040 - 32 * result.top) << 52U;
    double scale = 0;
    memcpy(&scale, &scale_bits, sizeof scale);
    // Adding one of these rounds to its place, and leaves the digit in the low bits.
    constexpr double rounders[kept] = {0x1.8p52, 0x1.8p20, 0x1.8p-12};
    std::uint64_t words[kept] = {};
    for (int i = 0; i < count; ++i) {
      double rest = terms[i] * scale;
      for (int k = 0; k < kept; ++k) {
        const double rounded = rest + rounders[k];
        words[k] += bits_of(rounded);
        rest -= rounded - rounders[k];
      }
    }
    for (int k = 0; k < kept; ++k) {
      result.sums[k] = static_cast<std::int64_t>(words[k] - count * bits_of(rounders[k]));
    }
    return result;
  }

  /// The sum in a place that is `k` below `place`, which is at least the top.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION std::int64_t below(int place, int k) const {
    const int own = k - (place - top);  // No index, which would put the sums on a GPU's stack.
    return own == 0 ? sums[0] : own == 1 ? sums[1] : own == 2 ? sums[2] : 0;
  }

  KOKKOS_INLINE_FUNCTION Digits operator+(const Digits& other) const {
    Digits result{max(top, other.top), {}};
    for (int k = 0; k < kept; ++k)
      result.sums[k] = below(result.top, k) + other.below(result.top, k);
    return result;
  }
};

/// A place's sum fits one word on a rank, and needs two over many.
struct WideDigits {
  explicit WideDigits(const Digits& digits = {});

  WideDigits operator+(const WideDigits& other) const;

  /// Not a number if any term was not finite.
  [[nodiscard]] double value() const;

  Digits high;
  Digits low;
};

/// The reduction of N sums side by side.
template <int N>
struct DigitAddition {
  using Value = Tuple<Digits, N>;

  static Value identity() { return {}; }

  KOKKOS_INLINE_FUNCTION static Value join(Value a, const Value& b) {
    for (int n = 0; n < N; ++n) a[n] = a[n] + b[n];
    return a;
  }

  // The names are those that Kokkos asks of a reducer.
  // NOLINTBEGIN(readability-identifier-naming)
  class Reducer {
   public:
    using reducer = Reducer;
    using value_type = Value;
    using result_view_type = Kokkos::View<Value, Kokkos::HostSpace, Kokkos::MemoryUnmanaged>;

    explicit Reducer(Value& result) : result_(&result) {}

    KOKKOS_INLINE_FUNCTION void init(Value& value) const { value = {}; }
    KOKKOS_INLINE_FUNCTION void join(Value& a, const Value& b) const {
      a = DigitAddition::join(a, b);
    }
#if KOKKOS_VERSION < 30700
    KOKKOS_INLINE_FUNCTION void join(volatile Value& a, const volatile Value& b) const {
      for (int n = 0; n < N; ++n) {
        const Digits sum = load(a.values[n]) + load(b.values[n]);
        a.values[n].top = sum.top;
        for (int k = 0; k < Digits::kept; ++k) a.values[n].sums.values[k] = sum.sums[k];
      }
    }
    KOKKOS_INLINE_FUNCTION static Digits load(const volatile Digits& d) {
      return {d.top, {{d.sums.values[0], d.sums.values[1], d.sums.values[2]}}};
    }
#endif
    [[nodiscard]] KOKKOS_INLINE_FUNCTION Value& reference() const {
      return *result_.data();
    }
    [[nodiscard]] KOKKOS_INLINE_FUNCTION result_view_type view() const {
      return result_;
    }
    [[nodiscard]] KOKKOS_INLINE_FUNCTION bool references_scalar() const {
      return true;
    }

   private:
    result_view_type result_;
  };
  // NOLINTEND(readability-identifier-naming)
};

/// Splits some terms at a time: a run of them on a host, and on a device every `steps`-th, so that
/// neighbouring threads read neighbouring entries.
template <int N, class Term>
struct DigitsOfTerms {
  static constexpr Index block = on_host ? 256 : N <= 2 ? 8 : 2;

  Term term;
  Index count;
  Index steps;

  KOKKOS_FORCEINLINE_FUNCTION static Point<1> as_point(double value) { return {{value}}; }
  KOKKOS_FORCEINLINE_FUNCTION static Point<N> as_point(const Point<N>& values) { return values; }

  KOKKOS_FORCEINLINE_FUNCTION Tuple<Digits, N> operator()(Index step) const {
    const Index first = on_host ? step * block : step;
    const Index size = on_host ? min(Index{block}, count - first) : block;
    double terms[N][block];
    for (Index k = 0; k < size; ++k) {
      const bool exists = on_host || k * steps < count - first;
      const Point<N> values =
          exists ? as_point(term(first + k * (on_host ? 1 : steps))) : Point<N>{};
      for (int n = 0; n < N; ++n) terms[n][k] = values[n];
    }
    Tuple<Digits, N> digits;
    for (int n = 0; n < N; ++n) digits[n] = Digits::of(terms[n], size);
    return digits;
  }
};

/// The N sums of term(i) for i in [0, count), in one kernel. A term is a Point<N>, or a number if N
/// is 1. Calls `term` once for each i, so it may also write.
template <int N, class Term>
Tuple<Digits, N> sum_digits(const char* label, Index count, const Term& term) {
  using Steps = DigitsOfTerms<N, Term>;
  const Index steps = count <= 0 ? 0 : (count - 1) / Steps::block + 1;
  return reduce<DigitAddition<N>>(label, steps, Steps{term, count, steps});
}

template <class Term>
double sum(const char* label, Index count, const Term& term) {
  return WideDigits(sum_digits<1>(label, count, term)[0]).value();
}

}  // namespace coppice::detail
