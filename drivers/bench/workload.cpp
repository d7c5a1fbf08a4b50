#include <coppice/drivers/bench/workload.hpp>

#include <coppice/kernels/sparse/conversions.hpp>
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
Forest<D> random_forest(const Communicator& comm, GlobalIndex cells, Refinement rule,
                        const CoarseMesh& coarse) {
  Forest<D> forest(comm, coarse, rule);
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
    : Workload(random_forest<D>(comm, cells), Formula("exp(x) * sin(y)")) {}

template <int D>
Workload<D>::Workload(Forest<D> given, const Formula& on_boundary)
    : forest(std::move(given)),
      mesh(make_leaf_mesh(forest)),
      problem({{}, {}, {{"all", Boundary::Kind::dirichlet, on_boundary}}}, *forest.coarse()),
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

template <int D>
CsrMatrix Workload<D>::matrix() const {
  return as_csr(single_unknowns(system.matrix, &system.fixed, detail::Zeros::kept));
}

CsrMatrix repeated(const CsrMatrix& matrix, int copies) {
  if (copies == 1) return matrix;
  const char* label = "coppice::bench::repeat_matrix";
  const Index rows = matrix.owned_rows();
  const Index entries = length(matrix.values());
  detail::check_local_count(GlobalIndex{std::max(rows, entries)} * copies, "entries of the matrix");
  const Array<Index> offsets = matrix.offsets();
  const Array<Index> columns = matrix.columns();
  const Array<double> values = matrix.values();
  // For each column, its number in the first copy, and the step to the next.
  const GlobalIndex first = matrix.comm().sum_before(GlobalIndex{rows} * copies);
  const auto numbers = tabulate<Tuple<GlobalIndex, 2>>(
      label, matrix.column_count(), KOKKOS_LAMBDA(Index i) {
        return Tuple<GlobalIndex, 2>{{first + i, rows}};
      });
  matrix.halo().update(numbers);
  return CsrMatrix::from_global_columns(
      matrix.comm(),
      tabulate<Index>(
          label, rows * copies + 1,
          KOKKOS_LAMBDA(Index i) {
            return rows == 0 ? 0 : i / rows * entries + offsets(i % rows);
          }),
      tabulate<GlobalIndex>(
          label, entries * copies,
          KOKKOS_LAMBDA(Index e) {
            return numbers(columns(e % entries))[0] +
                   e / entries * numbers(columns(e % entries))[1];
          }),
      tabulate<double>(
          label, entries * copies, KOKKOS_LAMBDA(Index e) { return values(e % entries); }));
}

template Forest<2> random_forest(const Communicator&, GlobalIndex, Refinement, const CoarseMesh&);
template Forest<3> random_forest(const Communicator&, GlobalIndex, Refinement, const CoarseMesh&);
template Marks random_marks(const Forest<2>&, int);
template Marks random_marks(const Forest<3>&, int);
template struct Workload<2>;
template struct Workload<3>;

}  // namespace coppice::bench
