#include <coppice/drivers/selftest/self_tests.hpp>

#include <coppice/drivers/bench/plain_loops.hpp>
#include <coppice/drivers/bench/suite.hpp>
#include <coppice/kernels/sparse/matrix_kernels.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/partition/core/partition.hpp>
#include <coppice/solvers/linear/krylov_methods.hpp>
#include <coppice/solvers/linear/matrix_solvers.hpp>

namespace coppice::drivers {
namespace {

constexpr const char* kernel_test_label = "coppice::kernels::kernel_test";

// The parts must be even, and the mesh the same once its cells have moved to them.
template <int D>
bool migrates_evenly(const bench::Workload<D>& w, Partitioner method) {
  const Communicator& comm = w.forest.comm();
  const auto weights = filled(kernel_test_label, w.forest.owned_cells(), 1.0);
  const Array<int> parts = partition(w.mesh, weights, comm.size(), {method}).parts;
  const int last = comm.size() - 1;
  const Forest<D> moved =
      migrate(w.forest, tabulate<int>(
                            kernel_test_label, length(parts),
                            KOKKOS_LAMBDA(Index cell) { return last - parts(cell); }));
  return checksum(make_leaf_mesh(moved)) == checksum(w.mesh) &&
         1.0 * moved.owned_cells() * comm.size() <=
             1.25 * static_cast<double>(w.forest.global_cells());
}

// A dozen iterations are usual.
bool solves_algebraically(const CsrMatrix& a) {
  const Array<double> expected = bench::rough_vector(a, 1);
  const auto x = filled(kernel_test_label, a.column_count(), 0.0);
  conjugate_gradients(a.comm(), Spmv(a),
                      slice(bench::plain_product(a, expected), 0, a.owned_rows()), x,
                      algebraic_multigrid(a), {1e-11, 80});
  return bench::agree(a, x, expected, 1e-5);
}

}  // namespace

template <int D>
void add_kernel_tests(const Communicator& comm, SelfTests& tests) {
  // The first test that needs the mesh makes it, and fails if that does.
  const auto made = std::make_shared<std::optional<bench::Workload<D>>>();
  const auto add = [&](const std::string& name, const auto& passes) {
    tests.push_back({test_name(name, D), [=] {
                       if (!*made)
                         made->emplace(comm, (D == 2 ? 2 : 5) * self_test_cells * comm.size());
                       return passes(**made);
                     }});
  };
  for (const bench::MeshKernel<D>& kernel : bench::mesh_kernels<D>()) {
    add(kernel.name, [kernel](const auto& w) { return kernel.make(w).check(); });
  }
  for (const char* name : {"irb", "urb", "octree"}) {
    add(std::string("migration_by_") + name,
        [name](const auto& w) { return migrates_evenly(w, partitioner_named(name)); });
  }
  for (const bench::MatrixKernel& kernel : bench::matrix_kernels()) {
    add(kernel.name,
        [kernel](const auto& w) { return kernel.make(w.matrix(), Kernels::coppice).check(); });
    if (!kernel.has_peer || !is_available(Kernels::kokkos_kernels)) continue;
    add(std::string(kernel.name) + "/kokkos-kernels", [kernel](const auto& w) {
      return kernel.make(w.matrix(), Kernels::kokkos_kernels).check();
    });
  }
  add("algebraic_multigrid", [](const auto& w) { return solves_algebraically(w.matrix()); });
}

template void add_kernel_tests<2>(const Communicator&, SelfTests&);
template void add_kernel_tests<3>(const Communicator&, SelfTests&);

}  // namespace coppice::drivers
