// The vector of each level of aggregates starts the iteration on the next finer one, as in Barnard
// and Simon's method. A level solves L x = theta M x, where M counts each aggregate's cells.
//
// All entries are integers of at most 31 bits, so that products and their sums are exact in any
// order.
#include <coppice/partition/graph/detail/fiedler.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/sparse/sparse_matrix.hpp>
#include <coppice/partition/graph/detail/cluster_graph.hpp>

namespace coppice::detail {
namespace {

constexpr const char* fiedler_label = "coppice::partition::fiedler";

constexpr double amplitude = 0x1p22;  // Of each set's vector, at the start of a cycle.
constexpr int filter_degree = 8;
constexpr double lowest_damped = 0.03;  // The scaled Laplacian's eigenvalues reach to 2.
constexpr int finest_cycles = 2;        // Each coarser level has twice as many,
constexpr int most_cycles = 64;         // up to this.

struct Eigenproblem {
  SparseMatrix laplacian;
  Array<Index> border;
  Array<Cluster> vertices;  // Their weights are their cells, and their parts are their sets.
  int sets;
  double unit;  // Of sums in fixed point.
};

template <class Graph>
Eigenproblem eigenproblem(const Graph& graph, const Halo& halo, const Array<Cluster>& vertices,
                          int sets, GlobalIndex cells) {
  const Ragged<ClusterEdge> rows = build_rows<ClusterEdge>(
      fiedler_label, graph.owned, KOKKOS_LAMBDA(Index v, Emitter<ClusterEdge> & emit) {
        int degree = 0;
        graph.for_edges(v, [&](Index, int facets) { degree += facets; });
        emit({v, degree});
        graph.for_edges(v, [&](Index u, int facets) {
          if (facets > 0) emit({u, -facets});
        });
      });
  const Array<ClusterEdge> entries = rows.entries;
  const auto columns = tabulate<Index>(
      fiedler_label, length(entries), KOKKOS_LAMBDA(Index k) { return entries(k).to; });
  const auto values = tabulate<double>(
      fiedler_label, length(entries), KOKKOS_LAMBDA(Index k) { return entries(k).facets; });
  const SparseMatrix laplacian{SparseRows::packed(rows.offsets, columns, values), halo};
  return {laplacian, border_rows(laplacian), vertices, sets, std::ldexp(1, 57 - std::ilogb(cells))};
}

KOKKOS_INLINE_FUNCTION double whole(double x) {
  return min(max(x, -0x1p30), 0x1p30) + 0x1.8p52 - 0x1.8p52;
}

// Stretches each set's entries over the amplitude.
void normalise(const Eigenproblem& problem, const Array<double>& x) {
  const Array<Cluster> vertices = problem.vertices;
  const Array<Box<1>> ranges = to_device(
      fiedler_label, group_boxes<1>(
                         fiedler_label, problem.laplacian.halo.routes().comm, length(vertices),
                         problem.sets, KOKKOS_LAMBDA(Index v) { return vertices(v).part; },
                         KOKKOS_LAMBDA(Index v) { return Tuple<double, 1>{{x(v)}}; }));
  for_each(
      fiedler_label, length(vertices), KOKKOS_LAMBDA(Index v) {
        const Box<1> range = ranges(vertices(v).part);
        const double width = max(range.high[0] - range.low[0], 1.0);
        x(v) = whole(amplitude * (2 * (x(v) - range.low[0]) / width - 1));
      });
}

// Takes each set's mean off x, and returns the sets' Rayleigh quotients. `product` is L x.
Array<double> deflate(const Eigenproblem& problem, const Array<double>& x,
                      const Array<double>& product) {
  const Array<Cluster> vertices = problem.vertices;
  const double unit = problem.unit;
  const std::vector<GlobalIndex> sums = group_sums<4>(
      fiedler_label, problem.laplacian.halo.routes().comm, length(vertices), problem.sets,
      KOKKOS_LAMBDA(Index v) { return vertices(v).part; },
      KOKKOS_LAMBDA(Index v, Index) {
        const double mass = unit * static_cast<double>(vertices(v).weight);
        const double value = x(v) / amplitude;
        return Tuple<GlobalIndex, 4>{
            {static_cast<GlobalIndex>(mass), static_cast<GlobalIndex>(mass * value),
             static_cast<GlobalIndex>(mass * value * value),
             static_cast<GlobalIndex>(unit * value * product(v) / amplitude)}};
      });
  std::vector<double> host_means(problem.sets);
  std::vector<double> quotients(problem.sets);
  for (int set = 0; set < problem.sets; ++set) {
    const auto sum = [&](int k) { return static_cast<double>(sums[4 * set + k]); };
    const double mean = sum(1) / max(sum(0), 1.0);
    host_means[set] = whole(amplitude * mean);
    quotients[set] = max(sum(3), 0.0) / max(sum(2) - mean * sum(1), 1.0);
  }
  const Array<double> means = to_device(fiedler_label, host_means);
  for_each(
      fiedler_label, length(vertices), KOKKOS_LAMBDA(Index v) { x(v) -= means(vertices(v).part); });
  return to_device(fiedler_label, quotients);
}

// Each cycle applies a Chebyshev polynomial in the Jacobi scaling of L - theta M.
void iterate(const Eigenproblem& problem, int cycles, Array<double>& x) {
  constexpr double centre = (2 + lowest_damped) / 2;
  constexpr double radius = (2 - lowest_damped) / 2;
  const Array<Cluster> vertices = problem.vertices;
  const SparseRows rows = problem.laplacian.rows;
  const auto product = allocate<double>(fiedler_label, length(vertices));
  auto other = filled(fiedler_label, length(x), 0.0);
  for (int cycle = 0; cycle < cycles; ++cycle) {
    normalise(problem, x);
    multiply(problem.laplacian, problem.border, x, product);
    const Array<double> quotients = deflate(problem, x, product);
    double ratio = radius / centre;
    for (int k = 0; k < filter_degree; ++k) {
      if (k > 0) multiply(problem.laplacian, problem.border, x, product);
      const double next = k == 0 ? ratio : 1 / (2 * centre / radius - ratio);
      const double momentum = k == 0 ? 0 : ratio * next;
      const double step = k == 0 ? 1 / centre : 2 * next / radius;
      const Array<double> now = x;
      const Array<double> earlier = other;
      for_each(
          fiedler_label, length(vertices), KOKKOS_LAMBDA(Index v) {
            const double degree = *rows.at(rows.begin(v));
            // On a graph of a few vertices, a greater shift would overflow the constant vector.
            const double shift = min(
                quotients(vertices(v).part) * static_cast<double>(vertices(v).weight), degree / 4);
            const double residual = (product(v) - shift * now(v)) / max(degree, 1.0);
            earlier(v) = whole(now(v) + momentum * (now(v) - earlier(v)) - step * residual);
          });
      std::swap(x, other);
      ratio = next;
    }
  }
}

// A little noise brings in what the coarser level could not hold.
template <class Graph>
Array<double> solve_level(const Graph& graph, const Eigenproblem& problem, std::size_t level,
                          const std::optional<Array<double>>& start) {
  Array<double> x = start ? *start : filled(fiedler_label, graph.count, 0.0);
  const Array<double> entries = x;
  for_each(
      fiedler_label, graph.owned,
      KOKKOS_LAMBDA(Index v) { entries(v) += static_cast<double>(mix(graph.name(v)) % 1024); });
  iterate(problem, start && level < 5 ? finest_cycles << level : most_cycles, x);
  return x;
}

}  // namespace

template <int D>
Array<double> fiedler_vectors(Task<D>& task, const Array<int>& sets, int count, int large) {
  const Halo& halo = task.mesh().cell_halo();
  const GlobalIndex cells = task.forest.global_cells();
  DualGraph<D> graph = dual_graph_of(task);
  const Array<int> all = extended(fiedler_label, sets, graph.count);
  halo.update(all);
  const Array<Simplex<D>> neighbours = graph.neighbours;
  graph.neighbours = tabulate<Simplex<D>>(
      fiedler_label, graph.owned, KOKKOS_LAMBDA(Index cell) {
        Simplex<D> kept = neighbours(cell);
        for (int k = 0; k <= D; ++k) {
          if (kept[k] != none && all(kept[k]) != all(cell)) kept[k] = none;
        }
        return kept;
      });
  const auto vertices = tabulate<Cluster>(
      fiedler_label, graph.owned, KOKKOS_LAMBDA(Index cell) {
        return Cluster{1, sets(cell), 0};
      });

  std::optional<Array<double>> x;
  for (auto levels = aggregate_levels(task, graph, vertices, GlobalIndex{6} * large);
       !levels.empty(); levels.pop_back()) {
    const ClusterLevel& level = levels.back();
    const Eigenproblem problem =
        eigenproblem(level.graph, level.halo, level.graph.clusters, count, cells);
    x = level.prolong(solve_level(level.graph, problem, levels.size(), x));
  }
  return slice(solve_level(graph, eigenproblem(graph, halo, vertices, count, cells), 0, x), 0,
               graph.owned);
}

template Array<double> fiedler_vectors(Task<2>&, const Array<int>&, int, int);
template Array<double> fiedler_vectors(Task<3>&, const Array<int>&, int, int);

}  // namespace coppice::detail
