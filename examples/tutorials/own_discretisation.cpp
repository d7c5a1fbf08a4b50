// A discretisation of your own on the forest: assembled, solved, refined and rebalanced.
//
//   mpirun -n 3 tutorial_own_discretisation
//
// Crouzeix and Raviart's element is linear on each triangle, and has its unknowns at the middles of
// the edges. It solves -div grad u = f on the unit square, for a peak that is zero at the boundary.
#include <coppice/solvers.hpp>

#include <fmt/format.h>

namespace {

using namespace coppice;

constexpr double steepness = 150;

KOKKOS_INLINE_FUNCTION Point<2> from_peak(const Point<2>& x) {
  return x - Point<2>{{0.45, 0.55}};
}

KOKKOS_INLINE_FUNCTION double peak(const Point<2>& x) {
  return exp(-steepness * dot(from_peak(x), from_peak(x)));
}

KOKKOS_INLINE_FUNCTION double source(const Point<2>& x) {
  return 4 * steepness * (1 - steepness * dot(from_peak(x), from_peak(x))) * peak(x);
}

// A cell's edges join its corners 01, 02 and 12, so this one lies opposite corner k.
KOKKOS_INLINE_FUNCTION int edge_opposite(int k) {
  return 2 - k;
}

// Each owned cell adds its 3 by 3 entries, also to rows of other ranks. An edge on the boundary
// gets a row of the identity in the stiffness matrix, and none in the mass matrix.
CsrMatrix assemble(const LeafMesh<2>& mesh, const Edges<2>& edges, bool is_mass) {
  const Cells<2> cells = mesh.cells;
  const auto of_cells = edges.of_cells;
  const Array<GlobalIndex> numbers = edges.global_numbers();
  const auto rows = allocate<GlobalIndex>("tutorial::rows", 9 * cells.owned_cells);
  const auto columns = allocate<GlobalIndex>("tutorial::columns", length(rows));
  const auto values = allocate<double>("tutorial::values", length(rows));
  for_each(
      "tutorial::assemble", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Shape<2> shape(cells.corners(cell));
        for (int i = 0; i < 3; ++i) {
          for (int j = 0; j < 3; ++j) {
            const Index entry = 9 * cell + 3 * i + j;
            rows(entry) = numbers(of_cells(cell)[edge_opposite(i)]);
            columns(entry) = numbers(of_cells(cell)[edge_opposite(j)]);
            const double same = i == j ? 1 : 0;
            if (cells.neighbours(cell)[i] == none || cells.neighbours(cell)[j] == none) {
              values(entry) = is_mass ? 0 : same;
            } else {
              values(entry) = is_mass ? same * shape.measure() / 3
                                      : dot(shape.normals[i], shape.normals[j]) / shape.measure();
            }
          }
        }
      });
  return CsrMatrix::from_triplets(mesh.comm(), edges.owned, rows, columns, values);
}

// The value at each edge, ghosts included.
Array<double> solve(const LeafMesh<2>& mesh, const Edges<2>& edges, int& iterations) {
  const Array<Point<2>> points = mesh.cells.points;
  const auto ends = edges.vertices;
  const auto f = tabulate<double>(
      "tutorial::source", edges.owned,
      KOKKOS_LAMBDA(Index e) { return source(0.5 * (points(ends(e)[0]) + points(ends(e)[1]))); });
  const auto load = allocate<double>("tutorial::load", edges.owned);
  const Spmv times_mass(assemble(mesh, edges, true));
  times_mass(f, load);

  const CsrMatrix stiffness = assemble(mesh, edges, false);
  auto u = filled("tutorial::u", edges.count(), 0.0);
  iterations = conjugate_gradients(mesh.comm(), Spmv(stiffness), load, slice(u, 0, edges.owned),
                                   IncompleteLu(stiffness))
                   .iterations;
  edges.halo.update(u);
  return u;
}

// On every cell, ghosts included.
Array<Point<2>> gradients_of(const Cells<2>& cells, const Edges<2>& edges, const Array<double>& u) {
  const auto of_cells = edges.of_cells;
  return tabulate<Point<2>>(
      "tutorial::gradients", cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        Tuple<double, 3> opposite;
        for (int k = 0; k < 3; ++k) opposite[k] = u(of_cells(cell)[edge_opposite(k)]);
        return -2.0 * Shape<2>(cells.corners(cell)).gradient(opposite);
      });
}

// The squared estimate of each owned cell, from the source and the jumps of the gradient.
Array<double> estimate(const Cells<2>& cells, const Array<Point<2>>& gradients) {
  return tabulate<double>(
      "tutorial::estimate", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        double sum = 0;
        for (int k = 0; k < 3; ++k) {
          const Index other = cells.neighbours(cell)[k];
          if (other != none) sum += squared_distance(gradients(cell), gradients(other));
        }
        const double area = Shape<2>(cells.corners(cell)).measure();
        const double f = source(centroid<2>(cells.corners(cell)));
        return area * (sum + area * f * f);
      });
}

// Of the gradient, in the L2 norm, by the rule at the middles of the edges.
double true_error(const LeafMesh<2>& mesh, const Array<Point<2>>& gradients) {
  const Cells<2> cells = mesh.cells;
  return std::sqrt(reproducible_sum(
      mesh.comm(), "tutorial::error", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Corners<2> corners = cells.corners(cell);
        double sum = 0;
        for (int k = 0; k < 3; ++k) {
          const Point<2> x = 0.5 * (corners[k] + corners[(k + 1) % 3]);
          sum += squared_distance(gradients(cell), -2 * steepness * peak(x) * from_peak(x));
        }
        return sum * Shape<2>(corners).measure() / 3;
      }));
}

bool adapt(const Communicator& comm) {
  MeshInput square;
  square.points = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}};
  square.cells = {0, 1, 2, 0, 2, 3};
  Forest<2> forest(comm, CoarseMesh(square));
  Balancer<2> balancer;
  Fields fields;  // Values in here would follow their cells.
  Timers timers;
  balancer.refine(forest, mark_all(forest.owned_cells(), 7), false, fields, timers);

  for (;;) {
    const LeafMesh<2> mesh = make_leaf_mesh(forest);
    const Edges<2> edges = edges_of(mesh);
    int iterations = 0;
    const auto gradients = gradients_of(mesh.cells, edges, solve(mesh, edges, iterations));
    const double error = true_error(mesh, gradients);
    const double uneven = imbalance(comm, forest.owned_cells());
    if (comm.rank() == 0) {
      fmt::print("{:6} unknowns, {:4} iterations, error {:.4f}, imbalance {:.2f}\n",
                 edges.global_count, iterations, error, uneven);
    }
    // The error falls as one over the root of the unknowns.
    const auto unknowns = static_cast<double>(edges.global_count);
    if (unknowns > 20'000) return error * std::sqrt(unknowns) < 8 && uneven < 1.2;

    // The cells move to their new ranks before they are split.
    const Marks marks = mark_dorfler(comm, estimate(mesh.cells, gradients), 0.6, 2);
    balancer.refine(forest, marks, false, fields, timers, &mesh);
  }
}

}  // namespace

int main() try {
  const Runtime runtime;
  return adapt(Communicator()) ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
