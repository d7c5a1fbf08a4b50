// Matrices to and from KokkosSparse::CrsMatrix. No other header of Coppice includes this one. It
// needs a build with Kokkos Kernels, which defines COPPICE_HAS_KOKKOS_KERNELS.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>

#include <KokkosSparse_CrsMatrix.hpp>

namespace coppice {

/// The layout that is shared without a copy.
using KokkosCrs = KokkosSparse::CrsMatrix<double, Index,
                                          Kokkos::Device<ExecutionSpace, MemorySpace>, void, Index>;

/// The owned rows, with a column for each of them and of the ghosts. It shares the views.
[[nodiscard]] inline KokkosCrs to_kokkos_crs(const CsrMatrix& matrix) {
  return {"coppice::kernels::kokkos_matrix",
          matrix.owned_rows(),
          matrix.column_count(),
          length(matrix.values()),
          matrix.values(),
          matrix.offsets(),
          matrix.columns()};
}

namespace detail {
/// It shares a view that has the type and the memory, and copies any other.
template <class T, class View>
Array<T> shared_or_copied(const View& view) {
  using Given = typename View::non_const_value_type;
  const char* label = "coppice::kernels::kokkos_matrix";
  check_local_count(static_cast<long long>(view.extent(0)), "entries of the matrix");
  if constexpr (!std::is_same_v<typename View::memory_space, MemorySpace>) {
    const auto moved = allocate<Given>(label, view.extent(0));
    Kokkos::deep_copy(moved, view);
    return shared_or_copied<T>(moved);
  } else {
    Array<Given> same;
    if constexpr (std::is_const_v<typename View::value_type>) {
#if KOKKOS_VERSION < 40700
      // A graph's offsets are constant, and Coppice does not write to them either.
      same = {view.impl_track(),
              Array<Given>(const_cast<Given*>(view.data()), view.extent(0)).impl_map()};
#else
      same = allocate<Given>(label, view.extent(0));
      Kokkos::deep_copy(same, view);
#endif
    } else {
      same = view;
    }
    if constexpr (std::is_same_v<Given, T>) {
      return same;
    } else {
      return converted<T>(label, same);
    }
  }
}
}  // namespace detail

/// From any KokkosSparse::CrsMatrix of the owned rows, whose columns are local indices; see
/// CsrMatrix. On one rank, give Halo::empty(comm). It shares each view whose type and memory are
/// those of KokkosCrs, and converts the others. Collective.
template <class Crs>
[[nodiscard]] CsrMatrix from_kokkos_crs(const Crs& matrix, const Halo& halo) {
  const bool has_offsets = matrix.graph.row_map.extent(0) > 0;
  return {has_offsets ? detail::shared_or_copied<Index>(matrix.graph.row_map)
                      : filled<Index>("coppice::kernels::kokkos_matrix", 1, 0),
          detail::shared_or_copied<Index>(matrix.graph.entries),
          detail::shared_or_copied<double>(matrix.values), halo};
}

}  // namespace coppice
