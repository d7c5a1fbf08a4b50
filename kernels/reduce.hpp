// Reductions over one rank whose results do not depend on the number of threads.
#pragma once

#include <coppice/kernels/array.hpp>

namespace coppice::detail {

/// Terms that one thread adds. Fixed, so that every sum has one tree of additions.
constexpr Index sum_block = 256;

template <class Term>
void sum_blocks(const char* label, Index count, const Array<double>& partial, const Term& term) {
  for_each(
      label, (count + sum_block - 1) / sum_block, KOKKOS_LAMBDA(Index block) {
        const Index end = min(count, (block + 1) * sum_block);
        Index i = block * sum_block;
        // Two chains hide the latency of an addition.
        double even = 0;
        double odd = 0;
        for (; i + 1 < end; i += 2) {
          even += term(i);
          odd += term(i + 1);
        }
        if (i < end) even += term(i);
        partial(block) = even + odd;
      });
}

/// Room for the partial sums of `count` terms.
inline Array<double> sum_workspace(Index count) {
  return allocate<double>("coppice::kernels::partial_sums", count / (sum_block / 2) + 8);
}

/// Adds the first `count` entries of a workspace.
double sum_partials(const char* label, Array<double> partial, Index count);

/// The sum of term(i) for i in [0, count). Calls `term` once for each i, so it may also write.
template <class Term>
double sum(const char* label, Index count, const Array<double>& workspace, const Term& term) {
  sum_blocks(label, count, workspace, term);
  return sum_partials(label, workspace, (count + sum_block - 1) / sum_block);
}

template <class Term>
double sum(const char* label, Index count, const Term& term) {
  return sum(label, count, sum_workspace(count), term);
}

template <class Reducer, class Term, class T>
COPPICE_TASK T reduce_steps(const Reducer& reducer, const Term* __restrict__ term, Index begin,
                            Index end, T value) {
  for (Index i = begin; i < end; ++i) reducer.join(value, static_cast<T>((*term)(i)));
  return value;
}

template <class Reducer, class Term>
typename Reducer::value_type reduce(const char* label, Index count, const Term& term) {
  using T = typename Reducer::value_type;
  T result{};
  const Reducer reducer(result);
  ++device_use().launches;
  count_copy(sizeof(T));
  const Tasks tasks(count);
  Kokkos::parallel_reduce(
      label, tasks.range(),
      KOKKOS_LAMBDA(Index task, T & value) {
        value = reduce_steps(reducer, &term, tasks.begin(task), tasks.end(task), value);
      },
      reducer);
  return result;
}

template <class T, class Term>
T integer_sum(const char* label, Index count, const Term& term) {
  static_assert(std::is_integral_v<T>, "floating-point sums must use sum()");
  return reduce<Kokkos::Sum<T>>(label, count, term);
}

/// The least and greatest term. Without terms, the greatest and least T.
template <class T, class Term>
T minimum(const char* label, Index count, const Term& term) {
  return reduce<Kokkos::Min<T>>(label, count, term);
}

template <class T, class Term>
T maximum(const char* label, Index count, const Term& term) {
  return reduce<Kokkos::Max<T>>(label, count, term);
}

/// The first i in [0, count) for which test(i) holds, or `none`.
template <class Test>
Index find_first(const char* label, Index count, const Test& test) {
  const auto first = minimum<Index>(
      label, count, KOKKOS_LAMBDA(Index i) { return test(i) ? i : count; });
  return first < count ? first : none;
}

}  // namespace coppice::detail
