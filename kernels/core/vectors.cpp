#include <coppice/kernels/core/vectors.hpp>

#include <coppice/kernels/core/heap_sort.hpp>
#include <coppice/kernels/core/sort.hpp>

namespace coppice::detail {

void clear(const Array<double>& x, Index first) {
  for_each(
      "coppice::kernels::clear", length(x) - first, KOKKOS_LAMBDA(Index i) { x(first + i) = 0; });
}

void clear_where(const Array<std::uint8_t>& flags, const Array<double>& x) {
  for_each(
      "coppice::kernels::clear", length(flags),
      KOKKOS_LAMBDA(Index i) { x(i) = flags(i) != 0 ? 0 : x(i); });
}

void combine(double a, const Array<double>& x, double b, const Array<double>& y) {
  for_each(
      "coppice::kernels::combine", length(x),
      KOKKOS_LAMBDA(Index i) { y(i) = b == 0 ? a * x(i) : a * x(i) + b * y(i); });
}

std::vector<Array<double>> split_components(const Array<double>& values, int components) {
  std::vector<Array<double>> result(components);
  for (int c = 0; c < components; ++c) {
    result[c] = tabulate<double>(
        "coppice::kernels::components", static_cast<Index>(values.extent(0) / components),
        KOKKOS_LAMBDA(Index i) { return values(static_cast<std::size_t>(i) * components + c); });
  }
  return result;
}

Array<double> join_components(const std::vector<Array<double>>& components) {
  const char* label = "coppice::kernels::components";
  const std::size_t count = components.size();
  auto values = allocate<double>(label, components.front().extent(0) * count);
  for (std::size_t c = 0; c < count; ++c) {
    const Array<double> one = components[c];
    for_each(
        label, length(one), KOKKOS_LAMBDA(Index i) { values(i * count + c) = one(i); });
  }
  return values;
}

Ragged<Index> positions_by_key(const char* label, const Array<Index>& keys, Index count) {
  const auto offsets = filled<Index>(label, count + 1, 0);
  const auto tickets = tabulate<Index>(
      label, length(keys), KOKKOS_LAMBDA(Index i) {
        return keys(i) == none ? none : Kokkos::atomic_fetch_add(&offsets(keys(i)), 1);
      });
  const auto entries = allocate<Index>(label, exclusive_scan(label, offsets));
  for_each(
      label, length(keys), KOKKOS_LAMBDA(Index i) {
        if (keys(i) != none) entries(offsets(keys(i)) + tickets(i)) = i;
      });
  for_each(
      label, count, KOKKOS_LAMBDA(Index key) {
        sort_long_stretch(entries, offsets(key), offsets(key + 1), [](Index i) { return i; });
      });
  return {offsets, entries};
}

Array<Index> distinct_in_order(const char* label, const Array<Index>& numbers) {
  const Array<Index> order = sorted_order(label, numbers);
  return gather(label, order,
                select(
                    label, length(order), KOKKOS_LAMBDA(Index i) {
                      return i == 0 || numbers(order(i)) != numbers(order(i - 1));
                    }));
}

HashTable index_of(const Array<std::uint64_t>& names) {
  HashTable table(length(names));
  for_each(
      "coppice::kernels::index_names", length(names), KOKKOS_LAMBDA(Index i) {
        const HashTable::Insertion entry = table.insert(names(i));
        if (entry.is_new) table.value(entry.slot) = i;
      });
  return table;
}

}  // namespace coppice::detail
