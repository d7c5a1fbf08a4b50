// Kernels on a host. Each reaches Kokkos as a pointer to a function that runs a stretch of its
// steps, so Kokkos' dispatch is compiled once, and not for every lambda. Kokkos Tools see one event
// for each kernel, of its own kind and with its label, whether or not it uses the threads.
#pragma once

#include <coppice/kernels/core/detail/thread_schedule.hpp>

namespace coppice::detail {

/// That of all loops with this body.
template <class Body>
inline StepCost step_cost;

struct HostLoop {
  const char* label;
  Index count;
  StepCost& cost;
};

using RunSteps = void (*)(const void* body, Index begin, Index end);

void for_each_on_host(const HostLoop& loop, const void* body, RunSteps run);

/// The bytes of a value that is reduced.
struct ReducedBytes {
  unsigned char bytes[256];
};

/// Joins the terms of a stretch to `value`.
using ReduceSteps = void (*)(const void* term, Index begin, Index end, ReducedBytes& value);

/// `value` is the identity on entry. The result must not depend on the order of the joins.
void reduce_on_host(const HostLoop& loop, const void* term, ReduceSteps run,
                    void (*join)(ReducedBytes&, const ReducedBytes&), ReducedBytes& value);

/// The bytes of a prefix sum.
using Word = std::uint64_t;

/// Adds a stretch's sizes to `sum`, and uses the prefixes on the way if `is_final`.
using ScanSteps = Word (*)(const void* scan, Index begin, Index end, Word sum, bool is_final);

Word scan_on_host(const HostLoop& loop, const void* scan, ScanSteps run);

}  // namespace coppice::detail
