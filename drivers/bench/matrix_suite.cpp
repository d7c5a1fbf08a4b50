// Both implementations of a kernel count the same bytes: 12 for each entry, and the vectors. SpMV
// and the smoothers leave out stored zeros, and so do their counts.
#include <coppice/drivers/bench/plain_loops.hpp>
#include <coppice/drivers/bench/suite.hpp>
#include <coppice/kernels/comm/reproducible_sums.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/graph/tree_sums.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>
#include <coppice/kernels/sparse/matrix_kernels.hpp>
#include <coppice/solvers/linear/krylov_methods.hpp>

namespace coppice::bench {
namespace {

constexpr const char* matrix_suite_label = "coppice::bench::matrix_suite";
constexpr int bench_sweeps = 2;
constexpr double weak_coupling = 1e-4;
constexpr double weak_tolerance = 1e-7;
constexpr double bench_subdomain_rtol = 1e-4;

double nonzeros_of(const CsrMatrix& a) {
  const Array<double> values = a.values();
  return detail::integer_sum<Index>(
      matrix_suite_label, length(values),
      KOKKOS_LAMBDA(Index e) { return values(e) != 0 ? 1 : 0; });
}

// Whether make(matrix) gives a map that solves the weakly coupled matrix of this pattern.
template <class Make>
bool solves_weakly_coupled(const CsrMatrix& a, const Make& make) {
  const CsrMatrix weak = weakly_coupled(a, weak_coupling);
  const Array<double> expected = rough_vector(a, 3);
  const auto x = filled(matrix_suite_label, a.column_count(), 0.0);
  make(weak)(plain_product(weak, expected), x);
  return agree(a, x, expected, weak_tolerance);
}

Kernel spmv(const CsrMatrix& a, Kernels kernels) {
  const Array<double> x = rough_vector(a, 1);
  const Array<double> y = rough_vector(a, 2);
  const auto run = [=, product = Spmv(a, kernels)] { product(x, y); };
  const double entries = nonzeros_of(a);
  return {1.0 * a.owned_rows(), 12 * entries + 16.0 * a.owned_rows(), run, {}, 2 * entries, [=] {
            run();
            return agree(a, y, plain_product(a, x), 1e-11);
          }};
}

Array<double> plain_sweeps(const CsrMatrix& a, const SmootherOptions& options,
                           const Array<double>& b) {
  Array<double> x = rough_vector(a, 1);
  if (options.kind == SmootherKind::gauss_seidel) {
    const Graph graph = graph_of(a);
    const Array<int> colours = colour(graph, random_priorities(graph));
    for (int k = 0; k < bench_sweeps; ++k) plain_gauss_seidel_sweep(a, colours, b, x);
    return x;
  }
  static_assert(bench_sweeps == 2);
  const double spread = options.kind == SmootherKind::chebyshev ? std::sqrt(0.5) : 0;
  for (const double zero : {spread, -spread}) {
    x = plain_jacobi_step(a, (1 + options.lowest + (1 - options.lowest) * zero) / 2, b, x);
  }
  return x;
}

// Items are the rows of both sweeps. Each moves the matrix, its scaling, b, and x in and out. Every
// run starts from the same x, or a smoother that diverges would overflow.
template <SmootherKind kind>
Kernel sweeps(const CsrMatrix& a, Kernels kernels) {
  SmootherOptions options{kind, bench_sweeps};
  options.kernels = kernels;
  const Array<double> start = rough_vector(a, 1);
  const Array<double> b = plain_product(a, rough_vector(a, 2));
  const Array<double> x = rough_vector(a, 1);
  const auto restart = [=] { detail::combine(1, start, 0, x); };
  const auto run = [=, smoother = Smoother(a, options)] { smoother.smooth(b, x); };
  const auto check = [=] {
    restart();
    run();
    if (kind != SmootherKind::gauss_seidel || kernels == Kernels::coppice) {
      return agree(a, x, plain_sweeps(a, options, b), 1e-8);
    }
    return solves_weakly_coupled(a, [&](const CsrMatrix& weak) {  // Its colours are its own.
      return
          [other = Smoother(weak, options)](const auto& r, const auto& z) { other.smooth(r, z); };
    });
  };
  const double rows = a.owned_rows();
  const double entries = nonzeros_of(a);
  return {bench_sweeps * rows,
          bench_sweeps * (12 * entries + 32 * rows),
          run,
          restart,
          bench_sweeps * (2 * entries + 3 * rows),
          check,
          bench_sweeps};
}

std::function<bool()> ilu_check(const CsrMatrix& a, Kernels kernels) {
  return [=] {
    return solves_weakly_coupled(
        a, [&](const CsrMatrix& weak) { return IncompleteLu(weak, 0, kernels); });
  };
}

// From the matrix to factors that are ready for solves, their order included.
Kernel ilu_factorisation(const CsrMatrix& a, Kernels kernels) {
  const auto run = [=] { static_cast<void>(IncompleteLu(a, 0, kernels)); };
  return {1.0 * a.owned_rows(), 2 * bytes_of(a.offsets(), a.columns(), a.values()), run, {}, 0,
          ilu_check(a, kernels)};
}

// The factors with their pivots, b, and x out, in and out again.
Kernel ilu_solves(const CsrMatrix& a, Kernels kernels) {
  const auto run = [factors = IncompleteLu(a, 0, kernels), b = rough_vector(a, 1),
                    x = rough_vector(a, 2)] { factors(b, x); };
  return {1.0 * a.owned_rows(),
          bytes_of(a.columns(), a.values()) + 20.0 * a.owned_rows(),
          run,
          {},
          2.0 * length(a.values()),
          ilu_check(a, kernels)};
}

// Each rank factors its own block, and runs conjugate gradients on it from zero. An iteration moves
// the matrix, the factors, and 15 vectors.
Kernel subdomain_solve(const CsrMatrix& whole, Kernels kernels) {
  const detail::SparseRows rows = owned_block(detail::diagonal_first(whole)).rows;
  const CsrMatrix a = detail::as_csr({rows, Halo::empty(Communicator(MPI_COMM_SELF))});
  const Array<double> b = plain_product(a, rough_vector(a, 1));
  const Array<double> x = rough_vector(a, 2);
  const auto solve = [=] {
    detail::clear(x);
    return conjugate_gradients(a.comm(), Spmv(a, kernels), b, x, IncompleteLu(a, 0, kernels),
                               {bench_subdomain_rtol});
  };
  double passes = 2;
  whole.comm().together([&] { passes += solve().iterations; });
  const double entries = nonzeros_of(a) + length(a.values());
  return {1.0 * a.owned_rows(),
          passes * (12 * entries + 15 * bytes_of(b)),
          solve,
          {},
          passes * (2 * entries + 12.0 * a.owned_rows()),
          [=] {
            const Array<double> r = plain_product(a, x);
            detail::combine(1, b, -1, r);
            return reproducible_dot(a.comm(), r, r) <=
                   1.01 * std::pow(bench_subdomain_rtol, 2) * reproducible_dot(a.comm(), b, b);
          },
          passes};
}

// Whether test(v, neighbour) holds for no edge at an owned vertex.
template <class Test>
bool holds_for_no_edge(const Graph& graph, const Test& test) {
  const auto rows = detail::Pattern::packed(graph.offsets(), graph.neighbours());
  return detail::find_first(
             matrix_suite_label, rows.size(), KOKKOS_LAMBDA(Index v) {
               for (Index e = rows.begin(v); e < rows.end(v); ++e) {
                 if (rows.columns(e) != v && test(v, rows.columns(e))) return true;
               }
               return false;
             }) == none;
}

bool are_local_maxima(const Graph& graph, const Array<std::uint64_t>& priorities,
                      const Array<Index>& chosen) {
  const auto rows = detail::Pattern::packed(graph.offsets(), graph.neighbours());
  const Array<Index> places = invert(matrix_suite_label, chosen, graph.owned_vertices());
  return detail::find_first(
             matrix_suite_label, rows.size(), KOKKOS_LAMBDA(Index v) {
               bool is_beaten = false;
               for (Index e = rows.begin(v); e < rows.end(v); ++e) {
                 is_beaten = is_beaten || priorities(rows.columns(e)) > priorities(v);
               }
               return is_beaten != (places(v) == none);
             }) == none;
}

bool is_colouring(const Graph& graph, const Array<int>& colours) {
  return length(colours) >= graph.owned_vertices() &&
         holds_for_no_edge(
             graph, KOKKOS_LAMBDA(Index v, Index other) {
               return colours(v) < 0 || (other < length(colours) && colours(other) == colours(v));
             });
}

// Both graph kernels move the pattern, the priorities, and an index for each vertex.
double graph_bytes(const Graph& graph) {
  return bytes_of(graph.offsets(), graph.neighbours()) + 12.0 * graph.owned_vertices();
}

Kernel one_independent_set(const CsrMatrix& a, Kernels /*kernels*/) {
  const Graph graph = graph_of(a);
  const auto priorities = random_priorities(graph);
  const auto run = [=] { return independent_set(graph, priorities); };
  return {1.0 * a.owned_rows(), graph_bytes(graph), run, {}, 0, [=] {
            return are_local_maxima(graph, priorities, run());
          }};
}

Kernel colouring(const CsrMatrix& a, Kernels kernels) {
  const Graph graph = graph_of(a);
  const auto run = [=, priorities = random_priorities(graph)] {
    return kernels == Kernels::coppice
               ? colour(graph, priorities)
               : detail::kokkos_kernels::colour(graph.offsets(), graph.neighbours());
  };
  return {1.0 * a.owned_rows(),
          graph_bytes(graph),
          run,
          {},
          0,
          [=] { return is_colouring(graph, run()); }};
}

Kernel reproducible_product(const CsrMatrix& a, Kernels /*kernels*/) {
  const Array<double> x = slice(rough_vector(a, 1), 0, a.owned_rows());
  const Array<double> y = rough_vector(a, 2);
  const auto exact = a.comm().sum(detail::integer_sum<GlobalIndex>(
      matrix_suite_label, length(x),
      KOKKOS_LAMBDA(Index i) { return static_cast<GlobalIndex>(x(i) * y(i)); }));
  const auto run = [=] { return reproducible_dot(a.comm(), x, y); };
  return {1.0 * length(x), 2 * bytes_of(x), run, {}, 2.0 * length(x), [=] {
            return run() == static_cast<double>(exact);
          }};
}

// On a binary tree with a node for each row, in the order of its levels. It moves each node's
// parent and weight in, and its sum out.
Kernel subtree_weights(const CsrMatrix& a, Kernels /*kernels*/) {
  const Array<GlobalIndex> numbers = slice(a.global_numbers(), 0, a.owned_rows());
  const GlobalIndex count = a.global_rows();
  const TreeSums tree(a.comm(), tabulate<GlobalIndex>(
                                    matrix_suite_label, length(numbers),
                                    KOKKOS_LAMBDA(Index i) { return (numbers(i) + 1) / 2 - 1; }));
  const auto expected = tabulate<double>(
      matrix_suite_label, length(numbers), KOKKOS_LAMBDA(Index i) {
        GlobalIndex below = 0;
        for (GlobalIndex first = numbers(i), width = 1; first < count;
             first = 2 * first + 1, width *= 2) {
          below += detail::min(width, count - first);
        }
        return static_cast<double>(below);
      });
  const auto run = [tree, weights = filled(matrix_suite_label, length(numbers), 1.0)] {
    return tree.subtree_weights(weights);
  };
  return {1.0 * length(numbers), 3 * bytes_of(numbers), run, {}, 0, [=] {
            return agree(a, run(), expected, 0);
          }};
}

// Items are the values received. Each is read, packed, received and stored.
Kernel halo_exchange(const CsrMatrix& a, Kernels /*kernels*/) {
  const Halo& halo = a.halo();
  const Array<double> x = rough_vector(a, 1);
  return {1.0 * length(halo.targets()),
          5 * bytes_of(halo.sources(), halo.targets()),
          [=] { halo.update(x); },
          {},
          0,
          [=] {
            detail::clear(x, a.owned_rows());
            halo.update(x);
            return to_host(gather(matrix_suite_label, x, halo.targets())) ==
                   to_host(gather(matrix_suite_label, rough_vector(a, 1), halo.targets()));
          }};
}

}  // namespace

const std::vector<MatrixKernel>& matrix_kernels() {
  static const std::vector<MatrixKernel> list = {
      {"spmv", spmv, true},
      {"jacobi", sweeps<SmootherKind::jacobi>, true},
      {"chebyshev", sweeps<SmootherKind::chebyshev>, true},
      {"gauss_seidel", sweeps<SmootherKind::gauss_seidel>, true},
      {"ilu_factorisation", ilu_factorisation, true, Runs::if_small, true},
      {"ilu_solves", ilu_solves, true, Runs::always, true},
      {"subdomain_solve", subdomain_solve, true, Runs::if_small, true, true},
      {"independent_set", one_independent_set, false},
      {"colouring", colouring, true, Runs::if_small},
      {"reproducible_dot", reproducible_product, false},
      {"subtree_weights", subtree_weights, false},
      {"halo_exchange", halo_exchange, false}};
  return list;
}

}  // namespace coppice::bench
