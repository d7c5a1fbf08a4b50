// How kernels report a formula whose value cannot be used.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/core/point.hpp>
#include <coppice/kernels/formula/formula.hpp>

namespace coppice::detail {

/// What a value must be, besides finite.
enum class Need {
  nothing,
  positive,
  not_negative,
  poisson_ratio,
  symmetric,
  definite,
  on_shape,
  inwards
};

struct BadValue {
  Index formula;
  Need need;
  double value;
  Point<3> point;
};

class ValueChecks {
 public:
  ValueChecks();

  /// Returns the value, after recording it as bad unless it is finite and `is_met`.
  template <int D>
  KOKKOS_INLINE_FUNCTION double checked(double value, Index formula, const Point<D>& p,
                                        Need need = Need::nothing, bool is_met = true) const {
    if (is_finite(value) && is_met) return value;
    if (Kokkos::atomic_compare_exchange(&first_(0).formula, Index{none}, formula) == none) {
      first_(0).need = need;
      first_(0).value = value;
      first_(0).point = in_space(p);
    }
    return value;
  }

  /// Throws Error on every rank if any has a bad value. Collective.
  void raise(const Communicator& comm, const std::vector<Formula>& formulas, int dimension) const;

 private:
  Array<BadValue> first_;
};

}  // namespace coppice::detail
