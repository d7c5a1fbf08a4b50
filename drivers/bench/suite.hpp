// The kernels of `coppice bench`. Each has a check. A maker throws Error if its kernel cannot take
// the input.
#pragma once

#include <coppice/drivers/bench/kernel.hpp>
#include <coppice/drivers/bench/workload.hpp>
#include <coppice/kernels/sparse/sparse_options.hpp>

namespace coppice::bench {

/// When a kernel runs if there is no filter. `if_small` leaves out the largest default size.
enum class Runs { always, if_small, if_named };

/// One that needs only a matrix, and calls only public functions. Items are rows.
struct MatrixKernel {
  const char* name;
  Kernel (*make)(const CsrMatrix&, Kernels);
  bool has_peer;  ///< Whether Kokkos Kernels has it too.
  Runs runs = Runs::always;
  bool factors = false;
  bool needs_definite = false;
};

const std::vector<MatrixKernel>& matrix_kernels();

template <int D>
struct MeshKernel {
  const char* name;
  Kernel (*make)(const Workload<D>&);
  Runs runs = Runs::if_small;
};

template <int D>
const std::vector<MeshKernel<D>>& mesh_kernels();

/// The entry of that name.
template <class Entry>
const Entry& entry_named(const std::vector<Entry>& entries, std::string_view name) {
  for (const Entry& entry : entries) {
    if (entry.name == name) return entry;
  }
  throw Error("the suite has no kernel '" + std::string(name) + "'");
}

}  // namespace coppice::bench
