#include <coppice/solvers/elliptic/detail/hp/error_model.hpp>

namespace coppice::detail {
namespace {

// A step raises a degree by one for each `rate_per_rise` that its decay is faster than the rough
// rate, since a fast decay is the more likely to go on.
constexpr double rough_rate = -0.45;
constexpr double rate_per_rise = 0.35;
constexpr int most_rise = 4;
constexpr double fastest_rate = -6;

// A singular cell's squared error goes as this power of its degree.
constexpr double corner_power = -1.5;

// A layer's squared error over the corner's is this times the square of the singularity's power.
constexpr double layer_share = 0.11;

}  // namespace

template <int D>
Array<ErrorModel> error_models(const Solved<D>& solved, const Array<Decay>& decays,
                               const Array<double>& gains, int max_degree, bool may_lower) {
  const Cells<D> cells = solved.mesh.cells;
  const Array<double> squares = solved.squares;
  const CellDegrees degrees = solved.degrees;
  const double total = max(solved.step.estimate * solved.step.estimate, 1e-300);
  return tabulate<ErrorModel>(
      "coppice::solvers::error_models", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const int degree = degrees(cell);
        const auto allowed = [&](int wanted) { return min(max(wanted, 2), max_degree); };
        const double square = math::log(squares(cell) / total + 1e-100);
        const double rate = max<double>(decays(cell).rate, double{fastest_rate});
        ErrorModel model{};
        for (int k = 2; k <= max_polynomial_degree; ++k)
          model.squares[k] = static_cast<float>(
              square + (k < degree ? decays(cell).below[k] : (k - degree) * rate));
        model.degree = degree;
        model.lowest = allowed(may_lower ? 2 : degree);
        double gain = 0;
        for (int k = 0; k <= D && length(gains) > 0; ++k)
          gain = max(gain, gains(cells.vertices(cell)[k]));
        if (gain == 0) {
          const int rise =
              min(static_cast<int>(math::floor((rough_rate - rate) / rate_per_rise)) + 1,
                  int{most_rise});
          model.highest = allowed(degree + max(rise, 0));
          model.highest_child = allowed(degree + max(rise, -1));
          model.lowest_child = min<int>(max(degree - 1, 3), model.highest_child);
          return model;
        }
        const double power = (gain / log_of_two - (D - 2)) / 2;
        const double corner = square + corner_power * math::log(1.0 * corner_degree / degree);
        model.gain = static_cast<float>(gain);
        model.corner = static_cast<float>(corner);
        model.layer = static_cast<float>(corner + math::log(layer_share * power * power));
        model.highest = allowed(degree);
        model.lowest_child = allowed(corner_degree);
        model.highest_child = max_degree;
        return model;
      });
}

#define INSTANTIATE(D)                                                           \
  template Array<ErrorModel> error_models(const Solved<D>&, const Array<Decay>&, \
                                          const Array<double>&, int, bool);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
