// The choices among the sparse kernels.
#pragma once

#include <array>
#include <cstdint>

namespace coppice {

/// Whose SpMV, Gauss-Seidel and ILU run.
enum class Kernels : std::uint8_t { coppice, kokkos_kernels };

constexpr std::array<const char*, 2> kernels_names = {"coppice", "kokkos-kernels"};

/// Kokkos Kernels is an optional part of a build.
bool is_available(Kernels kernels);

enum class SmootherKind : std::uint8_t { chebyshev, jacobi, gauss_seidel, ilu };

constexpr std::array<const char*, 4> smoother_names = {"chebyshev", "jacobi", "gauss-seidel",
                                                       "ilu"};

/// The greatest k of ILU(k).
constexpr int most_ilu_fill = 8;

}  // namespace coppice
