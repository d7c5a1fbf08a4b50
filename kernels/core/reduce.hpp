// Reductions over one rank whose results do not depend on the number of threads.
#pragma once

#include <coppice/kernels/core/array.hpp>

#include <limits>

namespace coppice::detail {

template <class T>
void store_bytes(const T& value, ReducedBytes& target) {
  static_assert(sizeof(T) <= sizeof(ReducedBytes));
  std::memcpy(target.bytes, &value, sizeof value);
}

template <class T>
T load_bytes(const ReducedBytes& source) {
  T value;
  std::memcpy(static_cast<void*>(&value), source.bytes, sizeof value);
  return value;
}

// The reductions. Each names the reducer that Kokkos uses on a device.

template <class T>
struct Addition {
  using Reducer = Kokkos::Sum<T>;
  static T identity() { return 0; }
  KOKKOS_FORCEINLINE_FUNCTION static T join(T a, T b) { return a + b; }
};

template <class T>
struct Minimum {
  using Reducer = Kokkos::Min<T>;
  static T identity() { return std::numeric_limits<T>::max(); }
  KOKKOS_FORCEINLINE_FUNCTION static T join(T a, T b) { return min(a, b); }
};

template <class T>
struct Maximum {
  using Reducer = Kokkos::Max<T>;
  static T identity() { return std::numeric_limits<T>::lowest(); }
  KOKKOS_FORCEINLINE_FUNCTION static T join(T a, T b) { return max(a, b); }
};

template <class T>
struct BitwiseOr {
  using Reducer = Kokkos::BOr<T>;
  static T identity() { return 0; }
  KOKKOS_FORCEINLINE_FUNCTION static T join(T a, T b) { return a | b; }
};

template <class Reduction, class T, class Term>
COPPICE_TASK void reduce_steps(const void* __restrict__ term, Index begin, Index end,
                               ReducedBytes& so_far) {
  T value = load_bytes<T>(so_far);
  for (Index i = begin; i < end; ++i) {
    value = Reduction::join(value, static_cast<T>((*static_cast<const Term*>(term))(i)));
  }
  store_bytes(value, so_far);
}

template <class Reduction, class T>
void join_bytes(ReducedBytes& a, const ReducedBytes& b) {
  store_bytes(Reduction::join(load_bytes<T>(a), load_bytes<T>(b)), a);
}

template <class Reduction, class T, class Term>
struct DeviceReduction {
  Term term;

  KOKKOS_FORCEINLINE_FUNCTION void operator()(Index i, T& value) const {
    value = Reduction::join(value, static_cast<T>(term(i)));
  }
};

template <class Reduction, class Term>
auto reduce(const char* label, Index count, const Term& term) {
  using T = decltype(Reduction::identity());
  ++device_use().launches;
  count_copy(sizeof(T));
  if constexpr (kernels_share_host_memory) {
    ReducedBytes result;
    store_bytes(Reduction::identity(), result);
    reduce_on_host({label, count, step_cost<Term>}, &term, reduce_steps<Reduction, T, Term>,
                   join_bytes<Reduction, T>, result);
    return load_bytes<T>(result);
  } else {
    T result{};
    Kokkos::parallel_reduce(label, Range(0, max(count, 0)),
                            DeviceReduction<Reduction, T, Term>{term},
                            typename Reduction::Reducer(result));
    return result;
  }
}

template <class T, class Term>
T integer_sum(const char* label, Index count, const Term& term) {
  static_assert(std::is_integral_v<T>, "floating-point sums must use binned_sum.hpp");
  return reduce<Addition<T>>(label, count, term);
}

/// The least and greatest term. Without terms, the greatest and least T.
template <class T, class Term>
T minimum(const char* label, Index count, const Term& term) {
  return reduce<Minimum<T>>(label, count, term);
}

template <class T, class Term>
T maximum(const char* label, Index count, const Term& term) {
  return reduce<Maximum<T>>(label, count, term);
}

/// The first i in [0, count) for which test(i) holds, or `none`.
template <class Test>
Index find_first(const char* label, Index count, const Test& test) {
  const auto first = minimum<Index>(
      label, count, KOKKOS_LAMBDA(Index i) { return test(i) ? i : count; });
  return first < count ? first : none;
}

}  // namespace coppice::detail
