#include <coppice/solvers/flow/detail/stage.hpp>

#include <coppice/solvers/flow/detail/packed.hpp>

namespace coppice::detail {
namespace {

// Calls step(0) to step(count - 1). Compilers leave loops of this size rolled, and their arrays in
// memory.
template <int count, class Step>
KOKKOS_FORCEINLINE_FUNCTION void unrolled(const Step& step) {
  if constexpr (count > 1) unrolled<count - 1>(step);
  step(count - 1);
}

// What a tile keeps of its facets, which have K nodes.
template <int D, int K>
struct Facets {
  static constexpr int most = (tile_cells * (D + 1) + lane_count - 1) / lane_count * lane_count;

  // With several nodes, a flux is kept times I + 1 1^T, of which the facet's mass matrix is a
  // multiple. Its first four components stand together, and a fifth apart.
  alignas(8 * lane_count) Point<4> heads[most * K];
  double tails[D == 3 ? most * K : 1];
  Point<4> normals[most];  // Times the area, which stands last.

  // The branch to the damping spills registers, so a flow with no band has code without it. The two
  // round differently, and so all facets of a stage must take the same.
  template <bool has_band>
  KOKKOS_FORCEINLINE_FUNCTION void find(const FacetGroup<D>& group, int first,
                                        const State<D>* states, double gamma, Lanes damping) {
    const Lanes area = load_lanes(group.area);
    Tuple<Lanes, D> normal;
    Tuple<Lanes, 4> wide{{area, area, area, area}};
    for (int d = 0; d < D; ++d) wide[d] *= normal[d] = load_lanes(group.normal[d]);
    scatter_items(
        wide, [&](int k) -> auto& { return normals[first + k]; });

    Side<D, Lanes> sides[K][2];
    Waves<D, Lanes> waves[K];
    State<D, Lanes> found[K];
    unrolled<2 * K>([&](int i) {
      const auto node = [&](int k) -> auto& {
        return states[group.nodes[i % 2][i / 2][k]];
      };
      sides[i / 2][i % 2] = Side<D, Lanes>::of(gather_items<D + 2>(node), normal, gamma);
    });
    unrolled<K>([&](int i) { waves[i] = Waves<D, Lanes>::between(sides[i][0], sides[i][1]); });
    unrolled<K>([&](int i) { found[i] = waves[i].flux(sides[i][0], sides[i][1], normal, area); });
    if (has_band && has_negative(-damping)) {
      unrolled<K>(
          [&](int i) { damp_flux(sides[i][0], sides[i][1], normal, area, damping, found[i]); });
    }
    for (int c = 0; c < D + 2 && K > 1; ++c) {
      Lanes sum = found[0][c];
      for (int i = 1; i < K; ++i) sum += found[i][c];
      for (int i = 0; i < K; ++i) found[i][c] += sum;
    }
    unrolled<K>([&](int i) {
      const int at = first * K + i * lane_count;
      scatter_heads(
          found[i], [&](int k) -> auto& { return heads[at + k]; });
      if (D == 3) store_lanes(found[i][D + 1], tails + at);
    });
  }

