#include <coppice/kernels/core/binned_sum.hpp>

#include <cmath>

namespace coppice::detail {
namespace {

constexpr std::int64_t digit_base = std::int64_t{1} << 32;

}  // namespace

WideDigits::WideDigits(const Digits& digits) : high(digits), low(digits) {
  for (int k = 0; k < Digits::kept; ++k) {
    high.sums[k] /= digit_base;
    low.sums[k] %= digit_base;
  }
}

WideDigits WideDigits::operator+(const WideDigits& other) const {
  WideDigits result;
  result.high = high + other.high;
  result.low = low + other.low;
  return result;
}

// Carries first, so that the result does not depend on how the sums were split in two.
double WideDigits::value() const {
  if (low.top == Digits::not_finite) return std::nan("");
  double fraction = 0;
  std::int64_t carry = 0;
  for (int k = Digits::kept; k-- > 0;) {
    const std::int64_t place = low.sums[k] + carry;
    const std::int64_t digit = static_cast<std::int32_t>(static_cast<std::uint32_t>(place));
    carry = high.sums[k] + (place - digit) / digit_base;
    fraction = (fraction + static_cast<double>(digit)) / digit_base;
  }
  return std::ldexp(fraction + static_cast<double>(carry), 32 * (low.top + 1) - 1040);
}

}  // namespace coppice::detail
