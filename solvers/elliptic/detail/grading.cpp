#include <coppice/solvers/elliptic/detail/grading.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/mesh/forest/tagged_entities.hpp>
#include <coppice/solvers/elliptic/detail/stopping_criteria.hpp>

namespace coppice::detail {
namespace {

constexpr const char* grading_label = "coppice::solvers::grade";

// A vertex is singular if the cells around it have so many times the squared estimates of the cells
// beyond those.
constexpr double singular_contrast = 8;

// What halving the cells at a singular vertex is taken to divide their squared estimates by. That
// is 2 at the tip of a crack, and 2.5 at a corner of 270 degrees.
constexpr double singular_gain = 3;
constexpr double most_halvings = 8;

// The vertices whose cells all have no corner with a greater sum of the squares around it. More
// cells count a little less, since all cells at a convex corner may also touch another vertex.
template <int D>
Array<std::uint8_t> find_peaks(const LeafMesh<D>& mesh, const Array<double>& squares) {
  const Cells<D> cells = mesh.cells;
  const auto sums = tabulate<double>(
      grading_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        double sum = 0;
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          sum += squares(cells.stars.entries(i).cell());
        }
        return sum /
               math::sqrt(math::sqrt(max<double>(cells.stars.end(v) - cells.stars.begin(v), 1)));
      });
  mesh.vertex_halo.update(sums);
  auto is_peak = filled<std::uint8_t>(grading_label, cells.vertex_count(), 1);
  for_each(
      grading_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        const Barycentric<D> own = cells.at_corners(sums, cell);
        for (int k = 0; k <= D; ++k) {
          bool is_below = false;
          for (int j = 0; j <= D; ++j) is_below |= j != k && own[j] >= own[k];
          if (is_below) is_peak(cells.vertices(cell)[k]) = 0;
        }
      });
  mesh.vertex_halo.update(is_peak);
  return is_peak;
}

// On a point or a curve with a condition, the weighted estimate falls as fast as a smooth one.
template <int D>
void drop_weighted_peaks(const LeafMesh<D>& mesh, const ProblemData& problem,
                         const Array<double>& peaks) {
  const Ragged<TaggedIncidence> stars = tagged_stars(mesh);
  for_each(
      grading_label, length(stars.offsets) - 1, KOKKOS_LAMBDA(Index v) {
        for (Index i = stars.begin(v); i < stars.end(v); ++i) {
          if (problem.on_entities(stars.entries(i).kind).has_condition) peaks(v) = 0;
        }
      });
}

Array<double> flags_of_positive(const Array<double>& values) {
  return tabulate<double>(
      grading_label, length(values), KOKKOS_LAMBDA(Index i) { return values(i) > 0 ? 1 : 0; });
}

template <int D>
void set_levels(const Cells<D>& cells, const Array<double>& squares, const Array<double>& singular,
                double share, int degree, const Marks& marks, const Array<double>& depths) {
  const double power = demand_power<D>(degree);
  for_each(
      grading_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        double peak = 0;
        for (int k = 0; k <= D; ++k) peak = max(peak, singular(cells.vertices(cell)[k]));
        const double wanted = power * math::log(squares(cell) / share) / math::log(2.0) + 0.5;
        const int levels =
            max<int>(marks(cell), static_cast<int>(min<double>(max(0.0, wanted), D)));
        const double halvings =
            math::floor(math::log(peak / share) / math::log(singular_gain) + 0.5);
        const bool is_graded = peak > share && halvings >= 1;
        marks(cell) = is_graded ? 1 : levels;
        depths(cell) = is_graded ? cells.depth(cell) + D * min<double>(halvings, most_halvings) : 0;
      });
}

}  // namespace

