#include <coppice/drivers/bench/suite.hpp>

#include <coppice/drivers/bench/cycle_bytes.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/partition/tree/reftree.hpp>
#include <coppice/solvers/linear/krylov.hpp>
#include <coppice/solvers/linear/multigrid.hpp>

namespace coppice::bench {
namespace {

constexpr const char* mesh_suite_label = "coppice::bench::mesh_suite";
constexpr int bench_parts = 64;

// Items are cells. It reads each weight, and the ranks exchange their sums.
template <int D>
Kernel weight_summation(const Workload<D>& w) {
  const auto weights = filled(mesh_suite_label, w.forest.owned_cells(), 1.0);
  const auto run = [=, &w] {
    const Communicator& comm = w.forest.comm();
    const detail::WeightSums sums = detail::sum_weights(comm, weights, w.forest.global_cells());
    const GlobalIndex own = read(sums.before_block, length(sums.before_block) - 1);
    const double unit = sums.scales[0] * sums.scales[1];
    return std::pair(static_cast<double>(comm.sum_before(own)) / unit,
                     static_cast<double>(comm.sum(own)) / unit);
  };
  return {1.0 * length(weights), bytes_of(weights), run, {}, 0, [=, &w] {
            const auto before = static_cast<double>(w.forest.comm().sum_before(length(weights)));
            return run() == std::pair(before, static_cast<double>(w.forest.global_cells()));
          }};
}

// Whether the parts ascend on this rank, and their sizes are even to a cell. The ranks themselves
// need not be in the order of the cells.
bool are_even_parts(const Communicator& comm, const Array<int>& parts, GlobalIndex cells) {
  const bool ascend = detail::find_first(
                          mesh_suite_label, length(parts), KOKKOS_LAMBDA(Index i) {
                            return parts(i) < (i > 0 ? parts(i - 1) : 0) || parts(i) >= bench_parts;
                          }) == none;
  if (comm.any(!ascend)) return false;
  std::vector<GlobalIndex> sizes = to_host(detail::histogram(
      mesh_suite_label, length(parts), bench_parts, KOKKOS_LAMBDA(Index i) {
        return detail::Deposit{parts(i), 1};
      }));
  comm.reduce(sizes, MPI_SUM);
  const auto [least, most] = std::minmax_element(sizes.begin(), sizes.end());
  return *least >= cells / bench_parts && *most <= cells / bench_parts + 1;
}

// Items are cells. It reads a weight and writes a part. The summation of weights is included.
template <int D>
Kernel tree_partition(const Workload<D>& w) {
  const auto weights = filled(mesh_suite_label, w.forest.owned_cells(), 1.0);
  const auto run = [=, &w] { return reftree(w.forest, weights, bench_parts); };
  return {1.0 * length(weights), 1.5 * bytes_of(weights), run, {}, 0, [=, &w] {
            return are_even_parts(w.forest.comm(), run(), w.forest.global_cells());
          }};
}

// Curved cells make a finer mesh larger or smaller.
template <int D>
bool is_mesh_of_domain(const LeafMesh<D>& mesh, const Workload<D>& w) {
  const double share = w.forest.coarse()->order > 1 ? 0.5 : 1e-9;
  const double expected = measure(w.mesh);
  return is_conforming(mesh) && std::abs(measure(mesh) - expected) <= share * expected;
}

// Items are new cells. The old forest is read, and the new one written. Under the longest-edge
// rule, that is Jones and Plassmann's refinement by independent sets.
template <int D, Refinement rule>
Kernel refinement(const Workload<D>& w) {
  const Forest<D> forest =
      rule == w.forest.refinement()
          ? w.forest
          : random_forest<D>(w.forest.comm(), w.forest.global_cells(), rule, *w.forest.coarse());
  const Marks marks = random_marks(forest, forest.global_cells() < 1000 ? 1 : 8);
  const Forest<D> finer = refine(forest, marks);
  return {1.0 * (finer.owned_cells() - forest.owned_cells()),
          static_cast<double>(forest.bytes() + finer.bytes()),
          [=] { static_cast<void>(refine(forest, marks)); },
          {},
          0,
          [=, &w] {
            return finer.global_cells() > forest.global_cells() &&
                   is_mesh_of_domain(make_leaf_mesh(finer), w);
          }};
}

// Items are cells.
template <int D>
Kernel leaf_mesh(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  const double read = c.cell_count() * (4.0 + sizeof(detail::Cell<D>)) + bytes_of(c.points);
  const auto run = [&w] { return make_leaf_mesh(w.forest); };
  return {1.0 * c.owned_cells,
          read + bytes_of(c.points, c.vertices, c.neighbours, c.stars.offsets, c.stars.entries,
                          c.origins, w.mesh.vertex_to_forest),
          run,
          {},
          0,
          [=, &w] { return is_mesh_of_domain(run(), w); }};
}

// Whether each inner row has a positive diagonal, and gives zero on a linear function.
template <int D>
bool passes_patch_test(const detail::LinearSystem& system, const Array<Point<D>>& points) {
  const detail::SparseRows rows = system.matrix.rows;
  const Array<std::uint8_t> fixed = system.fixed;
  return detail::find_first(
             mesh_suite_label, rows.size(), KOKKOS_LAMBDA(Index row) {
               double sum = 0;
               double size = 0;
               for (Index e = rows.begin(row); e < rows.end(row); ++e) {
                 const Point<D> x = points(rows.columns(e));
                 sum += rows.values(e) * (x[0] + 2 * x[D - 1]);
                 size += detail::math::fabs(rows.values(e)) * detail::math::sqrt(dot(x, x));
               }
               return !(rows.values(rows.begin(row)) > 0) ||
                      (fixed(row) == 0 && !(detail::math::fabs(sum) <= 1e-9 * size));
             }) == none;
}

// Items are rows, here and below.
template <int D>
Kernel assembly(const Workload<D>& w) {
  const Cells<D>& c = w.mesh.cells;
  const auto run = [&w] {
    return assemble(w.mesh, w.problem, sample_coefficients(w.mesh, w.problem), w.u);
  };
  return {1.0 * c.owned_vertices,
          bytes_of(c.points, c.vertices, c.origins, c.stars.offsets, c.stars.entries, w.system.load,
                   w.system.fixed) +
              bytes_of(w.system.matrix.rows),
          run,
          {},
          0,
          [=, &w] { return passes_patch_test<D>(run(), w.mesh.cells.points); }};
}

template <int D>
std::shared_ptr<detail::Multigrid> default_multigrid(const Workload<D>& w) {
  return std::make_shared<detail::Multigrid>(w.system, detail::make_vertex_hierarchy(w.mesh),
                                             detail::MultigridSettings::for_dimension(D));
}

// Whether a few iterations with the cycle take off most of the residual.
template <int D>
bool preconditions(const std::shared_ptr<detail::Multigrid>& multigrid, const Workload<D>& w) {
  const detail::KrylovSpace space(detail::Equations::of(w.system, Kernels::coppice, true), 100, 10);
  const auto u = extended(mesh_suite_label, w.u, w.u.extent(0));
  return !conjugate_gradients(space, detail::Preconditioner::of(multigrid), u, {0.01, 0})
              .has_paused;
}

// Reads the fine matrix, and writes the levels.
template <int D>
Kernel multigrid_setup(const Workload<D>& w) {
  double bytes = bytes_of(w.system.matrix.rows);
  const auto multigrid = default_multigrid(w);
  for (const detail::CycleLevel& level : multigrid->levels()) {
    bytes += matrix_bytes(level) + list_bytes(level) + bytes_of(level.prolongation);
  }
  return {1.0 * w.mesh.cells.owned_vertices,
          bytes,
          [&w] { default_multigrid(w); },
          {},
          0,
          [=, &w] { return preconditions(multigrid, w); }};
}

// On each level: the transfers, and twice the smoother's degree in sweeps.
template <int D>
Kernel v_cycle(const Workload<D>& w) {
  const int products =
      2 * detail::MultigridSettings::for_dimension(D).smoothing(LevelCoarsening::global).sweeps;
  const auto multigrid = default_multigrid(w);
  double bytes = 0;
  double flops = 0;
  for (const detail::CycleLevel& level : multigrid->levels()) {
    bytes += products * (matrix_bytes(level) + 3.5 * bytes_of(level.correction)) +
             restriction_bytes(level) + prolongation_bytes(level);
    flops += products * matrix_bytes(level) / 4;
  }
  return {1.0 * w.mesh.cells.owned_vertices,
          bytes,
          [multigrid, r = w.vector(), z = w.vector()] { multigrid->apply(r, z); },
          {},
          flops,
          [=, &w] { return preconditions(multigrid, w); },
          1.0 * products};
}

}  // namespace

template <int D>
const std::vector<MeshKernel<D>>& mesh_kernels() {
  static const std::vector<MeshKernel<D>> list = {
      {"weight_summation", weight_summation<D>, Runs::always},
      {"tree_partition", tree_partition<D>, Runs::always},
      {"refinement", refinement<D, Refinement::newest_vertex>},
      {"refinement_by_sets", refinement<D, Refinement::longest_edge>},
      {"refinement_red_green", refinement<D, Refinement::red_green>, Runs::if_named},
      {"leaf_mesh", leaf_mesh<D>},
      {"assembly", assembly<D>},
      {"multigrid_setup", multigrid_setup<D>},
      {"v_cycle", v_cycle<D>}};
  return list;
}

template const std::vector<MeshKernel<2>>& mesh_kernels();
template const std::vector<MeshKernel<3>>& mesh_kernels();

}  // namespace coppice::bench
