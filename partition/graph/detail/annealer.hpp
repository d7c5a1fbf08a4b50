// Sweeps of annealing on one graph.
//
// Each vertex at a boundary draws a neighbouring part. It wishes to go there if its gain in facets,
// a pressure from heavy parts to light ones, and a random term add up to more than zero. It goes if
// that still holds once the neighbours with greater sums have gone, as in the filter of Gilbert,
// Madduri, Boman and Rajamanickam's Jet.
#pragma once

#include <coppice/kernels/comm/groups.hpp>
#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/histogram.hpp>

namespace coppice::detail {

constexpr const char* annealing_label = "coppice::partition::anneal";

struct Move {
  int part;     ///< `none` if the vertex stays.
  float merit;  ///< Its gain, with the pressure and the random term.
};

/// What drives a sweep, in facets.
struct Forces {
  std::vector<float> pressures;  ///< Of each part, on a vertex of `mean_weight`.
  double mean_weight;
  double own_pressure;  ///< Half of what such a vertex's move takes off their difference.
  double temperature;
};

struct Permission {
  bool may_give = true;
  bool may_take = true;
};

/// What a facet between two parts costs, in units of which a cut facet has `per_facet`.
struct CutCost {
  using Sum = int;
  static constexpr float per_facet = 1;

  KOKKOS_FORCEINLINE_FUNCTION Sum operator()(int a, int b) const {
    return static_cast<int>(a != b);
  }
};

/// What a sweep's kernels see. All is in facets.
template <class Graph, class Cost>
struct Sweep {
  Graph graph;
  Cost cost;
  Array<int> parts;
  Array<Move> moves;
  Array<std::uint8_t> is_active;
  Array<float> pressures;  ///< On a vertex of the mean weight.
  float per_weight;        ///< The inverse of that weight.
  float own_pressure;
  float temperature;
  std::uint64_t seed;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool is_at_boundary(Index v) const {
    int differences = 0;
    graph.for_edges(v, [&](Index u, int) {
      differences |= (parts(u) ^ parts(v)) | static_cast<int>(u >= graph.owned);
    });
    return differences != 0;
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION bool wishes(Index v) const {
    const int own = parts(v);
    const std::uint64_t random = mix(seed + graph.name(v));
    const auto odd = static_cast<std::uint32_t>(random) | 1U;
    std::uint64_t drawn = 0;
    Index furthest = 0;
    graph.for_edges(v, [&](Index u, int) {
      const int part = parts(u);
      const std::uint64_t lot = pack_pair(static_cast<Index>((part + 1U) * odd), part + 1);
      drawn = max(drawn, part == own ? 0 : lot);
      furthest = max(furthest, u);
    });
    if (drawn == 0) {
      is_active(v) = furthest >= graph.owned;
      moves(v) = {none, 0};
      return false;
    }
    const int part = static_cast<int>(drawn & 0xffffffffU) - 1;
    typename Cost::Sum gain = 0;
    graph.for_edges(v, [&](Index u, int facets) { gain += facets * saving(own, part, parts(u)); });
    const float share = static_cast<float>(graph.weight(v)) * per_weight;
    const float merit = static_cast<float>(gain) / Cost::per_facet +
                        share * (pressures(own) - pressures(part) - share * own_pressure) +
                        temperature * logistic(random);
    moves(v) = {merit > 0 ? part : none, merit};
    return merit > 0;
  }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION bool goes(Index v) const {
    const Move move = moves(v);
    const int own = parts(v);
    typename Cost::Sum change = 0;
    graph.for_edges(v, [&](Index u, int facets) {
      const Move theirs = moves(u);
      const int now = parts(u);
      const bool is_earlier = (theirs.part != none) & (theirs.merit > move.merit);
      const int then = is_earlier ? theirs.part : now;
      change += facets * (saving(own, move.part, then) - saving(own, move.part, now));
    });
    return move.merit + static_cast<float>(change) / Cost::per_facet > 0;
  }

  // Of a move, on a facet to a neighbour in the part `other`.
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION typename Cost::Sum saving(int from, int to,
                                                                      int other) const {
    return cost(from, other) - cost(to, other);
  }

  // Nearly log2(u / (1 - u)) for a uniform u, from the bits of two doubles.
  KOKKOS_FORCEINLINE_FUNCTION static float logistic(std::uint64_t random) {
    const auto u = static_cast<int>(random >> 41U);
    const auto log_of = [](int n) {
      return static_cast<int>(bits_of(static_cast<double>(n)) >> 32U);
    };
    return 0x1p-20F * static_cast<float>(log_of(u + 1) - log_of((1 << 23) - u));
  }
};

/// A partition of a graph, as it changes. Every call is collective.
template <class Graph, class Cost = CutCost>
class Annealer {
 public:
  struct Boundary {
    GlobalIndex cut;
    GlobalIndex vertices;  ///< That have a facet in the cut.
  };

