#include <coppice/mesh/generate/octree.hpp>

#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/formula/enclosure.hpp>
#include <coppice/kernels/formula/formula_table.hpp>
#include <coppice/kernels/formula/value_checks.hpp>
#include <coppice/mesh/input/mesh_share.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* octants_label = "coppice::mesh::octants";

// The edge of the equilateral simplex that is as large as one of a unit cube's cells.
KOKKOS_INLINE_FUNCTION double size_in_unit_cube(int dimension) {
  return dimension == 2 ? 1.0746 : 1.1225;
}

void check_box(const MeshRecipe& recipe) {
  if (recipe.box.size() != 4 && recipe.box.size() != 6) {
    throw Error(fmt::format("{}: the box has {} numbers; give X0,Y0,X1,Y1 or X0,Y0,Z0,X1,Y1,Z1",
                            recipe.source, recipe.box.size()));
  }
  for (int d = 0; d < recipe.dimension(); ++d) {
    if (recipe.low(d) < recipe.high(d) && is_finite(recipe.high(d) - recipe.low(d))) continue;
    throw Error(fmt::format(
        "{}: the box runs from {} to {} in {}; give its lowest corner first, and then its highest",
        recipe.source, recipe.low(d), recipe.high(d), "xyz"[d]));
  }
}

// The least and the greatest size at a few points of the domain, or else of the box.
std::pair<double, double> sampled_sizes(const MeshRecipe& recipe) {
  constexpr int samples = 17;
  std::array<std::pair<double, double>, 2> ranges = {{{HUGE_VAL, 0}, {HUGE_VAL, 0}}};
  for (int i = 0; i < samples * samples * (recipe.dimension() == 3 ? samples : 1); ++i) {
    std::array<double, 3> p{};
    for (int d = 0, rest = i; d < recipe.dimension(); ++d, rest /= samples)
      p[d] = recipe.low(d) + (recipe.high(d) - recipe.low(d)) * (rest % samples) / (samples - 1);
    const double size = recipe.size(p[0], p[1], p[2]);
    if (!(size > 0 && is_finite(size))) continue;
    auto& [least, greatest] =
        ranges[recipe.inside && !((*recipe.inside)(p[0], p[1], p[2]) < 0) ? 1 : 0];
    least = min(least, size);
    greatest = max(greatest, size);
  }
  return ranges[ranges[0].second > 0 ? 0 : 1];
}

// So many along each axis.
std::array<GlobalIndex, 3> count_root_cubes(const MeshRecipe& recipe, int ranks) {
  const int dimension = recipe.dimension();
  double shortest = HUGE_VAL;
  for (int d = 0; d < dimension; ++d) shortest = min(shortest, recipe.high(d) - recipe.low(d));
  const auto [least, greatest] = sampled_sizes(recipe);
  double across = shortest * size_in_unit_cube(dimension) / least;
  // With 8 cubes or more, rounding their number changes the size little.
  for (double size = least; across >= 16 || (across >= 2 && size < greatest); size *= 2)
    across /= 2;
  const double side = shortest / max(1.0, std::round(across));
  std::array<GlobalIndex, 3> counts = {1, 1, 1};
  double cells = dimension == 2 ? 2 : 6;
  for (int d = 0; d < dimension; ++d) {
    const double count = std::round((recipe.high(d) - recipe.low(d)) / side);
    cells *= count;
    counts[d] = static_cast<GlobalIndex>(min(count, 1e18));
  }
  if (cells <= min(static_cast<double>(INT32_MAX), ranks * free_rank_memory(1) / 1000))
    return counts;
  throw Error(
      fmt::format(
          "{}: the box is so thin that it takes {:.3g} cells of a good shape, which do not fit; "
          "give a thicker box, or use more ranks",
          recipe.source, cells),
      Error::Kind::limit);
}

