#include <coppice/kernels/dense/ordered_sum.hpp>

#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* ordered_sum_label = "coppice::kernels::ordered_sum";

// Less work than this, in terms, does not repay a thread.
constexpr Index least_terms = 4096;

// For each owned entry, whether terms in different stretches of this length have it.
Array<std::uint8_t> flag_shared(const Array<Index>& entries, Index stretch, Index owned) {
  const Index tasks = (length(entries) - 1) / stretch + 1;
  const auto last_task = allocate<Index>(ordered_sum_label, owned);
  auto is_shared = filled<std::uint8_t>(ordered_sum_label, owned, 0);
  for (const bool compares : {false, true}) {
    for_each(
        ordered_sum_label, tasks, KOKKOS_LAMBDA(Index task) {
          const Index first = task * stretch;
          for (Index i = first, end = first + min(stretch, length(entries) - first); i < end; ++i) {
            const Index entry = entries(i);
            if (entry < 0 || entry >= owned) continue;
            if (!compares) {
              last_task(entry) = task;  // Any one of those that write may win.
            } else if (last_task(entry) != task) {
              is_shared(entry) = 1;
            }
          }
        });
  }
  return is_shared;
}

Array<Index> without_ghosts(const Array<Index>& entries, Index owned) {
  return tabulate<Index>(
      ordered_sum_label, length(entries),
      KOKKOS_LAMBDA(Index i) { return entries(i) < owned ? entries(i) : none; });
}

// Gives each term of a shared entry a slot. Returns those entries, and the offsets of their slots.
std::pair<Array<Index>, Array<Index>> assign_slots(const Array<Index>& targets,
                                                   const Array<std::uint8_t>& is_shared,
                                                   Index first_slot) {
  const Array<Index> shared = select(
      ordered_sum_label, length(is_shared), KOKKOS_LAMBDA(Index i) { return is_shared(i) != 0; });
  const Array<Index> terms = select(
      ordered_sum_label, length(targets),
      KOKKOS_LAMBDA(Index i) { return targets(i) >= 0 && is_shared(targets(i)) != 0; });
  const auto keys = tabulate<Index>(
      ordered_sum_label, length(terms), KOKKOS_LAMBDA(Index i) {
        return partition_point(0, length(shared),
                               [&](Index k) { return shared(k) < targets(terms(i)); });
      });
  const Ragged<Index> slots = positions_by_key(ordered_sum_label, keys, length(shared));
  for_each(
      ordered_sum_label, length(terms),
      KOKKOS_LAMBDA(Index slot) { targets(terms(slots.entries(slot))) = -2 - first_slot - slot; });
  return {shared, slots.offsets};
}

void add_in_order(const Array<Index>& shared, const Array<Index>& offsets,
                  const Array<double>& slots, int components, const Array<double>& y) {
  for_each(
      "coppice::kernels::add_slots", length(shared), KOKKOS_LAMBDA(Index i) {
        for (int c = 0; c < components; ++c) {
          double sum = y(shared(i) * components + c);
          for (std::size_t slot = offsets(i), end = offsets(i + 1); slot < end; ++slot) {
            sum += slots(slot * components + c);
          }
          y(shared(i) * components + c) = sum;
        }
      });
}

}  // namespace

OrderedSum::OrderedSum(const Array<Index>& entries, int width, Index owned, Index count,
                       Index aside_count)
    : targets_(entries),
      aside_count_(aside_count),
      width_(width),
      batches_(batches_of(length(entries) / width)) {
  const Index tasks = on_host ? min(host_threads(), length(entries) / least_terms) : batches_;
  grain_ = max(1, tasks > 1 ? (batches_ - 1) / tasks + 1 : batches_);
  const bool is_divided = grain_ < batches_;
  if (is_divided || owned < count) targets_ = without_ghosts(entries, owned);
  if (!is_divided) return;
  std::tie(shared_, offsets_) =
      assign_slots(targets_, flag_shared(entries, grain_ * batch_size * width, owned), aside_count);
  slot_count_ = read(offsets_, length(shared_));
}

double* OrderedSum::slots(int components) const {
  const std::size_t count = static_cast<std::size_t>(slot_count_) * components;
  if (slots_.extent(0) < count) slots_ = allocate<double>(ordered_sum_label, count);
  return slots_.data();
}

void OrderedSum::add_slots(int components, const Array<double>& y) const {
  add_in_order(shared_, offsets_, slots_, components, y);
}

}  // namespace coppice::detail
