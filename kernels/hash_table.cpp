#include <coppice/kernels/hash_table.hpp>

namespace coppice::detail {
namespace {

void insert_all(const HashTable& table, const Array<std::uint64_t>& keys,
                const Array<Index>& values) {
  for_each(
      "coppice::kernels::rehash", length(keys), KOKKOS_LAMBDA(Index i) {
        if (keys(i) != HashTable::vacant) table.value(table.insert(keys(i)).slot) = values(i);
      });
}

}  // namespace

HashTable::HashTable(Index capacity) {
  Index slots = 2;
  while (slots / 2 < capacity) slots *= 2;
  keys_ = filled("coppice::kernels::hash_keys", slots, vacant);
  values_ = allocate<Index>("coppice::kernels::hash_values", slots);
}

HashTable HashTable::enlarged(Index capacity) const {
  HashTable result(capacity);
  insert_all(result, keys_, values_);
  return result;
}

}  // namespace coppice::detail