template <int D>
Array<double> singular_squares(const LeafMesh<D>& mesh, const ProblemData& problem,
                               const Array<double>& owned_squares) {
  const Cells<D> cells = mesh.cells;
  const Array<double> squares = extended(grading_label, owned_squares, cells.cell_count());
  mesh.cell_halo().update(squares);
  const Array<std::uint8_t> is_peak = find_peaks(mesh, squares);
  const auto is_at_peak = tabulate<std::uint8_t>(
      grading_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        int count = 0;
        for (int k = 0; k <= D; ++k) count += is_peak(cells.vertices(cell)[k]);
        return count;
      });
  // The sum and the count of the cells around each vertex that touch no peak.
  const auto beyond = tabulate<Point<2>>(
      grading_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        Point<2> sum{};
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          const Index cell = cells.stars.entries(i).cell();
          if (is_at_peak(cell) == 0) sum = sum + Point<2>{{squares(cell), 1}};
        }
        return sum;
      });
  mesh.vertex_halo.update(beyond);
  auto result = tabulate<double>(
      grading_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        if (is_peak(v) == 0) return 0.0;
        double inside = 0;
        Point<2> outside{};
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i) {
          const Index cell = cells.stars.entries(i).cell();
          inside += squares(cell) / (cells.stars.end(v) - cells.stars.begin(v));
          for (int k = 0; k <= D; ++k) outside = outside + beyond(cells.vertices(cell)[k]);
        }
        return inside * outside[1] >= singular_contrast * outside[0] ? inside : 0.0;
      });
  drop_weighted_peaks(mesh, problem, result);
  mesh.vertex_halo.update(result);
  return result;
}

template <int D>
Grading<D>::Grading(const LeafMesh<D>& mesh, Marks marks, Array<double> depths,
                    const Array<double>& singular)
    : marks_(std::move(marks)),
      depths_(std::move(depths)),
      has_singular_(has_positive(mesh.comm(), grading_label, depths_)) {
  if (has_singular_) is_singular_ = mesh.to_forest(flags_of_positive(singular));
}

template <int D>
Grading<D> Grading<D>::at_degree(const LeafMesh<D>& mesh, const ProblemData& problem,
                                 const Array<double>& squares, const Marks& chosen, double share,
                                 int degree) {
  if (!(share > 0)) return {mesh, chosen, {}, {}};
  const Array<double> singular = singular_squares(mesh, problem, squares);
  const auto depths = allocate<double>(grading_label, squares.extent(0));
  set_levels(mesh.cells, squares, singular, share, degree, chosen, depths);
  return {mesh, chosen, depths, singular};
}

template <int D>
void Grading<D>::load(Fields& fields) const {
  if (!has_singular_) return;
  fields.cells.push_back(depths_);
  fields.vertices.push_back(is_singular_);
}

template <int D>
void Grading<D>::unload(Fields& fields) const {
  if (!has_singular_) return;
  fields.cells.pop_back();
  fields.vertices.pop_back();
}

template <int D>
std::optional<Marks> Grading<D>::next_marks(const Forest<D>& forest, const Fields& fields) const {
  if (!has_singular_) return std::nullopt;
  const Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  const Array<double> depths = fields.cells.back();
  const Array<double> is_singular = fields.vertices.back();
  Marks marks = tabulate<std::uint8_t>(
      grading_label, length(depths), KOKKOS_LAMBDA(Index cell) {
        const Index leaf = cell_to_leaf(cell);
        if (trees.origins(leaf).depth + 0.5 > depths(cell)) return false;
        bool touches = false;
        for (int k = 0; k <= D; ++k) touches = touches || is_singular(trees.corners(leaf)[k]) == 1;
        return touches;
      });
  if (!has_positive(forest.comm(), grading_label, marks)) return std::nullopt;
  return marks;
}

template Array<double> singular_squares(const LeafMesh<2>&, const ProblemData&,
                                        const Array<double>&);
template Array<double> singular_squares(const LeafMesh<3>&, const ProblemData&,
                                        const Array<double>&);
template class Grading<2>;
template class Grading<3>;

}  // namespace coppice::detail
