// The parallel loop that everything else is written in.
#pragma once

#include <coppice/kernels/core/detail/host_launch.hpp>
#include <coppice/kernels/core/device.hpp>
#include <coppice/kernels/core/portability.hpp>

namespace coppice {

using ExecutionSpace = Kokkos::DefaultExecutionSpace;
using MemorySpace = ExecutionSpace::memory_space;

namespace detail {

/// Without the hint, Kokkos passes a kernel of over 512 bytes through a GPU's constant memory, and
/// waits for the last such kernel before it starts the next.
using Range = Kokkos::RangePolicy<ExecutionSpace, Kokkos::IndexType<Index>,
                                  Kokkos::Experimental::WorkItemProperty::HintLightWeight_t>;

/// Kokkos' own loop must assume that any store may change the views that a kernel has captured,
/// which costs loads and forbids vectorising. This one has them as __restrict__.
template <class Body>
COPPICE_TASK void run_steps(const void* __restrict__ body, Index begin, Index end) {
  for (Index i = begin; i < end; ++i) (*static_cast<const Body*>(body))(i);
}

}  // namespace detail

/// Runs body(i) for i in [0, count) as one kernel.
template <class Body>
void for_each(const char* label, Index count, const Body& body) {
  if (count <= 0) return;
  ++device_use().launches;
  if constexpr (detail::kernels_share_host_memory) {
    detail::for_each_on_host({label, count, detail::step_cost<Body>}, &body,
                             detail::run_steps<Body>);
  } else {
    Kokkos::parallel_for(label, detail::Range(0, count), body);
  }
}

}  // namespace coppice
