// Time steps of a blast in a box, in turn with those of plain loops if it has one core. Prints one
// JSON line. Usage: coppice_flow DIMENSION CELLS THREADS
#include <coppice/partition/balance/rebalance.hpp>

#include "blast.hpp"
#include "peers.hpp"
#include "plain_flow.hpp"
#include "program.hpp"

namespace coppice::bench {
namespace {

template <int D>
nlohmann::json compare(GlobalIndex cells) {
  constexpr int turns = 5;
  constexpr int steps = 4;
  const Communicator comm;
  Forest<D> forest = random_forest<D>(comm, cells);
  Fields nothing;
  Timers timers;
  Balancer<D>({{}, 1}).balance(forest, nothing, timers);
  Blast<D> blast(make_leaf_mesh(forest));
  const LeafMesh<D>& mesh = blast.scheme.mesh();
  const auto nodes = [&] {
    return to_host(slice(blast.scheme.accepted().nodes, 0, mesh.cells.owned_cells * (D + 1)));
  };
  std::optional<PlainFlow<D>> plain;
  if (comm.size() == 1 && Runtime::threads() == 1) plain.emplace(mesh, nodes(), blast.flow.gamma);

  const auto updates = static_cast<double>(steps * mesh.forest.global_cells());
  double ours = 0;
  double theirs = 0;
  for (int turn = 0; turn < turns; ++turn) {
    double longest = blast.longest_step;
    std::vector<Array<double>> bands;
    ours = std::max(ours, updates / comm.max(seconds_for([&] {
      for (int step = 0; step < steps; ++step) {
        bands.push_back(blast.scheme.band().shares());
        blast.advance();
      }
    })));
    if (!plain) continue;
    std::vector<std::vector<double>> dampings;
    dampings.reserve(bands.size());
    for (const Array<double>& band : bands) dampings.push_back(to_host(band));
    theirs = std::max(theirs, updates / seconds_for([&] {
                                for (const std::vector<double>& damping : dampings)
                                  longest = plain->advance(Blast<D>::cfl * longest, damping);
                              }));
  }
  double difference = 0;
  const auto found = nodes();
  for (std::size_t i = 0; plain && i < found.size(); ++i) {
    const detail::State<D> gap = found[i] - plain->cells()[i / (D + 1)][i % (D + 1)];
    difference += dot(gap, gap) / static_cast<double>(found.size());
  }
  return {{"cells", mesh.forest.global_cells()},
          {"rate", ours},
          {"plain_rate", theirs},
          {"difference", std::sqrt(difference)}};
}

}  // namespace
}  // namespace coppice::bench

int main(int argc, char** argv) {
  using namespace coppice::bench;
  if (argc != 4) return 2;
  return run_program(
      argv[3], [&] { return (argv[1][0] == '2' ? compare<2> : compare<3>)(std::stoll(argv[2])); });
}
