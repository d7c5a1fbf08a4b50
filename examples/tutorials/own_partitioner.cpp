// A partitioner of your own: judged beside a built-in one, and then used in an adaptive solve.
//
//   mpirun -n 3 tutorial_own_partitioner square.msh
#include <coppice/solvers.hpp>

#include <fmt/format.h>

#include <numeric>

namespace {

using namespace coppice;

// Cuts the unit square into upright strips of equal weight. The ranks add up the weights in narrow
// bins, and each then distributes the bins in the same way. Whole numbers add up alike in any
// order.
Array<int> strips(const LeafMesh<2>& mesh, const Array<double>& weights, int parts) {
  constexpr int bins = 4096;
  const Cells<2> cells = mesh.cells;
  const auto bin_weights = filled<GlobalIndex>("tutorial::bins", bins, 0);
  const auto bin_of = tabulate<Index>(
      "tutorial::bins", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const auto bin = static_cast<Index>(bins * centroid<2>(cells.corners(cell))[0]);
        Kokkos::atomic_add(&bin_weights(bin), static_cast<GlobalIndex>(1024 * weights(cell)));
        return bin;
      });

  std::vector<GlobalIndex> sums = to_host(bin_weights);
  mesh.comm().reduce(sums, MPI_SUM);
  const double total = std::accumulate(sums.begin(), sums.end(), 0.0);
  std::vector<int> bin_to_part;
  double before = 0;
  for (const GlobalIndex sum : sums) {
    const auto weight = static_cast<double>(sum);
    bin_to_part.push_back(
        std::min(parts - 1, static_cast<int>(parts * (before + weight / 2) / total)));
    before += weight;
  }
  return gather("tutorial::parts", to_device("tutorial::parts", bin_to_part), bin_of);
}

bool compare(const Communicator& comm, const char* mesh_file) {
  Problem problem;
  problem.equation.source = Formula("exp(-200 * ((x - 0.3)^2 + (y - 0.6)^2))");
  problem.boundaries.push_back({"all", Boundary::Kind::dirichlet, 0.0});
  AdaptOptions options;
  options.max_dofs = 20'000;
  Timers timers;
  const Forest<2> forest(comm, read_mesh(comm, mesh_file));
  const Solution<2> usual = solve_adaptively(forest, problem, options, timers);

  // The number of parts need not be that of the ranks.
  PartitionOptions own;
  own.custom = custom_partitioner(strips);
  const auto weights = filled("tutorial::weights", usual.mesh.cells.owned_cells, 1.0);
  bool is_even = true;
  for (const PartitionOptions& choice : {own, PartitionOptions()}) {
    const Array<int> parts = partition(usual.mesh, weights, 16, choice).parts;
    const PartitionQuality quality = judge_partition(usual.mesh, parts, 16, weights);
    is_even = is_even && quality.imbalance < 1.1;
    if (comm.rank() != 0) continue;
    fmt::print("{:7}: imbalance {:.3f}, {} facets cut, at most {} neighbours\n",
               choice.custom ? "strips" : "reftree", quality.imbalance, quality.cut,
               quality.most_neighbours);
  }

  // The adaptive loop now calls it whenever the ranks are uneven. The solution keeps its bits.
  options.balance.custom = own.custom;
  const Solution<2> striped = solve_adaptively(forest, problem, options, timers);
  write_mesh("strips.png", striped.mesh, {{{"u", striped.u}}, {}});
  return is_even && checksum(striped.mesh, striped.u) == checksum(usual.mesh, usual.u);
}

}  // namespace

int main(int argc, char** argv) try {
  const Runtime runtime;
  return compare(Communicator(), argc > 1 ? argv[1] : "square.msh") ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
