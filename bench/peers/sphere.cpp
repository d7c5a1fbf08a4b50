// Coppice's side of alberta.c. Prints the same JSON line.
// Usage: coppice_sphere DIMENSION RULE MIN_CELLS LEVELS_ADDED LEVELS_REMOVED
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>

#include <coppice/drivers/bench/workload.hpp>
#include "peers.hpp"
#include "program.hpp"

namespace coppice::bench {
namespace {

template <int D>
nlohmann::json there_and_back(Refinement rule, GlobalIndex min_cells, int added, int removed) {
  Forest<D> forest(Communicator(MPI_COMM_SELF), unit_box(D), rule);
  const GlobalIndex roots = forest.global_cells();
  forest = refine(forest, mark_all(forest.owned_cells(), 3 * D));
  const GlobalIndex first_cells = forest.global_cells();
  const Formula sphere(std::string("(x - 0.5)^2 + (y - 0.5)^2 - 0.09") +
                       (D == 3 ? " + (z - 0.5)^2" : ""));
  const double refining = seconds_for([&] {
    while (forest.global_cells() < min_cells) {
      forest = refine(forest, mark_surface(forest, sphere, added));
    }
    detail::fence();
  });
  const GlobalIndex cells = forest.global_cells();
  nlohmann::json json = {{"seconds", refining},
                         {"cells", cells},
                         {"changed", cells - first_cells},
                         {"vertices", forest.vertex_count()},
                         {"bytes", forest.bytes()}};
  int steps = 0;
  const double coarsening = seconds_for([&] {
    for (; forest.global_cells() > roots; ++steps) {
      forest = coarsen(forest, mark_all(forest.owned_cells(), removed));
    }
    detail::fence();
  });
  json["coarsening"] = {{"seconds", coarsening}, {"changed", cells - roots}, {"steps", steps}};
  return json;
}

}  // namespace
}  // namespace coppice::bench

int main(int argc, char** argv) {
  using namespace coppice::bench;
  if (argc != 6) return 2;
  return run_program("1", [&] {
    return (argv[1][0] == '2' ? there_and_back<2>
                              : there_and_back<3>)(coppice::refinement_named(argv[2]),
                                                   std::stoll(argv[3]), std::stoi(argv[4]),
                                                   std::stoi(argv[5]));
  });
}