// Kuhn's cells of this rank's cubes. Each runs from the lowest corner to the highest along the axes
// in some order.
MeshSlice slice_of_cubes(const Communicator& comm, const MeshRecipe& recipe,
                         const std::array<GlobalIndex, 3>& counts) {
  const int dimension = recipe.dimension();
  MeshSlice slice;
  MeshInput& input = slice.input;
  input.source = recipe.source;
  input.dimension = dimension;
  const GlobalIndex cubes = counts[0] * counts[1] * counts[2];
  for (GlobalIndex cube = cubes * comm.rank() / comm.size();
       cube < cubes * (comm.rank() + 1) / comm.size(); ++cube) {
    const auto first = static_cast<Index>(input.points.size());
    for (int corner = 0; corner < 1 << dimension; ++corner) {
      std::array<double, 3>& p = input.points.emplace_back();
      GlobalIndex& number = slice.point_numbers.emplace_back();
      for (GlobalIndex d = 0, rest = cube; d < dimension; rest /= counts[d++]) {
        const GlobalIndex step = rest % counts[d] + (corner >> d & 1);
        const double low = recipe.low(d);
        p[d] = step == counts[d] ? recipe.high(d)
                                 : low + (recipe.high(d) - low) * static_cast<double>(step) /
                                             static_cast<double>(counts[d]);
        number = number * (counts[d] + 1) + step;
      }
    }
    std::array<int, 3> axes = {0, 1, 2};
    do {
      input.cells.push_back(first);
      for (int k = 0; k < dimension; ++k)
        input.cells.push_back(input.cells.back() + (1 << axes[k]));
    } while (std::next_permutation(axes.begin(), axes.begin() + dimension));
  }
  return slice;
}

}  // namespace

DistributedMesh root_octants(const Communicator& comm, const MeshRecipe& recipe) {
  std::array<GlobalIndex, 3> counts{};
  comm.together([&] {
    check_box(recipe);
    counts = count_root_cubes(recipe, comm.size());
  });
  return {comm, make_share(HostRanks(comm), slice_of_cubes(comm, recipe, counts), false)};
}

template <int D>
Marks mark_large_octants(const Forest<D>& forest, const MeshRecipe& recipe) {
  const std::vector<Formula> formulas = {recipe.size, recipe.inside.value_or(-1)};
  const FormulaTable table(formulas);
  constexpr Index size = 0;
  constexpr Index inside = 1;
  const Trees<D> trees = forest.trees();
  const Array<Index> leaves = forest.ownership().owned_leaves();
  const ValueChecks checks;
  const auto sizes = tabulate<double>(
      octants_label, length(trees.vertices),
      KOKKOS_LAMBDA(Index v) { return table.evaluate(size, trees.vertices(v).point); });
  auto marks = tabulate<std::uint8_t>(
      octants_label, length(leaves), KOKKOS_LAMBDA(Index cell) {
        Corners<D> x;
        double least = HUGE_VAL;
        for (int k = 0; k <= D; ++k) {
          const Index v = trees.corners(leaves(cell))[k];
          x[k] = trees.vertices(v).point;
          if (sizes(v) > 0) {
            least = min(least, sizes(v));
          } else if (table.evaluate(inside, x[k]) < 0) {
            checks.checked(sizes(v), size, x[k], Need::positive, false);
          }
        }
        // The edges of the octant's cells are to be within a factor of the root of 2 of the size.
        const double side = math::sqrt(2.0) * least / size_in_unit_cube(D);
        if (!(math::fabs(Shape<D>(x).determinant) > side * side * (D == 3 ? side : 1))) return 0;
        AxisBox box{in_space(x[0]), in_space(x[0])};
        for (int k = 1; k <= D; ++k) box.include(in_space(x[k]));
        if (table.template evaluate_on<Enclosure>(inside, box).low > 0) return 0;
        return D - trees.origins(leaves(cell)).depth % D;
      });
  checks.raise(forest.comm(), formulas, D);
  return marks;
}

template Marks mark_large_octants(const Forest<2>&, const MeshRecipe&);
template Marks mark_large_octants(const Forest<3>&, const MeshRecipe&);

}  // namespace coppice::detail
