#include <coppice/kernels/scan.hpp>

namespace coppice::detail {

template <class T>
T exclusive_scan(const char* label, const Array<T>& values) {
  const Index last = length(values) - 1;
  T total = 0;
  ++device_use().launches;
  count_copy(sizeof(T));
  Kokkos::parallel_scan(
      label, Kokkos::RangePolicy<ExecutionSpace, Kokkos::IndexType<Index>>(0, last + 1),
      KOKKOS_LAMBDA(Index i, T & sum, bool store) {
        const T value = i < last ? values(i) : 0;
        if (store) values(i) = sum;
        sum += value;
      },
      total);
  return total;
}

template Index exclusive_scan(const char*, const Array<Index>&);
template GlobalIndex exclusive_scan(const char*, const Array<GlobalIndex>&);

Array<Index> expand_words(const char* label, const Array<std::uint32_t>& words,
                          const Array<Index>& counts) {
  Array<Index> chosen = allocate<Index>(label, exclusive_scan(label, counts));
  if (length(chosen) == 0) return chosen;
  for_each(
      label, length(words), KOKKOS_LAMBDA(Index w) {
        Index next = counts(w);
        for (std::uint32_t word = words(w); word != 0; word &= word - 1) {
          chosen(next++) = w * select_grain + lowest_bit(word);
        }
      });
  return chosen;
}

}  // namespace coppice::detail
