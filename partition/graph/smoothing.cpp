// A cell's gain is its facets to the part that it would join, less those to its own. Flaherty's
// patterns (i), (ii), (iii) and (v) are cells with a positive gain, and (iv) is a pair that has
// one. Cells and pairs with no gain move too: they carry a step in a boundary along to where it
// meets another, and so cut off corners that are far larger than a pattern.
#include <coppice/partition/graph/smoothing.hpp>

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/partition/graph/detail/frontier.hpp>

namespace coppice::detail {
namespace {

constexpr const char* smoothing_label = "coppice::partition::smooth";

// A pass has so many rounds in each direction, and then one in each for the patterns alone.
constexpr int rounds_in_pass = 10;

// Where a part has no room for all, moves are admitted by classes: first by kind, then by a hash.
enum Kind { with_gain, with_joint_gain, with_no_gain, kinds };
constexpr int hashes = 8;
constexpr int classes = kinds * hashes;

struct Wish {
  int part : 22;
  int gain : 4;
  unsigned turn : 6;  // Its class, or `classes` if it may not move.
};
static_assert(max_parts <= 1 << 21 && classes < 64);

template <int D>
struct Round {
  PartGraph<D> graph;
  Array<Wish> wishes;  // Ghosts included.
  int direction;       // 1 if cells go to parts of higher numbers, and -1 if to lower.
  int least_gain;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Wish wish_of(Index cell,
                                                    const Tuple<int, D + 1>& across) const {
    const int own = graph.parts(cell);
    int part = none;
    int most = 0;
    for (int k = 0; k <= D; ++k) {
      const int is_open =
          static_cast<int>(across[k] != none) & static_cast<int>(direction * (across[k] - own) > 0);
      const int facets = is_open * graph.facets_to(across, across[k]);
      part = facets > most ? across[k] : part;
      most = max(most, facets);
    }
    return {part, most - graph.facets_to(across, own), classes};
  }

  // The most that the cell gains alone, or with a neighbour that goes its way and has a class below
  // the limit.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION int best_gain(Index cell, int limit) const {
    const Wish wish = wishes(cell);
    int best = wish.gain;
    for (int k = 0; k <= D; ++k) {
      const Index across = graph.neighbours(cell)[k];
      const Index other = across == none ? cell : across;
      const Wish theirs = wishes(other);
      const bool joins = (other != cell) & (graph.parts(other) == graph.parts(cell)) &
                         (theirs.part == wish.part) & (static_cast<int>(theirs.turn) < limit);
      best = max<int>(best, wish.gain + static_cast<int>(joins) * (theirs.gain + 2));
    }
    return best;
  }

  // Moves conflict only where one cell counts on a neighbour that may leave. It then waits.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool must_wait(Index cell) const {
    for (int k = 0; k <= D; ++k) {
      const Index other = graph.neighbours(cell)[k];
      if (other == none || graph.parts(other) != wishes(cell).part) continue;
      if (wishes(other).turn < classes) return true;
    }
    return false;
  }
};

// For each part, the classes below which all its moves fit into its room.
std::vector<int> admitted(const std::vector<GlobalIndex>& weights, std::size_t side,
                          const std::function<double(std::size_t)>& room) {
  std::vector<int> limits(weights.size() / (2 * classes));
  for (std::size_t part = 0; part < limits.size(); ++part) {
    const GlobalIndex* const own = &weights[(2 * part + side) * classes];
    GlobalIndex sum = 0;
    for (int& k = limits[part]; k < classes; ++k) {
      sum += own[k];
      if (own[k] > 0 && static_cast<double>(sum) > room(part)) break;
    }
  }
  return limits;
}

