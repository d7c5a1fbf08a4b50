#include <coppice/partition/quality.hpp>

#include <coppice/kernels/reduce.hpp>

namespace coppice {

double imbalance(const Communicator& comm, double load) {
  const double total = comm.sum(load);
  return total > 0 ? comm.max(load) * comm.size() / total : 1.0;
}

template <int D>
GlobalIndex cut_facets(const LeafMesh<D>& mesh) {
  const Array<Simplex<D>> neighbours = mesh.cells.neighbours;
  const auto sides = detail::integer_sum<GlobalIndex>(
      "coppice::partition::cut_facets", length(neighbours), KOKKOS_LAMBDA(Index cell) {
        int ghosts = 0;
        for (int k = 0; k <= D; ++k) ghosts += neighbours(cell)[k] >= length(neighbours) ? 1 : 0;
        return ghosts;
      });
  return mesh.comm().sum(sides) / 2;
}

template GlobalIndex cut_facets(const LeafMesh<2>&);
template GlobalIndex cut_facets(const LeafMesh<3>&);

}  // namespace coppice