  // Adds what leaves a cell through its interfaces in that time.
  KOKKOS_FORCEINLINE_FUNCTION void add_passed(const CellLinks<D>& links, double time,
                                              State<D>* passed) const {
    for (unsigned interfaces = links.interfaces; interfaces != 0; interfaces &= interfaces - 1) {
      const int facet = lowest_bit(interfaces);
      State<D> sum{};
      for (int i = 0; i < K; ++i) {
        const int at = K == 1 ? links.facets[facet] : links.fluxes[facet][i];
        for (int c = 0; c < 4; ++c) sum[c] += heads[at][c];
        if (D == 3) sum[D + 1] += tails[at];
      }
      passed[facet] =
          passed[facet] + (links.signs[facet] * time * (K == 1 ? 1 : 1.0 / (K * (K + 1)))) * sum;
    }
  }
};

// The greater of the two cells' shares.
template <int D, int N>
KOKKOS_FORCEINLINE_FUNCTION Lanes damping_of(const FacetGroup<D>& group, const double* shares) {
  const auto on = [&](int side) {
    return lanes_of(
        [&](int k) { return shares[static_cast<unsigned>(group.nodes[side][0][k]) / N]; });
  };
  return max(on(0), on(1));
}

// The measure that a state's waves sweep through a cell's facets in a unit of time. normal(facet)
// is as Facets has it.
template <int D, class Real, class Normal>
KOKKOS_FORCEINLINE_FUNCTION Real swept(const State<D, Real>& u, double gamma,
                                       const Normal& normal) {
  Real carried{};
  Real surface{};
  unrolled<D + 1>([&](int facet) {
    const Tuple<Real, 4> wide = normal(facet);
    Real along = u[1] * wide[0];
    for (int d = 1; d < D; ++d) along += u[1 + d] * wide[d];
    carried += max(along, -along);
    surface += wide[3];
  });
  return (carried + surface * square_root(gamma * (gamma - 1) * dense_heat<D>(u))) / u[0];
}

// A cell with N nodes in each lane.
template <int D, int N>
struct CellGroup {
  static constexpr int K = N == 1 ? 1 : D;

  const Facets<D, K>& facets;
  const CellLinks<D>* links;
  Index cells[lane_count];
  Index places[lane_count];  // Among the links.

