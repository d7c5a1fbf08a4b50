// From the strength of couplings to the smoothed prolongation.
#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/graph/aggregates.hpp>
#include <coppice/solvers/linear/detail/aggregation/algebraic_level.hpp>

#include <numeric>

namespace coppice::detail {
namespace {

constexpr const char* prolongation_label = "coppice::solvers::smoothed_prolongation";

// Of the strongest coupling at either end, and of the geometric mean of the two diagonals.
constexpr double strong_share = 0.2;
constexpr double least_strength = 1e-3;

// A level whose ranks would have fewer nodes is gathered on fewer ranks.
constexpr GlobalIndex least_nodes_on_rank = 500;

// For each entry, its size beside the diagonals if it is strong, and else 0. A number that has the
// diagonal's sign is weak.
Array<double> strong_couplings(const RectangularMatrix& matrix) {
  const BlockRows rows = matrix.rows;
  const auto scales = tabulate<double>(
      prolongation_label, matrix.column_count(), KOKKOS_LAMBDA(Index v) {
        const double diagonal = v < rows.size() ? *rows.at(rows.begin(v)) : 0;
        return diagonal == 0 ? 0 : 1 / math::sqrt(math::fabs(diagonal));
      });
  matrix.halo.update(scales);
  auto strengths = allocate<double>(prolongation_label, length(rows.columns));
  const auto strongest = allocate<double>(prolongation_label, matrix.column_count());
  for_each(
      prolongation_label, rows.size(), KOKKOS_LAMBDA(Index v) {
        const double own = *rows.at(rows.begin(v)) < 0 ? scales(v) : -scales(v);
        double greatest = strengths(rows.begin(v)) = 0;
        for (Index e = rows.begin(v) + 1; e < rows.end(v); ++e) {
          double squares = 0;
          for (int k = 0; rows.height > 1 && k < rows.block_size(); ++k)
            squares += rows.at(e)[k] * rows.at(e)[k];
          strengths(e) = rows.height > 1 ? math::sqrt(squares / rows.height)
                                         : rows.values(e) * own * scales(rows.columns(e));
          greatest = max(greatest, strengths(e));
        }
        strongest(v) = greatest;
      });
  matrix.halo.update(strongest);
  for_each(
      prolongation_label, rows.size(), KOKKOS_LAMBDA(Index v) {
        for (Index e = rows.begin(v); e < rows.end(v); ++e) {
          const double least = strong_share * min(strongest(v), strongest(rows.columns(e)));
          const double choices[2] = {0, strengths(e)};  // A branch would be mispredicted.
          strengths(e) = choices[static_cast<int>(strengths(e) >= max(least, least_strength))];
        }
      });
  return strengths;
}

Array<GlobalIndex> roots_by_strength(const AlgebraicLevel& level, const Array<double>& strengths) {
  const Pattern rows = level.matrix.rows;
  // Each row keeps its room. An entry is written before it is known to count.
  const Pattern strong{rows.begins, allocate<Index>(prolongation_label, rows.size()),
                       allocate<Index>(prolongation_label, length(rows.columns))};
  const auto weights = allocate<double>(prolongation_label, length(rows.columns));
  for_each(
      prolongation_label, rows.size(), KOKKOS_LAMBDA(Index v) {
        Index next = rows.begin(v);
        for (Index e = next; e < rows.end(v); ++e) {
          strong.columns(next) = rows.columns(e);
          weights(next) = strengths(e);
          next += static_cast<Index>(strengths(e) > 0);
        }
        strong.ends(v) = next;
      });
  return aggregate_roots(strong, weights, level.matrix.halo, level.keys);
}

// The first of each so many ranks takes the aggregates of them all, which keeps their numbers.
Index aggregates_to_own(const Communicator& comm, Index found) {
  const std::vector<Index> counts =
      comm.all_gather(std::vector{found}, std::vector(comm.size(), 1));
  const GlobalIndex total = std::accumulate(counts.begin(), counts.end(), GlobalIndex{0});
  const GlobalIndex owners = std::clamp<GlobalIndex>(total / least_nodes_on_rank, 1, comm.size());
  const auto group = static_cast<int>((comm.size() + owners - 1) / owners);
  if (comm.rank() % group != 0) return 0;
  return std::accumulate(counts.begin() + comm.rank(),
                         counts.begin() + min(comm.rank() + group, comm.size()), 0);
}

// The values of the roots, on the ranks that own their aggregates.
template <class T>
Array<T> at_owners(const Array<T>& values, const Array<Index>& roots, const LocalIndices& places,
                   Index owned) {
  const auto all = allocate<T>(prolongation_label, owned + length(places.ghosts));
  scatter(prolongation_label, gather(prolongation_label, values, roots), places.indices, all);
  places.halo.reversed().update(all);
  return slice(all, 0, owned);
}

// What rigid motion j about the origin does to unknown i of a node at `offset`. The unknowns after
// the first `dimension` are rotations: in the plane about z, and in space about each axis.
KOKKOS_INLINE_FUNCTION double rigid_motion(int dimension, const Point<3>& offset, int i, int j) {
  if (j < dimension || i >= dimension) return i == j ? 1 : 0;
  Point<3> axis{};
  axis[dimension == 2 ? 2 : j - 3] = 1;
  return cross(axis, offset)[i];
}

// Each node has its aggregate's constant or rigid motions.
Coarsening tentative_coarsening(const AlgebraicLevel& level, const Array<GlobalIndex>& root_of) {
  const int dimension = level.dimension;
  const Communicator& comm = level.matrix.comm();
  const Index nodes = length(root_of);
  const GlobalIndex first_node = comm.sum_before(nodes);
  const Array<Index> roots = select(
      prolongation_label, nodes, KOKKOS_LAMBDA(Index v) { return root_of(v) == first_node + v; });
  const GlobalIndex first = comm.sum_before(length(roots));
  const auto numbers = tabulate<GlobalIndex>(
      prolongation_label, length(roots), KOKKOS_LAMBDA(Index k) { return first + k; });
  const Index owned = aggregates_to_own(comm, length(roots));
  const LocalIndices places = local_indices(comm, owned, numbers);

  const LocalIndices to_root = local_indices(comm, nodes, root_of);
  const Array<Index> root_index = to_root.indices;
  const auto number_at = allocate<GlobalIndex>(prolongation_label, nodes + length(to_root.ghosts));
  scatter(prolongation_label, numbers, roots, number_at);
  to_root.halo.update(number_at);
  const LocalIndices columns = local_indices(
      comm, owned,
      tabulate<GlobalIndex>(
          prolongation_label, nodes, KOKKOS_LAMBDA(Index v) {
            return root_index(v) == none ? GlobalIndex{none} : number_at(root_index(v));
          }));
  const Array<Index> column_of = columns.indices;

  const int n = level.block();
  const int modes = n == 1 ? 1 : 3 * (dimension - 1);
  const auto positions =
      extended(prolongation_label, level.positions, n > 1 ? number_at.extent(0) : 0);
  if (n > 1) to_root.halo.update(positions);
  const Array<double> to_scaled = level.to_scaled;
  const BlockRows rows =
      BlockRows::with_offsets(offsets_of(
                                  prolongation_label, nodes,
                                  KOKKOS_LAMBDA(Index v) { return column_of(v) == none ? 0 : 1; }),
                              n, modes);
  for_each(
      prolongation_label, nodes, KOKKOS_LAMBDA(Index v) {
        if (column_of(v) == none) return;
        rows.columns(rows.begin(v)) = column_of(v);
        double* const block = rows.at(rows.begin(v));
        block[0] = 1;
        for (int k = 0; n > 1 && k < n * modes; ++k) {
          const double* const scaling =
              &to_scaled((static_cast<std::size_t>(v) * n + k / modes) * n);
          const Point<3> offset = positions(v) - positions(root_index(v));
          block[k] = 0;
          for (int i = 0; i < n; ++i)
            block[k] += scaling[i] * rigid_motion(dimension, offset, i, k % modes);
        }
      });
  return {{rows, owned, columns.halo},
          at_owners(level.keys, roots, places, owned),
          n > 1 ? at_owners(level.positions, roots, places, owned) : Array<Point<3>>{}};
}

// I - S A. Weak numbers that are also small in their own row move to the diagonal, which keeps the
// row's sum and the prolongation sparse. Blocks all stay, or rotations would cost energy.
RectangularMatrix jacobi_step(const RectangularMatrix& matrix, const Array<double>& strengths,
                              const Array<double>& steps) {
  const BlockRows rows = matrix.rows;
  const int n = rows.height;
  const BlockRows result{{rows.begins, allocate<Index>(prolongation_label, rows.size()),
                          allocate<Index>(prolongation_label, length(rows.columns))},
                         allocate<double>(prolongation_label, rows.values.extent(0)),
                         n,
                         n};
  for_each(
      prolongation_label, rows.size(), KOKKOS_LAMBDA(Index v) {
        const double small = 0.1 * math::fabs(*rows.at(rows.begin(v)));
        double moved = 0;
        Index to = rows.begin(v);
        for (Index e = to; e < rows.end(v); ++e) {
          result.columns(to) = rows.columns(e);
          if (n == 1) {
            const int stays = static_cast<int>(strengths(e) > 0) |
                              static_cast<int>(math::fabs(rows.values(e)) >= small);
            moved += (1 - stays) * (result.values(to) = -steps(v) * rows.values(e));
            to += stays;
            continue;
          }
          for (int i = 0; i < n; ++i) {
            for (int j = 0; j < n; ++j)
              result.at(to)[i * n + j] = -steps(v * n + i) * rows.at(e)[i * n + j];
          }
          ++to;
        }
        result.ends(v) = to;
        for (int i = 0; i < n; ++i) result.at(rows.begin(v))[i * n + i] += 1 + moved;
      });
  return {result, matrix.owned_columns, matrix.halo};
}

}  // namespace

Coarsening coarsen_by_aggregates(const AlgebraicLevel& level, const RectangularMatrix& symmetric,
                                 const Array<double>& steps) {
  const Array<double> strengths = strong_couplings(symmetric);
  Coarsening coarsening = tentative_coarsening(level, roots_by_strength(level, strengths));
  coarsening.prolongation =
      product(jacobi_step(symmetric, strengths, steps), coarsening.prolongation);
  return coarsening;
}

}  // namespace coppice::detail
