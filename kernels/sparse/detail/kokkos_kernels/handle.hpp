// What every call of Kokkos Kernels needs, in 3.4 and in 4.x.
#pragma once

// GCC reports this one from inside Kokkos Kernels' headers, though they are system headers.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include <coppice/kernels/core/array.hpp>

// In 3.4 the first of these does not compile after KokkosGraph_RCM.hpp.
#include <KokkosGraph_Distance1Color.hpp>
#include <KokkosKernels_Handle.hpp>

namespace coppice::detail::kokkos_kernels {

using Device = Kokkos::Device<ExecutionSpace, MemorySpace>;
using Handle =
    KokkosKernels::Experimental::KokkosKernelsHandle<Index, Index, double, ExecutionSpace,
                                                     MemorySpace, MemorySpace>;

#if KOKKOS_VERSION >= 40500
namespace sparse = KokkosSparse;
#else
namespace sparse = KokkosSparse::Experimental;
#endif

}  // namespace coppice::detail::kokkos_kernels
