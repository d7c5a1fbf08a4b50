// The tests of `coppice selftest`. A rank's work in each does not grow with the ranks.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

struct SelfTest {
  std::string name;
  /// Returns whether this rank's part of the result is right. Collective.
  std::function<bool()> passes;
};

using SelfTests = std::vector<SelfTest>;

/// The cells of a test's mesh, for each rank.
constexpr std::int64_t self_test_cells = 4000;

void add_message_tests(const Communicator& comm, SelfTests& tests);

/// Those of the kernels of `coppice bench`, and of migration and algebraic multigrid.
template <int D>
void add_kernel_tests(const Communicator& comm, SelfTests& tests);

/// Whole runs: elliptic problems, flow and remeshing.
template <int D>
void add_run_tests(const Communicator& comm, SelfTests& tests);

/// The name, and the kind of cells.
inline std::string test_name(const std::string& name, int dimension) {
  return name + (dimension == 2 ? "/triangles" : "/tetrahedra");
}

}  // namespace coppice::drivers
