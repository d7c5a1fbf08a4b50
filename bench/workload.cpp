#include "workload.hpp"

#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/partition/balance/rebalance.hpp>

namespace coppice::bench {

template <int D>
Marks random_marks(const Forest<D>& forest, int rarity) {
  const std::uint64_t seed = forest.global_cells();  // So that each round draws anew.
  const detail::Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  return tabulate<std::uint8_t>(
      "coppice::bench::draw_marks", forest.owned_cells(), KOKKOS_LAMBDA(Index cell) {
        std::uint64_t hash = seed;
        for (int k = 0; k <= D; ++k)
          hash += trees.vertices(trees.corners(cell_to_leaf(cell))[k]).name;
        return detail::mix(hash) % rarity == 0;
      });
}

template <int D>
Forest<D> random_forest(const Communicator& comm, GlobalIndex cells, Refinement rule) {
  Forest<D> forest(comm, unit_box(D), rule);
  const int growth = rule == Refinement::red_green ? 1 << D : 2;
  Fields nothing;
  Timers timers;
  while (forest.global_cells() < cells) {
    Marks marks = (growth + 1) * forest.global_cells() < cells
                      ? mark_all(forest.owned_cells(), 1)
                      : random_marks(forest, D == 2 ? 8 : 32);
    rebalance(forest, marks, nothing, default_imbalance_limit, timers);
    const Forest<D> finer = refine(forest, marks);
    const bool has_drawn_none = finer.global_cells() == forest.global_cells();
    forest = has_drawn_none ? refine(forest, mark_all(forest.owned_cells(), 1)) : finer;
  }
  return forest;
}

CoarseMesh unit_box(int dimension) {
  MeshInput input;
  input.dimension = dimension;
  for (int v = 0; v < 1 << dimension; ++v) {
    input.points.push_back({1.0 * (v & 1), 1.0 * (v >> 1 & 1), 1.0 * (v >> 2)});
  }
  input.cells = {0, 3, 1, 0, 3, 2};
  if (dimension == 3)
    input.cells = {0, 7, 3, 1, 0, 7, 5, 1, 0, 7, 5, 4, 0, 7, 3, 2, 0, 7, 6, 2, 0, 7, 6, 4};
  return CoarseMesh(input);
}

template <int D>
Workload<D>::Workload(const Communicator& comm, GlobalIndex cells)
    : forest(random_forest<D>(comm, cells)),
      mesh(make_leaf_mesh(forest)),
      problem({{}, {}, {{"all", Boundary::Kind::dirichlet, Formula("exp(x) * sin(y)")}}},
              *forest.coarse()),
      u(filled("coppice::bench::u", mesh.cells.vertex_count(), 0.0)),
      coefficients(sample_coefficients(mesh, problem)),
      system(assemble(mesh, problem, coefficients, u)) {}

template <int D>
Array<double> Workload<D>::vector() const {
  const Array<Point<D>> points = mesh.cells.points;
  return tabulate<double>(
      "coppice::bench::vector", length(points),
      KOKKOS_LAMBDA(Index v) { return dot(points(v), points(v)); });
}

template Forest<2> random_forest(const Communicator&, GlobalIndex, Refinement);
template Forest<3> random_forest(const Communicator&, GlobalIndex, Refinement);
template Marks random_marks(const Forest<2>&, int);
template Marks random_marks(const Forest<3>&, int);
template struct Workload<2>;
template struct Workload<3>;

}  // namespace coppice::bench