  template <class Value>
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Lanes linked(const Value& value) const {
    return lanes_of([&](int k) { return static_cast<double>(value(links[places[k]])); });
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION State<D, Lanes> node(const Array<State<D>>& states,
                                                                 int i) const {
    return gather_items<D + 2>([&](int k) -> auto& { return (states.data() + cells[k] * N)[i]; });
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Tuple<Lanes, 4> normal(int facet) const {
    return gather_items<4>([&](int k) -> auto& {
      return facets.normals[links[places[k]].facets[facet]];
    });
  }

  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION State<D, Lanes> flux(int facet, int i) const {
    const auto at = [&](int k) -> std::size_t {
      const CellLinks<D>& own = links[places[k]];
      return N == 1 ? own.facets[facet] : own.fluxes[facet][i];
    };
    State<D, Lanes> result;
    gather_heads(
        [&](int k) -> auto& { return facets.heads[at(k)]; }, result);
    if (D == 3) result[D + 1] = lanes_of([&](int k) { return facets.tails[at(k)]; });
    return result;
  }

  // What each basis function loses in a unit of time; for a hat function, times D (D + 1).
  KOKKOS_FORCEINLINE_FUNCTION void find_losses(const State<D, Lanes>* nodes, double gamma,
                                               State<D, Lanes>* losses) const {
    Lanes signs[D + 1];
    unrolled<D + 1>([&](int facet) {
      signs[facet] = linked([&](const CellLinks<D>& own) { return own.signs[facet]; });
    });
    if constexpr (N == 1) {
      losses[0] = {};
    } else {
      find_inner_losses(nodes, gamma, signs, losses);
    }
    unrolled<(D + 1) * K>([&](int item) {
      const int facet = item / K;
      const State<D, Lanes> passed = flux(facet, item % K);
      for (int c = 0; c < D + 2; ++c)
        losses[(facet + item % K + 1) % N][c] += signs[facet] * passed[c];
    });
  }

  // The gradient of a hat function is a multiple of its facet's normal.
  KOKKOS_FORCEINLINE_FUNCTION void find_inner_losses(const State<D, Lanes>* nodes, double gamma,
                                                     const Lanes* signs,
                                                     State<D, Lanes>* losses) const {
    State<D, Lanes> along[D] = {};  // The flux along each axis, summed over the corners.
    unrolled<N>([&](int i) {
      const State<D, Lanes>& u = nodes[i];
      const Lanes volume = 1 / u[0];
      const Lanes pressure = (gamma - 1) * dense_heat<D>(u) * volume;
      unrolled<D>([&](int d) {
        const Lanes speed = u[1 + d] * volume;
        along[d][0] += u[1 + d];
        for (int e = d; e < D; ++e) along[d][1 + e] += speed * u[1 + e];
        along[d][1 + d] += pressure;
        along[d][D + 1] += speed * (u[D + 1] + pressure);
      });
    });
    losses[0] = {};
    unrolled<D>([&](int before) {
      const Tuple<Lanes, 4> outwards = normal(before + 1);
      unrolled<D + 2>([&](int c) {
        Lanes sum = outwards[0] * along[0][c];
        for (int d = 1; d < D; ++d) {
          sum += outwards[d] * (c > 0 && c <= d ? along[c - 1][1 + d] : along[d][c]);
        }
        losses[0][c] -= losses[before + 1][c] = signs[before + 1] * sum;
      });
    });
  }

  KOKKOS_FORCEINLINE_FUNCTION void update(const Stage<D>& stage) const {
    const Lanes inverse_measure =
        linked([](const CellLinks<D>& own) { return own.inverse_measure; });
    Lanes step = stage.step * inverse_measure;
    if (length(stage.local_rates) > 0) step /= gather_lanes(stage.local_rates.data(), cells);
    State<D, Lanes> nodes[N];
    State<D, Lanes> losses[N];
    unrolled<N>([&](int i) { nodes[i] = node(stage.from, i); });
    find_losses(nodes, stage.gamma, losses);
    // The inverse of a linear cell's mass matrix is a multiple of (D + 2) I - 1 1^T.
    unrolled<D + 2>([&](int c) {
      Lanes total = losses[0][c];
      for (int i = 1; i < N; ++i) total += losses[i][c];
      for (int i = 0; i < N; ++i) {
        nodes[i][c] -=
            N == 1 ? step * total : step * (1.0 / D) * ((D + 2.0) * losses[i][c] - total);
      }
    });
    State<D, Lanes> mean{};
    unrolled<N>([&](int i) {
      if (length(stage.base) > 0) {
        const State<D, Lanes> base = node(stage.base, i);
        for (int c = 0; c < D + 2; ++c) nodes[i][c] = 0.5 * (base[c] + nodes[i][c]);
      }
      scatter_items(
          nodes[i], [&](int k) -> auto& { return (stage.to.data() + cells[k] * N)[i]; });
      for (int c = 0; c < D + 2; ++c) mean[c] += nodes[i][c];
    });
    for (int c = 0; c < D + 2; ++c) mean[c] *= 1.0 / N;
    if (N > 1)
      scatter_items(
          mean, [&](int k) -> auto& { return stage.means(cells[k]); });
    judge(stage, mean, inverse_measure);
  }

  KOKKOS_FORCEINLINE_FUNCTION void judge(const Stage<D>& stage, const State<D, Lanes>& mean,
                                         Lanes inverse_measure) const {
    const Lanes zero{};
    const Lanes heat = dense_heat<D>(mean);
    // Zero times what is not finite is not a number, and so not positive.
    if (has_negative(min(mean[0], heat) + zero * heat > zero ? zero : zero - 1)) {
      for (const Index cell : cells) {
        if (!is_physical<D>(stage.means(cell))) raise_to(stage.failed(0), cell);
      }
    }
    if (length(stage.rates) == 0) return;
    const Lanes rates =
        inverse_measure * swept<D>(mean, stage.gamma, [&](int facet) { return normal(facet); });
    for (int k = 0; k < lane_count; ++k) stage.rates(cells[k]) = lane(rates, k);
  }
};

template <int D, int N, bool has_band>
void run_tiles(const Tiles<D>& tiles, const Array<Index>& chosen, const Stage<D>& stage) {
  for_each(
      "coppice::solvers::flow_stage", length(chosen), KOKKOS_LAMBDA(Index task) {
        const Index tile = chosen(task);
        const Index begin = tile * tile_cells;
        const Index last = min(length(tiles.links), begin + tile_cells) - 1;
        const FacetGroup<D>* const groups = &tiles.groups(tiles.group_offsets(tile));
        const Index count = tiles.group_offsets(tile + 1) - tiles.group_offsets(tile);
        const auto cell_at = [&](Index place) {
          return length(tiles.members) == 0 ? place : ahead(tiles.members, place, 0);
        };
        Facets<D, CellGroup<D, N>::K> facets;
        for (Index g = 0; g < count; ++g) {
          prefetch_items<1>(groups + g + 12);
          for (const Index soon : groups[min(g + 4, count - 1)].nodes[1][0]) {
            prefetch_items<N>(stage.from.data() + static_cast<unsigned>(soon) / N * N);
          }
          const Lanes damping =
              has_band ? damping_of<D, N>(groups[g], stage.damping.data()) : Lanes{};
          facets.template find<has_band>(groups[g], g * lane_count, stage.from.data(), stage.gamma,
                                         damping);
        }
        for (Index first = begin; first <= last; first += lane_count) {
          for (Index place = first; place < first + lane_count; ++place) {
            const Index soon = cell_at(place + 16);
            prefetch_items<N>(stage.from.data() + cell_at(place + tile_cells) * N);
            prefetch_items<N>(stage.to.data() + soon * N);
            if (length(stage.base) > 0) prefetch_items<N>(stage.base.data() + soon * N);
            if (length(stage.passed) > 0)
              prefetch_items<D + 1>(stage.passed.data() + soon * (D + 1));
          }
          CellGroup<D, N> group{facets, tiles.links.data(), {}, {}};
          for (int k = 0; k < lane_count; ++k) {
            group.cells[k] = cell_at(group.places[k] = min(first + k, last));
          }
          group.update(stage);
        }
        for (Index place = begin; length(stage.passed) > 0 && place <= last; ++place) {
          facets.add_passed(tiles.links(place), (N == 1 ? 1 : 0.5) * stage.step,
                            &stage.passed(cell_at(place) * (D + 1)));
        }
      });
}

}  // namespace

template <int D>
void run_stage(const Tiles<D>& tiles, const Array<Index>& chosen, const Stage<D>& stage) {
  if (length(stage.damping) > 0) {
    (tiles.nodes == 1 ? run_tiles<D, 1, true> : run_tiles<D, D + 1, true>)(tiles, chosen, stage);
  } else {
    (tiles.nodes == 1 ? run_tiles<D, 1, false> : run_tiles<D, D + 1, false>)(tiles, chosen, stage);
  }
}

template <int D>
void find_rates(const Tiles<D>& tiles, const Array<State<D>>& means, double gamma,
                const Array<double>& rates) {
  for_each(
      "coppice::solvers::flow_rates", length(rates), KOKKOS_LAMBDA(Index cell) {
        rates(cell) =
            tiles.links(cell).inverse_measure * swept<D>(means(cell), gamma, [&](int facet) {
              const FacetGroup<D>& group = tiles.group_of(cell, facet);
              const int at = tiles.links(cell).facets[facet] % lane_count;
              Point<4> wide{{0, 0, 0, group.area[at]}};
              for (int d = 0; d < D; ++d) wide[d] = wide[3] * group.normal[d][at];
              return wide;
            });
      });
}

template void run_stage(const Tiles<2>&, const Array<Index>&, const Stage<2>&);
template void run_stage(const Tiles<3>&, const Array<Index>&, const Stage<3>&);
template void find_rates(const Tiles<2>&, const Array<State<2>>&, double, const Array<double>&);
template void find_rates(const Tiles<3>&, const Array<State<3>>&, double, const Array<double>&);

}  // namespace coppice::detail
