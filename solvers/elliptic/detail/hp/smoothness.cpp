#include <coppice/solvers/elliptic/detail/hp/smoothness.hpp>

#include <coppice/solvers/elliptic/detail/grading.hpp>
#include <coppice/solvers/elliptic/detail/high_order/element.hpp>

namespace coppice::detail {
namespace {

constexpr const char* smoothness_label = "coppice::solvers::smoothness";

constexpr int fitted_degrees = 4;

// At a singular vertex, coefficients fall by about this much times the degree from one degree to
// the next, or more slowly. At the peak of a smooth error they fall faster.
constexpr double singular_decay = 0.06;
constexpr double slowest_smooth_decay = 0.45;

// That of the squared rises of u, which belongs to the power 0.13. The cells cannot show less.
constexpr double least_singular_ratio = 1.2;

// Sums from each degree on also serve a symmetric function, which lacks every other degree.
KOKKOS_INLINE_FUNCTION Decay decay_of(const Batch* squares, int l, int degree) {
  const int first = max(degree >= 4 ? 2 : 1, degree + 1 - fitted_degrees);
  double logs[max_polynomial_degree + 1];
  double tail = 1e-300;
  for (int k = degree; k >= min(first, 3); --k) logs[k] = math::log(tail += k * squares[k][l]);
  double moment = 0;
  double spread = 0;
  for (int k = first; k <= degree; ++k) {
    const double arm = k - 0.5 * (first + degree);
    moment += arm * logs[k];
    spread += arm * arm;
  }
  Decay decay{static_cast<float>(max(moment / spread, -12.0)), {}};
  const double beyond = 0.5 * (logs[degree] + logs[degree - 1]) + 1.5 * decay.rate;
  for (int k = 2; k < degree; ++k)
    decay.below[k] = static_cast<float>(max(logs[k + 1] - beyond, 0.0));
  return decay;
}

template <int D>
void set_decay(const CellPolynomials<D>& u, const Element<D>& element, const Array<Index>& cells,
               const Array<Decay>& decays) {
  for_each(
      smoothness_label, batches_of(length(cells)), KOKKOS_LAMBDA(Index batch) {
        const BatchItems items(batch, length(cells));
        Batch squares[max_polynomial_degree + 1] = {};
        for (int c = 0; c < u.components; ++c) {
          Batch values[most_nodes<D>];
          Batch coefficients[most_nodes<D>];
          for (int l = 0; l < batch_size; ++l) {
            const double* const own = u.of(cells(items[l])) + c;
            for (int i = 0; i < element.size; ++i) values[i][l] = own[i * u.components] - own[0];
          }
          multiply(element.from_nodes, values, coefficients);
          multiply(element.values, coefficients, values);
          for (int k = 1; k <= element.degree; ++k)
            squares[k] += sum_of_squares(values + node_count(D, k - 1), node_count(D - 1, k));
        }
        for (int l = 0; l < items.count; ++l)
          decays(cells(items[l])) = decay_of(squares, l, element.degree);
      });
}

// The squared rises of u from a corner to the middles of its edges, and to their ends.
template <int D>
KOKKOS_INLINE_FUNCTION Point<2> squared_rises(const CellPolynomials<D>& u, Index cell, int corner) {
  Point<2> sums{};
  for (int c = 0; c < u.components; ++c) {
    Barycentric<D> start{};
    start[corner] = 1;
    for (int i = 0; i < 2 * D; ++i) {
      Barycentric<D> at{};
      at[corner] = i % 2 == 0 ? 0.5 : 0;
      at[(corner + 1 + i / 2) % (D + 1)] = 1 - at[corner];
      const double rise = u.value(cell, at, c) - u.value(cell, start, c);
      sums[i % 2] += rise * rise;
    }
  }
  return sums;
}

}  // namespace

template <int D>
Array<Decay> coefficient_decay(const Solved<D>& solved) {
  const CellDegrees& degrees = solved.degrees;
  const Index count = solved.mesh.cells.owned_cells;
  auto decays = allocate<Decay>(smoothness_label, count);
  const std::vector<Array<Index>> lists = degrees.group(tabulate<Index>(
      smoothness_label, count, KOKKOS_LAMBDA(Index cell) { return cell; }));
  for (int degree = degrees.least; degree <= degrees.greatest; ++degree) {
    if (length(lists[degree]) > 0)
      set_decay(solved.polynomials.value(), Element<D>::of_degree(degree), lists[degree], decays);
  }
  return decays;
}

template <int D>
Array<double> singular_gains(const Solved<D>& solved, const ProblemData& problem,
                             const Array<Decay>& decays) {
  const Cells<D> cells = solved.mesh.cells;
  const CellPolynomials<D> u = solved.polynomials.value();
  const Array<double> squares = solved.squares;
  const Array<double> peaks = singular_squares(solved.mesh, problem, squares);
  // The rises, and by how much the decay is slower than a smooth one. No cell has two peaks.
  const auto terms = tabulate<Point<3>>(
      smoothness_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D && cell < cells.owned_cells; ++k) {
          if (!(peaks(cells.vertices(cell)[k]) > 0)) continue;
          const Point<2> rises = squared_rises(u, cell, k);
          const double smooth =
              min(singular_decay * u.degree_of(cell), double{slowest_smooth_decay});
          return Point<3>{
              {rises[0], rises[1], squares(cell) * (math::exp(0.5 * decays(cell).rate) - smooth)}};
        }
        return Point<3>{};
      });
  solved.mesh.cell_halo().update(terms);
  auto gains = tabulate<double>(
      smoothness_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        Point<3> sum{};
        for (Index i = cells.stars.begin(v); peaks(v) > 0 && i < cells.stars.end(v); ++i)
          sum = sum + terms(cells.stars.entries(i).cell());
        if (!(sum[2] > 0)) return 0.0;
        const double ratio =
            sum[1] < 4 * sum[0] ? max(sum[1] / sum[0], double{least_singular_ratio}) : 4;
        return math::log(D == 2 ? ratio : 2 * ratio);
      });
  solved.mesh.vertex_halo.update(gains);
  return gains;
}

#define INSTANTIATE(D)                                       \
  template Array<Decay> coefficient_decay(const Solved<D>&); \
  template Array<double> singular_gains(const Solved<D>&, const ProblemData&, const Array<Decay>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
