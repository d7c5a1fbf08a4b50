#include <coppice/mesh/adapt/marking.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/formula/formula_table.hpp>
#include <coppice/kernels/formula/value_checks.hpp>

#include <numeric>

namespace coppice {
namespace {

using detail::bits_of;

constexpr Index bins = 1024;

// The bits of a non-negative double ascend with its value. Their first 16 give 16 bins for each
// factor of two, and the next 10 divide one of those further.
constexpr unsigned coarse_shift = 48;
constexpr unsigned fine_shift = 38;

// The weight of the values in each of the bins from `first`, in a fixed point, over all ranks.
// With no divisor, each weighs 1.
std::vector<GlobalIndex> weigh_bins(const Communicator& comm, const Array<double>& values,
                                    double divisor, unsigned shift, GlobalIndex first) {
  const Array<GlobalIndex> weights = detail::histogram(
      "coppice::solvers::weigh_bins", length(values), bins, KOKKOS_LAMBDA(Index i) {
        const GlobalIndex bin = static_cast<GlobalIndex>(bits_of(values(i)) >> shift) - first;
        if (bin < 0 || bin >= bins) return detail::Deposit{none, 0};
        return detail::Deposit{
            static_cast<Index>(bin),
            divisor == 0 ? 1 : static_cast<GlobalIndex>(values(i) / divisor * 0x1p60)};
      });
  return detail::over_ranks(comm, weights, MPI_SUM);
}

// The highest bin that, with those above it, holds `wanted`. Takes those above off `wanted`.
Index deciding_bin(const std::vector<GlobalIndex>& weights, GlobalIndex& wanted) {
  Index bin = bins - 1;
  for (; bin > 0 && weights[bin] < wanted; --bin) wanted -= weights[bin];
  return bin;
}

template <class Chosen>
Marks mark_if(Index count, int levels, const Chosen& chosen) {
  return tabulate<std::uint8_t>(
      "coppice::solvers::mark", count,
      KOKKOS_LAMBDA(Index cell) { return levels * static_cast<int>(chosen(cell)); });
}

// The forest's vertices, with those of the owned cells where a curved input mesh puts them.
template <int D>
Array<detail::Vertex<D>> placed_vertices(const Forest<D>& forest) {
  const char* label = "coppice::solvers::mark";
  const Array<detail::Vertex<D>>& straight = forest.trees().vertices;
  if (forest.metadata()->order == 1) return straight;
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  const Array<Point<D>> points = mesh.cells.points;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  auto vertices = extended(label, straight, straight.extent(0));
  for_each(
      label, length(points), KOKKOS_LAMBDA(Index v) { vertices(to_forest(v)).point = points(v); });
  return vertices;
}

// judge(the formula's value at point(i)) for i in [0, count). Collective.
template <int D, class PointAt, class Judge>
Array<std::uint8_t> judge_values(const Communicator& comm, const Formula& formula, Index count,
                                 const PointAt& point, const Judge& judge) {
  const char* label = "coppice::solvers::judge_values";
  constexpr int batch = detail::on_host ? 32 : 1;
  const detail::FormulaTable table({formula});
  const detail::ValueChecks checks;
  auto result = allocate<std::uint8_t>(label, count);
  for_each(
      label, (count + batch - 1) / batch, KOKKOS_LAMBDA(Index task) {
        const Index first = task * batch;
        Tuple<Point<3>, batch> points;
        for (int k = 0; k < batch; ++k)
          points[k] = in_space(point(detail::min(first + k, count - 1)));
        const Tuple<double, batch> values = table.evaluate_all(0, points);
        for (int k = 0; k < detail::min<Index>(batch, count - first); ++k) {
          result(first + k) = judge(checks.checked(values[k], 0, points[k]));
        }
      });
  checks.raise(comm, {formula}, D);
  return result;
}

}  // namespace

Marks mark_all(Index owned_cells, int levels) {
  return filled<std::uint8_t>("coppice::solvers::mark", owned_cells, levels);
}

Marks mark_dorfler(const Communicator& comm, const Array<double>& squared_estimates,
                   double fraction, int levels) {
  const Index count = length(squared_estimates);
  const double total = detail::global_sum(
      comm, "coppice::solvers::sum_estimates", count,
      KOKKOS_LAMBDA(Index i) { return squared_estimates(i); });
  if (total == 0 || fraction >= 1) return mark_all(count, levels);

  const double divisor = std::ldexp(1.0, std::ilogb(total));
  const GlobalIndex first =
      static_cast<GlobalIndex>(bits_of(2 * divisor) >> coarse_shift) + 1 - bins;
  const auto coarse = weigh_bins(comm, squared_estimates, divisor, coarse_shift, first);
  const auto all =
      static_cast<double>(std::accumulate(coarse.begin(), coarse.end(), GlobalIndex{0}));
  auto wanted = std::max<GlobalIndex>(1, static_cast<GlobalIndex>(fraction * all));
  const GlobalIndex start = (first + deciding_bin(coarse, wanted)) * bins;
  const GlobalIndex threshold =
      start + deciding_bin(weigh_bins(comm, squared_estimates, divisor, fine_shift, start), wanted);
  return mark_if(
      count, levels, KOKKOS_LAMBDA(Index i) {
        return static_cast<GlobalIndex>(bits_of(squared_estimates(i)) >> fine_shift) >= threshold;
      });
}

Marks mark_largest(const Communicator& comm, const Array<double>& squared_estimates,
                   GlobalIndex count, int levels) {
  constexpr unsigned high_shift = 53;  // These bins cover all doubles.
  constexpr unsigned low_shift = 43;
  const GlobalIndex start =
      deciding_bin(weigh_bins(comm, squared_estimates, 0, high_shift, 0), count) *
      GlobalIndex{bins};
  const GlobalIndex threshold =
      start + deciding_bin(weigh_bins(comm, squared_estimates, 0, low_shift, start), count);
  return mark_if(
      length(squared_estimates), count > 0 ? levels : 0, KOKKOS_LAMBDA(Index i) {
        return static_cast<GlobalIndex>(bits_of(squared_estimates(i)) >> low_shift) >= threshold;
      });
}

Marks mark_maximum(const Communicator& comm, const Array<double>& squared_estimates,
                   double fraction, int levels) {
  const Index count = length(squared_estimates);
  const double largest = comm.max(detail::maximum<double>(
      "coppice::solvers::largest_estimate", count,
      KOKKOS_LAMBDA(Index i) { return squared_estimates(i); }));
  return mark_if(
      count, levels, KOKKOS_LAMBDA(Index i) { return squared_estimates(i) >= fraction * largest; });
}

template <int D>
Marks mark_for_coarsening(const Forest<D>& forest, const Array<double>& squared_estimates,
                          double aim, int degree) {
  const int unit = forest.refinement() == Refinement::red_green ? D : 1;
  const double growth = std::exp2(unit * (1 + 2.0 * degree / D));
  const double limit = aim * std::sqrt(growth);
  return tabulate<std::uint8_t>(
      "coppice::solvers::mark", length(squared_estimates), KOKKOS_LAMBDA(Index cell) {
        int levels = 0;
        for (double merged = growth * squared_estimates(cell);
             merged <= limit && levels < max_depth; merged *= growth) {
          levels += unit;
        }
        return levels;
      });
}

template <int D>
Marks mark_surface(const Forest<D>& forest, const Formula& formula, int levels) {
  const Array<detail::Vertex<D>> vertices = placed_vertices(forest);
  const Array<Simplex<D>> corners = forest.trees().corners;
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  // Bit 0 for positive, and bit 1 for negative.
  const auto signs = judge_values<D>(
      forest.comm(), formula, length(vertices),
      KOKKOS_LAMBDA(Index v) {
        detail::prefetch(&vertices(v) + 64);
        return vertices(v).point;
      },
      KOKKOS_LAMBDA(double value) {
        return static_cast<int>(value > 0) + 2 * static_cast<int>(value < 0);
      });
  return mark_if(
      forest.owned_cells(), levels, KOKKOS_LAMBDA(Index cell) {
        unsigned shared = 3;
        detail::prefetch(&corners(cell_to_leaf(cell)) + 96);
        for (int k = 0; k <= D; ++k) shared &= signs(corners(cell_to_leaf(cell))[k]);
        return shared == 0;
      });
}

template <int D>
Marks mark_where(const Forest<D>& forest, const Formula& formula, int levels) {
  detail::Trees<D> trees = forest.trees();
  trees.vertices = placed_vertices(forest);
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  return judge_values<D>(
      forest.comm(), formula, forest.owned_cells(),
      KOKKOS_LAMBDA(Index cell) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k)
          x[k] = trees.vertices(trees.corners(cell_to_leaf(cell))[k]).point;
        return centroid<D>(x);
      },
      KOKKOS_LAMBDA(double value) { return levels * static_cast<int>(value != 0); });
}

template <int D>
Array<double> weigh_cells(const LeafMesh<D>& mesh, const Formula& formula) {
  const Cells<D> cells = mesh.cells;
  const detail::FormulaTable table({formula});
  const detail::ValueChecks checks;
  auto weights = tabulate<double>(
      "coppice::solvers::weigh_cells", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Point<3> p = in_space(centroid<D>(cells.corners(cell)));
        const auto weight = table.evaluate<double>(0, p);
        return checks.checked(weight, 0, p, detail::Need::not_negative, weight >= 0);
      });
  checks.raise(mesh.comm(), {formula}, D);
  return weights;
}

template Array<double> weigh_cells(const LeafMesh<2>&, const Formula&);
template Array<double> weigh_cells(const LeafMesh<3>&, const Formula&);
template Marks mark_for_coarsening(const Forest<2>&, const Array<double>&, double, int);
template Marks mark_for_coarsening(const Forest<3>&, const Array<double>&, double, int);
template Marks mark_surface(const Forest<2>&, const Formula&, int);
template Marks mark_surface(const Forest<3>&, const Formula&, int);
template Marks mark_where(const Forest<2>&, const Formula&, int);
template Marks mark_where(const Forest<3>&, const Formula&, int);

}  // namespace coppice
