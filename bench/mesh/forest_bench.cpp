#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/bisection/growth.hpp>
#include <coppice/mesh/migrate.hpp>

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
  const Marks marks = w.random_marks(rarity);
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
  const Index before = s->growth->sprouts().count();
  s->growth->close();
  const double splits = (s->growth->sprouts().count() - before) / 2.0;
  return {splits, splits * bytes_per_split<D>, [=] { s->growth->close(); }, prepare};
}

// Items are new cells. The old forest is read, and the new one written.
template <int D>
Kernel refinement(const Workload<D>& w) {
  const Marks marks = w.random_marks(rarity);
  const Forest<D> finer = refine(w.forest, marks);
  return {1.0 * (finer.owned_cells() - w.forest.owned_cells()),
          static_cast<double>(w.forest.bytes() + finer.bytes()),
          [&w, marks] { static_cast<void>(refine(w.forest, marks)); }};
}

// Items are cells.
template <int D>
Kernel leaf_mesh(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  const double read = c.cell_count() * (4.0 + sizeof(detail::Cell<D>)) + bytes_of(c.points);
  return {1.0 * c.owned_cells,
          read + bytes_of(c.points, c.vertices, c.neighbours, c.stars.offsets, c.stars.entries,
                          c.origins, w.mesh.vertex_to_forest),
          [&w] { static_cast<void>(make_leaf_mesh(w.forest)); }};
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

const bool added = add("mesh/bisection", bisection<2>, bisection<3>) &&
                   add("mesh/closure", closure<2>, closure<3>) &&
                   add("mesh/refinement", refinement<2>, refinement<3>) &&
                   add("mesh/leaf_mesh", leaf_mesh<2>, leaf_mesh<3>) &&
                   add("mesh/migration", migration<2>, migration<3>);

}  // namespace
}  // namespace coppice::bench
