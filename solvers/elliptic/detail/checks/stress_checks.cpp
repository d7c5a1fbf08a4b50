#include <coppice/solvers/elliptic/detail/checks/stress_checks.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/detail/stress_tensor.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* stress_label = "coppice::solvers::stress_checks";

template <int D>
struct CentralStress {
  Law<D, D> law;
  Point<6> tensor;

  KOKKOS_INLINE_FUNCTION static CentralStress in(const Cells<D>& cells, Index cell,
                                                 const ProblemData& problem,
                                                 const ValueChecks& checks,
                                                 const Array<double>& u) {
    CentralStress result;
    const Corners<D> x = cells.corners(cell);
    const Point<3> centre = in_space(centroid<D>(x));
    result.law =
        Sampler<D, 1>(problem, checks, &centre).template laws<D>(problem.material(cells, cell))[0];
    set_stress<D>(result.law, gradient_in<D>(cells, cell, Shape<D>(x), u), problem.is_plane_stress,
                  result.tensor.values);
    return result;
  }
};

// The squared norms of the deviator and of the rest.
KOKKOS_INLINE_FUNCTION Point<2> split_squares(const Point<6>& stress) {
  const double von_mises = von_mises_of(stress.values);
  const double trace = stress[0] + stress[1] + stress[2];
  return {{2 * von_mises * von_mises / 3, trace * trace / 3}};
}

}  // namespace

bool Locking::is_stiff() const {
  return in_shear > 0.4;
}

std::optional<Warning> Locking::warning(const std::string& place) const {
  if (in_pressure > 0.4) {
    return Warning{"locking",
                   fmt::format("{}: linear elements lock in this nearly incompressible material: "
                               "the pressure jumps by {:.0f}% of the stress from cell to cell; use "
                               "--degree 4",
                               place, 100 * in_pressure)};
  }
  if (!is_stiff()) return std::nullopt;
  return Warning{"locking",
                 fmt::format("{}: linear elements lock on this mesh, so u is too small: the stress "
                             "jumps by {:.0f}% from cell to cell; use --degree 2 or more",
                             place, 100 * in_shear)};
}

template <int D>
Locking measure_locking(const Solved<D>& solved, const BoundProblem& problem) {
  const Cells<D> cells = solved.mesh.cells;
  const ProblemData data = problem.data;
  const Array<double> u = solved.u;
  const ValueChecks checks;
  const auto stresses = tabulate<CentralStress<D>>(
      stress_label, cells.cell_count(),
      KOKKOS_LAMBDA(Index cell) { return CentralStress<D>::in(cells, cell, data, checks, u); });
  // The two jumps, the energy, and the stress. Round-off of a rigid motion counts with those two.
  const auto terms = tabulate<Point<4>>(
      stress_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const CentralStress<D>& own = stresses(cell);
        Point<2> jumps{};
        int count = 0;
        for (int facet = 0; facet <= D; ++facet) {
          const Index other = cells.neighbours(cell)[facet];
          if (other == none || cells.region(other) != cells.region(cell)) continue;
          jumps = jumps + split_squares(own.tensor - stresses(other).tensor);
          ++count;
        }
        jumps = (0.5 / max(count, 1)) * jumps;
        const Shape<D> shape(cells.corners(cell));
        double noise = 0;
        for (int c = 0; c < D; ++c) noise += math::fabs(u(cells.vertices(cell)[0] * D + c));
        noise *=
            1e-8 * (math::fabs(own.law[0]) + own.law[1]) * shape.facet_measure(0) / shape.measure();
        const Point<2> squares = split_squares(own.tensor);
        const double compliance = 1 / (1 + 1.5 * own.law[0] / own.law[1]);  // Of the volume.
        return shape.measure() / own.law[1] *
               Point<4>{{jumps[0] + compliance * jumps[1], compliance < 0.03 ? jumps[1] : 0,
                         squares[0] + compliance * squares[1] + noise * noise,
                         squares[0] + squares[1] + noise * noise}};
      });
  const Point<4> sums = global_sums(solved.mesh.comm(), stress_label, terms);
  if (!(sums[2] > 0)) return {};
  return {std::sqrt(sums[0] / sums[2]), std::sqrt(sums[1] / sums[3])};
}

template <int D>
StressPeak find_peak(const Solved<D>& solved, const BoundProblem& problem) {
  const Communicator& comm = solved.mesh.comm();
  const Cells<D> cells = solved.mesh.cells;
  const ProblemData data = problem.data;
  const Array<double> u = solved.u;
  const ValueChecks checks;
  const auto values = tabulate<double>(
      stress_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        return von_mises_of(CentralStress<D>::in(cells, cell, data, checks, u).tensor.values);
      });
  const auto value = KOKKOS_LAMBDA(Index cell) {
    return values(cell);
  };
  double greatest = comm.max(maximum<double>(stress_label, length(values), value));
  if (solved.polynomials) {
    const Array<Index> chosen = select(
        stress_label, length(values),
        KOKKOS_LAMBDA(Index cell) { return values(cell) >= 0.5 * greatest; });
    clear(values);
    raise_to_node_stresses(cells, data, *solved.polynomials, chosen, values);
    greatest = comm.max(maximum<double>(stress_label, length(values), value));
  }
  const int depth = comm.max(maximum<int>(
      stress_label, length(values),
      KOKKOS_LAMBDA(Index cell) { return values(cell) == greatest ? cells.depth(cell) : 0; }));
  return {greatest, depth};
}

// With cells a quarter the size, a smooth peak is mostly there, and gains little from the last
// halving.
std::optional<Warning> check_peaks(const std::vector<StressPeak>& peaks, int dimension,
                                   const std::string& place) {
  if (peaks.empty()) return std::nullopt;
  const StressPeak& last = peaks.back();
  const auto before = [&](int halvings) {
    const auto found = std::find_if(peaks.rbegin(), peaks.rend(), [&](const StressPeak& peak) {
      return peak.depth <= last.depth - halvings * dimension;
    });
    return found == peaks.rend() ? HUGE_VAL : found->von_mises;
  };
  if (last.depth < 3 * dimension || last.von_mises <= 1.12 * before(2) ||
      last.von_mises <= 1.05 * before(1)) {
    return std::nullopt;
  }
  return Warning{
      "singular-stress",
      fmt::format(
          "{}: the greatest stress has not converged: it grew by {:.0f}% as the cells there "
          "shrank to a quarter, as it does without end at a sharp inner corner, the rim "
          "of a clamp, or a point or a curve that carries a load; round that corner with a "
          "'shape', or read the stress away from it",
          place, 100 * (last.von_mises / before(2) - 1))};
}

#define INSTANTIATE(D)                                                     \
  template Locking measure_locking(const Solved<D>&, const BoundProblem&); \
  template StressPeak find_peak(const Solved<D>&, const BoundProblem&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
