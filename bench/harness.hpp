// Runs each kernel with Google Benchmark's own options, in both dimensions and at sizes in and out
// of cache. These are the kernels of `coppice bench`, and many that are private to the library.
#pragma once

#include <coppice/drivers/bench/suite.hpp>

namespace coppice::bench {

template <int D>
using MakeKernel = std::function<Kernel(const Workload<D>&)>;

/// Call it in the initialiser of a variable at file scope. A maker may be empty.
bool add(const std::string& name, const MakeKernel<2>& in_plane, const MakeKernel<3>& in_space);

/// The same for the kernel that `coppice bench` calls `in_suite`.
bool add_matrix_kernel(const std::string& name, const char* in_suite,
                       Kernels kernels = Kernels::coppice);
bool add_mesh_kernel(const std::string& name, const char* in_suite);

}  // namespace coppice::bench
