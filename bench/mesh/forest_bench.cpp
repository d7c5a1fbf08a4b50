#include <coppice/kernels/core/scan.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/bisection/growth.hpp>

#include <optional>

#include "harness.hpp"

namespace coppice::bench {
namespace {

constexpr int rarity = 8;

// A split reads a cell and writes two, and shares its new vertex with the cells around the edge.
template <int D>
constexpr double bytes_per_split = 3.0 * sizeof(detail::Cell<D>) +
                                   sizeof(detail::Vertex<D>) / (D == 2 ? 2.0 : 5.0);

// Trees from which the marked cells are about to be split, anew for each run.
template <int D>
struct Splitting {
  const Workload<D>& workload;
  Array<detail::Demand> demands;
  std::optional<detail::Growth<D>> growth;

  void restart() { growth.emplace(workload.forest.trees(), workload.forest.owned_cells()); }
  void bisect() {
    growth->demand(demands);
    growth->advance();
  }
};

template <int D>
std::shared_ptr<Splitting<D>> splitting(const Workload<D>& w) {
  const char* label = "coppice::bench::demands";
  const Marks marks = random_marks(w.forest, rarity);
  const auto cells = detail::select(
      label, length(marks), KOKKOS_LAMBDA(Index cell) { return marks(cell) > 0; });
  const auto leaves = gather(label, w.forest.ownership().cell_to_leaf, cells);
  const auto demands = tabulate<detail::Demand>(
      label, length(leaves), KOKKOS_LAMBDA(Index i) {
        return detail::Demand{leaves(i), 0, 1};
      });
  return std::make_shared<Splitting<D>>(Splitting<D>{w, demands, {}});
}

// Items are splits.
template <int D>
Kernel bisection(const Workload<D>& w) {
  const auto s = splitting(w);
  const double splits = length(s->demands);
  return {splits, splits * bytes_per_split<D>, [=] { s->bisect(); }, [=] { s->restart(); }};
}

// Items are the splits that conformity forces.
template <int D>
Kernel closure(const Workload<D>& w) {
  const auto s = splitting(w);
  const auto prepare = [=] {
    s->restart();
    s->bisect();
  };
  prepare();
  const Index before = s->growth->new_nodes().count();
  s->growth->close();
  const double splits = (s->growth->new_nodes().count() - before) / 2.0;
  return {splits, splits * bytes_per_split<D>, [=] { s->growth->close(); }, prepare};
}

template <int D>
Forest<D> forest_under(Refinement rule, const Workload<D>& w) {
  if (rule == w.forest.refinement()) return w.forest;
  return random_forest<D>(w.forest.comm(), w.forest.global_cells(), rule);
}

// Items are the cells that go when all may lose a level.
template <int D, Refinement Rule = Refinement::newest_vertex>
Kernel coarsening(const Workload<D>& w) {
  const Forest<D> forest = forest_under(Rule, w);
  const Marks marks = mark_all(forest.owned_cells(), 1);
  const Forest<D> coarser = coarsen(forest, marks);
  return {1.0 * (forest.owned_cells() - coarser.owned_cells()),
          static_cast<double>(forest.bytes() + coarser.bytes()),
          [=] { static_cast<void>(coarsen(forest, marks)); }};
}

// Items are owned cells. Each rank passes its last tenth to the next, with a vertex field.
template <int D>
Kernel migration(const Workload<D>& w) {
  const Index cells = w.forest.owned_cells();
  const int rank = w.forest.comm().rank();
  const int next = (rank + 1) % w.forest.comm().size();
  const auto destinations = tabulate<int>(
      "coppice::bench::destinations", cells,
      KOKKOS_LAMBDA(Index cell) { return cell < cells - cells / 10 ? rank : next; });
  const Array<double> field = w.mesh.to_forest(w.u);
  return {1.0 * cells, 2 * (static_cast<double>(w.forest.bytes()) + bytes_of(field)), [=, &w] {
            Fields fields{{}, {field}};
            static_cast<void>(migrate(w.forest, destinations, fields));
          }};
}

constexpr Refinement longest = Refinement::longest_edge;
constexpr Refinement red_green = Refinement::red_green;

const bool has_forest_benchmarks =
    add("mesh/bisection", bisection<2>, bisection<3>) &&
    add("mesh/closure", closure<2>, closure<3>) &&
    add_mesh_kernel("mesh/refinement", "refinement") &&
    add_mesh_kernel("mesh/refinement_longest_edge", "refinement_by_sets") &&
    add_mesh_kernel("mesh/refinement_red_green", "refinement_red_green") &&
    add("mesh/coarsening", coarsening<2>, coarsening<3>) &&
    add("mesh/coarsening_longest_edge", coarsening<2, longest>, coarsening<3, longest>) &&
    add("mesh/coarsening_red_green", coarsening<2, red_green>, coarsening<3, red_green>) &&
    add_mesh_kernel("mesh/leaf_mesh", "leaf_mesh") &&
    add("mesh/migration", migration<2>, migration<3>);

}  // namespace
}  // namespace coppice::bench
