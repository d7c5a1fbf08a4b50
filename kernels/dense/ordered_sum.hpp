// Adding the vectors of many items, such as cells, to the entries that they share.
#pragma once

#include <coppice/kernels/core/scan.hpp>
#include <coppice/kernels/dense/batch.hpp>

namespace coppice::detail {

/// Each entry gets its terms in the order of the items, so its bits do not depend on the threads,
/// and no atomic operation is needed. A thread takes a stretch of items, and adds at once to the
/// entries that no other thread has. The other terms wait in slots for a second kernel. On a GPU
/// that is nearly all of them.
class OrderedSum {
 public:
  /// Takes the terms of one kernel.
  template <int B>
  struct Sink {
    const Index* targets;
    int width;
    double* y;
    double* slots;
    double* aside;
    Index aside_count;

    /// term(i, c) is component c of the item's term for its entry i; see gather_batch for `order`.
    template <class Term>
    KOKKOS_FORCEINLINE_FUNCTION void add(Index item, const Term& term,
                                         const std::uint8_t* order = nullptr) const {
      const Index* const row = targets + static_cast<std::size_t>(item) * width;
      for (int i = 0; i < width; ++i) {
        const std::ptrdiff_t target = row[order != nullptr ? order[i] : i];
        if (target >= 0) {
          for (int c = 0; c < B; ++c) y[target * B + c] += term(i, c);
        } else if (target != none) {
          const std::ptrdiff_t slot = -2 - target;
          double* const place =
              slot < aside_count ? aside + slot * B : slots + (slot - aside_count) * B;
          for (int c = 0; c < B; ++c) place[c] = term(i, c);
        }
      }
    }

    /// The terms stand as `gather_batch` leaves them.
    KOKKOS_FORCEINLINE_FUNCTION void add(const BatchItems& items, const Batch* terms,
                                         const std::uint8_t* order = nullptr) const {
      for (int l = 0; l < items.count; ++l) {
        add(
            items.first + l, [&](int i, int c) { return terms[c * width + i][l]; }, order);
      }
    }
  };

  OrderedSum() = default;

  /// Each item has `width` of the `entries`. Those from `owned` to `count` get nothing. An entry of
  /// -2 - k sets its term aside, as number k of `aside_count`.
  OrderedSum(const Array<Index>& entries, int width, Index owned, Index count,
             Index aside_count = 0);

  /// Calls body(batch, sink) for each batch of items, which must give the sink all their terms. y
  /// has B components side by side for each owned entry, and `aside` for each such term.
  template <int B, class Body>
  void add(const char* label, const Array<double>& y, const Body& body,
           double* aside = nullptr) const {
    const Sink<B> sink{targets_.data(), width_, y.data(), slots(B), aside, aside_count_};
    const Index batches = batches_;
    const Index grain = grain_;
    for_each(
        label, (batches + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
          for (Index batch = task * grain, end = min(batches, batch + grain); batch < end;
               ++batch) {
            body(batch, sink);
          }
        });
    add_slots(B, y);
  }

 private:
  [[nodiscard]] double* slots(int components) const;
  void add_slots(int components, const Array<double>& y) const;

  Array<Index> targets_;  // An entry, `none`, or -2 less a slot. Those set aside come first.
  Index aside_count_ = 0;
  int width_ = 0;
  Index batches_ = 0;
  Index grain_ = 1;       // The batches of one thread.
  Array<Index> shared_;   // The entries that several threads have.
  Array<Index> offsets_;  // Of their slots.
  Index slot_count_ = 0;
  mutable Array<double> slots_;
};

}  // namespace coppice::detail