// Returns whether any cell moved.
template <int D>
bool take_round(Task<D>& task, const Round<D>& round, std::uint64_t seed, double mean,
                Frontier<D>& frontier, std::vector<GlobalIndex>& loads) {
  const Array<Wish> wishes = round.wishes;
  const Array<int> parts = round.graph.parts;
  frontier.review(KOKKOS_LAMBDA(Index cell, const Tuple<int, D + 1>& across) {
    wishes(cell) = round.wish_of(cell, across);
  });
  frontier.halo.update(wishes);
  const Array<Index> wishing = filter(
      smoothing_label, frontier.cells,
      KOKKOS_LAMBDA(Index cell) { return wishes(cell).part != none; });
  const Array<Index> hopeful = filter(
      smoothing_label, wishing,
      KOKKOS_LAMBDA(Index cell) { return round.best_gain(cell, classes + 1) >= round.least_gain; });
  const Positions positions = task.positions();
  const auto turns = tabulate<std::uint8_t>(
      smoothing_label, length(hopeful), KOKKOS_LAMBDA(Index i) {
        const Index cell = hopeful(i);
        const Kind kind = wishes(cell).gain > 0                    ? with_gain
                          : round.best_gain(cell, classes + 1) > 0 ? with_joint_gain
                                                                   : with_no_gain;
        // Neighbours in the order are often partners, and share a hash.
        return kind * hashes + mix(seed + positions(cell) / 64) % hashes;
      });
  for_each(
      smoothing_label, length(hopeful),
      KOKKOS_LAMBDA(Index i) { wishes(hopeful(i)).turn = turns(i); });
  frontier.halo.update(wishes);
  const Array<Index> waiting = filter(
      smoothing_label, hopeful, KOKKOS_LAMBDA(Index cell) { return round.must_wait(cell); });
  for_each(
      smoothing_label, length(waiting),
      KOKKOS_LAMBDA(Index i) { wishes(waiting(i)).turn = classes; });
  frontier.halo.update(wishes);

  const WeightSums weights = task.weights;
  const auto deposit = KOKKOS_LAMBDA(Index i) {
    const Index cell = hopeful(i / 2);
    if (wishes(cell).turn == classes) return Deposit{none, 0};
    const int part = i % 2 == 0 ? wishes(cell).part : parts(cell);
    return Deposit{(2 * part + i % 2) * classes + turns(i / 2), weights.of(cell)};
  };
  const std::vector<GlobalIndex> offered = over_ranks(
      task.comm(),
      histogram(smoothing_label, 2 * length(hopeful), 2 * task.parts * classes, deposit), MPI_SUM);
  const double tolerance = task.options.tolerance;
  const Array<int> taking = to_device(smoothing_label, admitted(offered, 0, [&](std::size_t part) {
                                        return mean * tolerance - static_cast<double>(loads[part]);
                                      }));
  const Array<int> giving = to_device(smoothing_label, admitted(offered, 1, [&](std::size_t part) {
                                        return static_cast<double>(loads[part]) - mean / tolerance;
                                      }));
  const Array<Index> moving = filter(
      smoothing_label, hopeful, KOKKOS_LAMBDA(Index cell) {
        const int limit = min(taking(wishes(cell).part), giving(parts(cell)));
        return wishes(cell).turn < limit && round.best_gain(cell, limit) >= round.least_gain;
      });

  const auto change = KOKKOS_LAMBDA(Index i) {
    const Index cell = moving(i / 2);
    return i % 2 == 0 ? Deposit{wishes(cell).part, weights.of(cell)}
                      : Deposit{parts(cell), -weights.of(cell)};
  };
  std::vector<GlobalIndex> changes =
      to_host(histogram(smoothing_label, 2 * length(moving), task.parts, change));
  changes.push_back(length(moving));
  task.comm().reduce(changes, MPI_SUM);
  for (int part = 0; part < task.parts; ++part) loads[part] += changes[part];
  const auto destinations = tabulate<int>(
      smoothing_label, length(moving), KOKKOS_LAMBDA(Index i) { return wishes(moving(i)).part; });
  frontier.move(moving, destinations);
  return changes.back() > 0;
}

}  // namespace

template <int D>
Array<int> smooth(Task<D>& task, const Array<int>& parts, int passes) {
  Frontier<D> frontier = Frontier<D>::of(task.mesh(), parts);
  std::vector<GlobalIndex> loads = frontier.loads(task.weights, task.parts);
  const double mean = static_cast<double>(task.total_weight()) / task.parts;
  const auto wishes = filled(smoothing_label, length(frontier.graph.parts), Wish{none, 0, classes});
  std::uint64_t seed = 0;
  const auto take = [&](int direction, int least_gain) {
    const Round<D> round{frontier.graph, wishes, direction, least_gain};
    return take_round(task, round, mix(++seed), mean, frontier, loads);
  };
  for (int pass = 0; pass < passes; ++pass) {
    for (const int direction : {1, -1}) {
      for (int k = 0; k < rounds_in_pass && take(direction, 0);) ++k;
    }
    for (const int direction : {1, -1}) take(direction, 1);
  }
  return frontier.owned_parts();
}

template Array<int> smooth(Task<2>&, const Array<int>&, int);
template Array<int> smooth(Task<3>&, const Array<int>&, int);

}  // namespace coppice::detail