  /// `parts` has the ghosts' too, and is changed in place.
  static Annealer of(const Graph& graph, const Halo& halo, const Array<int>& parts,
                     const Cost& cost = {}) {
    const auto is_active = allocate<std::uint8_t>(annealing_label, graph.owned);
    const Sweep<Graph, Cost> sweep{graph, cost, parts, {}, is_active, {}, 0, 0, 0, 0};
    for_each(
        annealing_label, graph.owned,
        KOKKOS_LAMBDA(Index v) { is_active(v) = sweep.is_at_boundary(v); });
    return {halo, sweep};
  }

  [[nodiscard]] Array<Index> active_vertices() const {
    const Array<std::uint8_t> is_active = sweep_.is_active;
    return select(
        annealing_label, length(is_active), KOKKOS_LAMBDA(Index v) { return is_active(v) != 0; });
  }

  [[nodiscard]] Boundary boundary() const {
    const Sweep<Graph, Cost> sweep = sweep_;
    const Array<Index> active = active_vertices();
    const std::vector<GlobalIndex> sums = group_sums<2>(
        annealing_label, halo_.routes().comm, length(active), 1, KOKKOS_LAMBDA(Index) { return 0; },
        KOKKOS_LAMBDA(Index i, Index) {
          GlobalIndex sum = 0;
          sweep.graph.for_edges(active(i), [&](Index u, int facets) {
            sum += sweep.parts(u) == sweep.parts(active(i)) ? 0 : facets;
          });
          return Tuple<GlobalIndex, 2>{{sum, sum > 0}};
        });
    return {sums[0] / 2, sums[1]};
  }

  /// The vertices that would move.
  Array<Index> choose(const Forces& forces) {
    if (length(sweep_.moves) == 0)
      sweep_.moves = filled(annealing_label, sweep_.graph.count, Move{none, 0});
    sweep_.pressures = to_device(annealing_label, forces.pressures);
    sweep_.per_weight = static_cast<float>(1 / forces.mean_weight);
    sweep_.own_pressure = static_cast<float>(forces.own_pressure);
    sweep_.temperature = static_cast<float>(forces.temperature);
    sweep_.seed = mix(sweep_.seed);
    const Sweep<Graph, Cost> sweep = sweep_;
    const Array<Index> wishing = filter(
        annealing_label, active_vertices(), KOKKOS_LAMBDA(Index v) { return sweep.wishes(v); });
    halo_.update(sweep.moves);
    return filter(
        annealing_label, wishing, KOKKOS_LAMBDA(Index v) { return sweep.goes(v); });
  }

  /// The loads after those moves.
  [[nodiscard]] std::vector<GlobalIndex> loads_after(const Array<Index>& moving,
                                                     const std::vector<GlobalIndex>& loads) const {
    const Sweep<Graph, Cost> sweep = sweep_;
    const auto change = KOKKOS_LAMBDA(Index i) {
      const Index v = moving(i / 2);
      return i % 2 == 0 ? Deposit{sweep.moves(v).part, sweep.graph.weight(v)}
                        : Deposit{sweep.parts(v), -sweep.graph.weight(v)};
    };
    const auto count = static_cast<Index>(loads.size());
    std::vector<GlobalIndex> after =
        over_ranks(halo_.routes().comm,
                   histogram(annealing_label, 2 * length(moving), count, change), MPI_SUM);
    for (Index part = 0; part < count; ++part) after[part] += loads[part];
    return after;
  }

  /// Those of the moves that both of their parts permit.
  [[nodiscard]] Array<Index> permitted(const Array<Index>& moving,
                                       const std::vector<Permission>& of_parts) const {
    const Array<Permission> permissions = to_device(annealing_label, of_parts);
    const Sweep<Graph, Cost> sweep = sweep_;
    return filter(
        annealing_label, moving, KOKKOS_LAMBDA(Index v) {
          return permissions(sweep.parts(v)).may_give && permissions(sweep.moves(v).part).may_take;
        });
  }

  void move(const Array<Index>& moving) {
    const Sweep<Graph, Cost> sweep = sweep_;
    for_each(
        annealing_label, length(moving), KOKKOS_LAMBDA(Index i) {
          const Index v = moving(i);
          sweep.parts(v) = sweep.moves(v).part;
          sweep.graph.for_edges(v, [&](Index u, int) {
            if (u < sweep.graph.owned) sweep.is_active(u) = 1;
          });
        });
    halo_.update(sweep.parts);
  }

 private:
  Annealer(Halo halo, const Sweep<Graph, Cost>& sweep) : halo_(std::move(halo)), sweep_(sweep) {}

  Halo halo_;
  Sweep<Graph, Cost> sweep_;
};

}  // namespace coppice::detail
