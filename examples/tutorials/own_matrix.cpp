// The kernels on your own matrix, graph and trees, with no mesh anywhere.
//
//   mpirun -n 3 tutorial_own_matrix [MATRIX.mtx]
//
// A matrix from a file must be symmetric and positive definite.
#include <coppice/solvers.hpp>

#include <fmt/format.h>

namespace {

using namespace coppice;

// The five-point Laplacian on a grid of n by n. Each rank fills its own rows, by global numbers.
CsrMatrix laplacian(const Communicator& comm, GlobalIndex n) {
  std::vector<Index> offsets = {0};
  std::vector<GlobalIndex> columns;
  std::vector<double> values;
  const GlobalIndex end = n * n * (comm.rank() + 1) / comm.size();
  for (GlobalIndex row = n * n * comm.rank() / comm.size(); row < end; ++row) {
    for (const GlobalIndex column : {row - n, row - 1, row, row + 1, row + n}) {
      if (column < 0 || column >= n * n || (column / n != row / n && column % n != row % n))
        continue;
      columns.push_back(column);
      values.push_back(column == row ? 4 : -1);
    }
    offsets.push_back(static_cast<Index>(columns.size()));
  }
  // Views that are on the device already need no copy.
  return CsrMatrix::from_global_columns(comm, to_device("tutorial::offsets", offsets),
                                        to_device("tutorial::columns", columns),
                                        to_device("tutorial::values", values));
}

void divide(const Array<double>& r, const Array<double>& diagonal, const Array<double>& z) {
  for_each(
      "tutorial::divide", length(diagonal), KOKKOS_LAMBDA(Index i) { z(i) = r(i) / diagonal(i); });
}

// Solves A x = A 1 with several preconditioners.
bool solve(const CsrMatrix& matrix) {
  const Communicator& comm = matrix.comm();
  const Spmv a(matrix);
  const auto b = allocate<double>("tutorial::b", matrix.owned_rows());
  a(filled("tutorial::ones", matrix.owned_rows(), 1.0), b);

  // A preconditioner, like an operator, is any function from one vector to another.
  const auto own = [diagonal = diagonal_of(matrix)](const auto& r, const auto& z) {
    divide(r, diagonal, z);
  };
  std::vector<std::pair<const char*, VectorMap>> preconditioners = {
      {"your own", own},
      {"Chebyshev", Smoother(matrix, {SmootherKind::chebyshev, 4, 0.05})},
      {"Gauss-Seidel", Smoother(matrix, {SmootherKind::gauss_seidel, 1})},
      {"ILU(1)", IncompleteLu(matrix, 1)}};
  if (is_available(Kernels::kokkos_kernels)) {
    preconditioners.emplace_back("Kokkos Kernels' ILU(1)",
                                 IncompleteLu(matrix, 1, Kernels::kokkos_kernels));
  }

  bool is_right = true;
  for (const auto& [name, preconditioner] : preconditioners) {
    // With room for the ghosts, the kernels need not copy x.
    const auto x = filled("tutorial::x", matrix.column_count(), 0.0);
    const KrylovResult result = conjugate_gradients(comm, a, b, x, preconditioner, {1e-12});
    const double error = std::sqrt(reproducible_sum(
        comm, "tutorial::error", matrix.owned_rows(),
        KOKKOS_LAMBDA(Index i) { return (x(i) - 1) * (x(i) - 1); }));
    if (comm.rank() == 0)
      fmt::print("{:24} {:4} iterations, error {:.1e}\n", name, result.iterations, error);
    is_right = is_right && error < 1e-4;
  }
  return is_right;
}

// The colours and the sets are the same on any number of ranks.
bool colour_graph(const Graph& graph) {
  const auto priorities = random_priorities(graph);
  const Array<int> colours = colour(graph, priorities);
  const auto chosen = graph.comm().sum<GlobalIndex>(length(independent_set(graph, priorities)));
  const Array<Index> offsets = graph.offsets();
  const Array<Index> neighbours = graph.neighbours();
  const double clashes = reproducible_sum(
      graph.comm(), "tutorial::clashes", graph.owned_vertices(), KOKKOS_LAMBDA(Index v) {
        double count = 0;
        for (Index e = offsets(v); e < offsets(v + 1); ++e) {
          count += neighbours(e) != v && colours(neighbours(e)) == colours(v) ? 1 : 0;
        }
        return count;
      });
  if (graph.comm().rank() == 0) {
    fmt::print("{} vertices are independent, and {} neighbours share a colour\n", chosen, clashes);
  }
  return chosen > 0 && clashes == 0;
}

// A tree whose nodes have four children each, a thousand nodes on a rank.
bool sum_tree(const Communicator& comm) {
  const GlobalIndex first = comm.sum_before(1000);
  const TreeSums tree(comm, tabulate<GlobalIndex>(
                                "tutorial::parents", 1000, KOKKOS_LAMBDA(Index i) {
                                  return first + i == 0 ? none : (first + i - 1) / 4;
                                }));
  const auto weights = filled("tutorial::weights", 1000, 1.0);
  const double root = comm.max(read(tree.subtree_weights(weights), 0));
  const Array<int> parts = tree.partition(weights, 8);
  const double in_part = reproducible_sum(
      comm, "tutorial::part", 1000, KOKKOS_LAMBDA(Index i) { return parts(i) == 5 ? 1.0 : 0.0; });
  if (comm.rank() == 0)
    fmt::print("the tree weighs {}, and one of its 8 parts {}\n", root, in_part);
  return root == 1000.0 * comm.size() && 8 * in_part == root;
}

}  // namespace

int main(int argc, char** argv) try {
  const Runtime runtime;
  const Communicator comm;
  const CsrMatrix matrix = argc > 1 ? read_matrix(comm, argv[1]) : laplacian(comm, 64);
  return solve(matrix) && colour_graph(graph_of(matrix)) && sum_tree(comm) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
