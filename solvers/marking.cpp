#include <coppice/solvers/marking.hpp>

#include <coppice/kernels/histogram.hpp>
#include <coppice/kernels/reduce.hpp>
#include <coppice/solvers/detail/bound_problem.hpp>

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
std::vector<GlobalIndex> weigh_bins(const Communicator& comm, const Array<double>& values,
                                    double divisor, unsigned shift, GlobalIndex first) {
  std::vector<GlobalIndex> weights = to_host(detail::histogram(
      "coppice::solvers::weigh_bins", length(values), bins, KOKKOS_LAMBDA(Index i) {
        const GlobalIndex bin = static_cast<GlobalIndex>(bits_of(values(i)) >> shift) - first;
        if (bin < 0 || bin >= bins) return detail::Deposit{none, 0};
        return detail::Deposit{static_cast<Index>(bin),
                               static_cast<GlobalIndex>(values(i) / divisor * 0x1p60)};
      }));
  comm.reduce(weights, MPI_SUM);
  return weights;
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
      KOKKOS_LAMBDA(Index cell) { return chosen(cell) ? levels : 0; });
}

}  // namespace

Marks mark_all(Index owned_cells, int levels) {
  return filled<std::uint8_t>("coppice::solvers::mark", owned_cells, levels);
}

Marks mark_dorfler(const Communicator& comm, const Array<double>& squared_estimates,
                   double fraction, int levels) {
  const Index count = length(squared_estimates);
  const double total = comm.sum(detail::sum(
      "coppice::solvers::sum_estimates", count,
      KOKKOS_LAMBDA(Index i) { return squared_estimates(i); }));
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
Marks mark_surface(const Forest<D>& forest, const Formula& formula, int levels) {
  const detail::FormulaTable table({formula});
  const detail::Complaints complaints;
  const detail::Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  // Bit 0 for positive, and bit 1 for negative.
  const auto signs = tabulate<std::uint8_t>(
      "coppice::solvers::vertex_signs", forest.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const Point<D> p = trees.vertices(v).point;
        const double value = complaints.checked(table.evaluate(0, p), 0, p);
        return value > 0 ? 1 : value < 0 ? 2 : 0;
      });
  complaints.raise(forest.comm(), {formula}, D);
  return mark_if(
      forest.owned_cells(), levels, KOKKOS_LAMBDA(Index cell) {
        unsigned shared = 3;
        for (int k = 0; k <= D; ++k) shared &= signs(trees.leaf(cell_to_leaf(cell)).vertices[k]);
        return shared == 0;
      });
}

template <int D>
Marks mark_where(const Forest<D>& forest, const Formula& formula, int levels) {
  const detail::FormulaTable table({formula});
  const detail::Complaints complaints;
  const detail::Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  Marks marks = mark_if(
      forest.owned_cells(), levels, KOKKOS_LAMBDA(Index cell) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k)
          x[k] = trees.vertices(trees.leaf(cell_to_leaf(cell)).vertices[k]).point;
        const Point<D> p = centroid<D>(x);
        return complaints.checked(table.evaluate(0, p), 0, p) != 0;
      });
  complaints.raise(forest.comm(), {formula}, D);
  return marks;
}

template Marks mark_surface(const Forest<2>&, const Formula&, int);
template Marks mark_surface(const Forest<3>&, const Formula&, int);
template Marks mark_where(const Forest<2>&, const Formula&, int);
template Marks mark_where(const Forest<3>&, const Formula&, int);

}  // namespace coppice
