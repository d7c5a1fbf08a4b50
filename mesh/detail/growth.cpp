#include <coppice/mesh/detail/growth.hpp>

#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/newest_vertex.hpp>

namespace coppice::detail {
namespace {

using Bytes = Array<std::uint8_t>;

constexpr std::uint8_t not_resting = 255;

KOKKOS_FORCEINLINE_FUNCTION unsigned edge_bit(unsigned a, unsigned b) {
  return 1U << a | 1U << b;
}

void start_resting(const Array<Origin>& origins, const Bytes& depths) {
  for_each(
      "coppice::mesh::start_growth", length(depths),
      KOKKOS_LAMBDA(Index leaf) { depths(leaf) = origins(leaf).depth; });
}

// Brings sprout_to_split up to date, given the sprouts and splits that it had.
void link_splits(const Array<Index>& sprout_to_split, const Array<Branch>& splits,
                 Index old_sprouts, Index old_splits) {
  const char* label = "coppice::mesh::link_sprouts";
  for_each(
      label, length(sprout_to_split) - old_sprouts,
      KOKKOS_LAMBDA(Index i) { sprout_to_split(old_sprouts + i) = none; });
  for_each(
      label, length(splits) - old_splits,
      KOKKOS_LAMBDA(Index i) { sprout_to_split(splits(old_splits + i).node) = old_splits + i; });
}

// The resting leaves that the signals cannot clear of an edge that the last round split. An edge
// with a midpoint of generation g belongs to the uniform level g - 1, so only cells less than D
// levels away from that have it. A chain of forced splits leads to ever coarser cells, and so the
// later rounds look at few.
template <int D>
Array<Index> suspects(const Sprouts<D>& sprouts, const Midpoints<D>& midpoints,
                      const Bytes& depths) {
  const std::uint64_t generations = midpoints.latest_generations();
  if (generations == 0) return {};
  int finest = 63;
  while (generations >> finest == 0) --finest;
  const auto least = static_cast<std::uint8_t>(max(0, D * (lowest_bit(generations) - 2) + 1));
  const auto range = static_cast<std::uint8_t>(D * finest - least);
  const Array<std::uint32_t> signals = midpoints.edges().signals;
  const auto is_in_range = KOKKOS_LAMBDA(Index sprout) {
    return static_cast<std::uint8_t>(depths(sprout) - least) < range;
  };
  const auto is_signalled = KOKKOS_LAMBDA(const Simplex<D>& corners) {
    std::uint32_t once = signals(corners[0]);
    std::uint32_t twice = 0;
    for (int k = 1; k <= D; ++k) {
      twice |= once & signals(corners[k]);
      once |= signals(corners[k]);
    }
    return (twice & ~SplitEdges::ever) != 0;
  };
  return select_by_words(
      "coppice::mesh::suspects", sprouts.count(), KOKKOS_LAMBDA(Index first, int count) {
        if (count < items_per_word || sprouts.is_new(first) != sprouts.is_new(first + count - 1)) {
          return word_of(first, count, [&](Index sprout) {
            return is_in_range(sprout) && is_signalled(sprouts.corners(sprout));
          });
        }
        const Simplex<D>* const corners = &sprouts.corners_in_order(first);
        std::uint64_t word = 0;
        for (auto left = word_of(first, items_per_word, is_in_range); left != 0; left &= left - 1) {
          const Simplex<D>* const candidate = corners + lowest_bit(left);
          prefetch(candidate + 4 * items_per_word);
          word |= is_signalled(*candidate) ? left & -left : 0;
        }
        return word;
      });
}

// A sprout in the round that may split it.
struct Request {
  Demand demand;
  Index entry;  // Of its refinement edge, or `none` if it need not be split after all.
};

// Those of a leaf's other edges than its refinement edge that the last round split.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION unsigned newly_hanging(const SplitEdges& edges,
                                                   const Simplex<D>& corners) {
  std::uint32_t signals[D + 1];
  for (int k = 0; k <= D; ++k) signals[k] = edges.signals(corners[k]) & ~SplitEdges::ever;
  unsigned doubtful = 0;
  for (int b = 2; b <= D; ++b) {
    for (int a = 0; a < b; ++a) {
      doubtful |= static_cast<unsigned>((signals[a] & signals[b]) != 0) << edge_bit(a, b);
    }
  }
  unsigned hanging = 0;
  for (; doubtful != 0; doubtful &= doubtful - 1) {
    const unsigned ends = lowest_bit(doubtful);
    const Index entry =
        edges.find(corners[lowest_bit(ends)], corners[lowest_bit(ends & (ends - 1))]);
    hanging |= static_cast<unsigned>(entry != none) << ends;
  }
  return hanging;
}

// Completes each leaf's list of hanging edges, and enters its refinement edge if it must be split.
template <int D>
Array<Request> examine_all(const Sprouts<D>& sprouts, const SplitEdges& edges,
                           const Array<Demand>& due, const Array<Index>& suspects,
                           Index first_entry) {
  const char* label = "coppice::mesh::enter_edges";
  auto requests = allocate<Request>(label, due.extent(0) + suspects.extent(0));
  const auto sprout_at = KOKKOS_LAMBDA(Index i) {
    i = min(i, length(requests) - 1);
    return i < length(due) ? due(i).sprout : suspects(i - length(due));
  };
  for_each(
      label, length(requests), KOKKOS_LAMBDA(Index i) {
        if (on_host) {
          const auto head_at = [&](Index later) -> const Index& {
            const Simplex<D>& corners = sprouts.corners_in_order(sprout_at(later));
            return edges.heads(max(corners[0], corners[1]));
          };
          prefetch(&sprouts.corners_in_order(sprout_at(i + 32)));
          prefetch(&head_at(i + 16));
          if (first_entry > 0) prefetch(edges.entries.data() + head_at(i + 6));
        }
        Demand demand = i < length(due) ? due(i) : Demand{suspects(i - length(due)), 0, 0};
        const Simplex<D>& corners = sprouts.corners_in_order(demand.sprout);
        if (first_entry > 0) demand.hanging |= newly_hanging<D>(edges, corners);
        const bool must_split = (demand.hanging | demand.levels) != 0;
        requests(i) = {demand,
                       edges.find(corners[0], corners[1], must_split ? first_entry + i : none)};
      });
  return requests;
}

template <int D>
Array<typename Midpoints<D>::NewEdge> new_edges(const Sprouts<D>& sprouts,
                                                const Array<Request>& requests, Index first_entry) {
  using NewEdge = typename Midpoints<D>::NewEdge;
  const char* label = "coppice::mesh::new_edges";
  const Array<Index> makers = select(
      label, length(requests),
      KOKKOS_LAMBDA(Index i) { return requests(i).entry == first_entry + i; });
  return tabulate<NewEdge>(
      label, length(makers), KOKKOS_LAMBDA(Index i) {
        const Simplex<D>& corners = sprouts.corners_in_order(requests(makers(i)).demand.sprout);
        return NewEdge{first_entry + makers(i), {{corners[0], corners[1]}}};
      });
}

Array<Index> granted(const Array<Request>& requests) {
  return select(
      "coppice::mesh::granted", length(requests),
      KOKKOS_LAMBDA(Index i) { return requests(i).entry != none; });
}

// The edges at a midpoint can only hang if it is from an earlier round, and has split edges itself.
template <int D>
KOKKOS_INLINE_FUNCTION unsigned hanging_at_midpoint(const SplitEdges& edges,
                                                    const Simplex<D>& corners) {
  unsigned hanging = 0;
  for (int a = 0; a < D; ++a) {
    hanging |= static_cast<unsigned>(edges.find(corners[a], corners[D]) != none) << edge_bit(a, D);
  }
  return hanging;
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION unsigned inherited_edges(const Tuple<unsigned, D>& kept,
                                                     unsigned in_parent) {
  unsigned hanging = 0;
  for (int b = 1; b < D; ++b) {
    for (int a = 0; a < b; ++a) {
      hanging |= (in_parent >> edge_bit(kept[a], kept[b]) & 1U) << edge_bit(a, b);
    }
  }
  return hanging;
}

// Fills in the last splits, and returns the children that are due in turn.
template <int D>
Array<Demand> make_children(const Sprouts<D>& sprouts, const SplitEdges& edges,
                            const Array<Request>& requests, const Array<Index>& chosen,
                            const Bytes& depths) {
  const char* label = "coppice::mesh::make_children";
  const Index first = length(sprouts.splits) - length(chosen);
  const auto reasons = allocate<std::uint32_t>(label, 2 * chosen.extent(0));  // As in Demand.
  for_each(
      label, length(chosen), KOKKOS_LAMBDA(Index i) {
        const Request& soon = requests(ahead(chosen, i));
        prefetch(&sprouts.corners_in_order(soon.demand.sprout));
        prefetch(&sprouts.origin_in_order(soon.demand.sprout));
        prefetch(&edges.entries(soon.entry));

        const Request& request = requests(chosen(i));
        const Index sprout = request.demand.sprout;
        const Index split = first + i;
        const Simplex<D>& corners = sprouts.corners_in_order(sprout);
        const Origin origin = sprouts.origin_in_order(sprout);
        const Index midpoint = edges.entries(request.entry).midpoint;
        const bool has_split_edges = first > 0 && edges.signals(midpoint) != 0;
        const unsigned in_parent = request.demand.hanging;
        const auto levels = static_cast<std::uint8_t>(max(request.demand.levels - 1, 0));
        Tuple<std::uint8_t, 2> resting;
        const auto make_child = [&](int end) {
          Simplex<D>& child = sprouts.new_corners(2 * split + end);
          NewestVertex<D>::make_child(corners, origin, end, midpoint, child,
                                      sprouts.new_origins(2 * split + end));
          unsigned hanging = 0;
          if (in_parent != 0) {
            hanging = inherited_edges<D>(NewestVertex<D>::kept_corners(origin.rule_state, end),
                                         in_parent);
          }
          if (has_split_edges) hanging |= hanging_at_midpoint<D>(edges, child);
          reasons(2 * i + end) = hanging | static_cast<unsigned>(levels) << 16U;
          resting[end] =
              (origin.depth + 1) | not_resting * static_cast<int>((hanging | levels) != 0);
        };
        make_child(0);
        make_child(1);
        sprouts.splits(split) = {sprout, midpoint};
        std::uint8_t* const depth_of = depths.data();
        const Index child = sprouts.child(split, 0);
        depth_of[sprout] = not_resting;
        depth_of[child] = resting[0];
        depth_of[child + 1] = resting[1];
      });
  const Index first_child = sprouts.child(first, 0);
  const Array<Index> due = select(
      label, length(reasons),
      KOKKOS_LAMBDA(Index i) { return depths(first_child + i) == not_resting; });
  return tabulate<Demand>(
      label, length(due), KOKKOS_LAMBDA(Index i) {
        return Demand{first_child + due(i), static_cast<std::uint16_t>(reasons(due(i))),
                      static_cast<std::uint8_t>(reasons(due(i)) >> 16U)};
      });
}

// Moves each key's sprout as far down as the sprouts reach. Returns the resting leaves that stop a
// key, each once.
template <int D>
Array<Demand> leaves_in_the_way(const Sprouts<D>& sprouts, const Bytes& depths,
                                const Array<Key>& keys, const Array<Index>& reached) {
  const char* label = "coppice::mesh::graft";
  const Array<Index> claimants = select(
      label, length(keys), KOKKOS_LAMBDA(Index i) {
        const Index sprout = reached(i) = sprouts.descend(reached(i), keys(i));
        Index& split = sprouts.sprout_to_split(sprout);
        constexpr Index claimed = none - 1;
        return depths(sprout) < keys(i).depth && split == none &&
               Kokkos::atomic_compare_exchange(&split, Index{none}, claimed) == none;
      });
  return tabulate<Demand>(
      label, length(claimants), KOKKOS_LAMBDA(Index i) {
        return Demand{reached(claimants(i)), 0, 1};
      });
}

}  // namespace

template <int D>
Growth<D>::Growth(const Trees<D>& old, std::size_t expected_splits)
    : sprouts_{old, {}, {}, {}, {}},
      branches_("coppice::mesh::branches", length(old.branches) + expected_splits, old.branches),
      sprout_to_split_("coppice::mesh::sprouts", old.leaf_count() + 2 * expected_splits),
      new_corners_("coppice::mesh::sprouts", 2 * expected_splits),
      new_origins_("coppice::mesh::sprouts", 2 * expected_splits),
      midpoints_(old.vertices, expected_splits),
      resting_depths_("coppice::mesh::resting_depths", old.leaf_count() + 2 * expected_splits) {
  add_splits(0);
  start_resting(old.origins, resting_depths_.array());
}

template <int D>
void Growth<D>::add_splits(Index count) {
  const std::size_t splits = rounds_.back() + count;
  if (count > 0) rounds_.push_back(splits);
  const std::size_t old = length(sprouts_.old.branches);
  sprouts_.splits = slice(branches_.resize(old + splits), old, old + splits);
  sprouts_.new_corners = new_corners_.resize(2 * splits);
  sprouts_.new_origins = new_origins_.resize(2 * splits);
  sprouts_.sprout_to_split = sprout_to_split_.resize(sprouts_.old.leaf_count() + 2 * splits);
  resting_depths_.resize(sprouts_.count());
}

template <int D>
void Growth<D>::demand(const Array<Demand>& demands) {
  const char* label = "coppice::mesh::demands";
  const Bytes depths = resting_depths_.array();
  for_each(
      label, length(demands), KOKKOS_LAMBDA(Index i) { depths(demands(i).sprout) = not_resting; });
  due_ = joined(label, due_, demands);
}

template <int D>
void Growth<D>::advance() {
  const Array<Index> doubtful = suspects(sprouts_, midpoints_, resting_depths_.array());
  const Index first_entry = midpoints_.add_entries(length(due_) + length(doubtful));
  const Array<Request> requests =
      examine_all(sprouts_, midpoints_.edges(), std::exchange(due_, {}), doubtful, first_entry);
  midpoints_.add_round(new_edges(sprouts_, requests, first_entry));
  const Array<Index> chosen = granted(requests);
  add_splits(length(chosen));
  due_ = make_children(sprouts_, midpoints_.edges(), requests, chosen, resting_depths_.array());
}

template <int D>
void Growth<D>::link() {
  link_splits(sprouts_.sprout_to_split, sprouts_.splits, linked_sprouts_, linked_splits_);
  linked_sprouts_ = sprouts_.count();
  linked_splits_ = rounds_.back();
}

template <int D>
bool Growth<D>::is_closed() const {
  return length(due_) == 0 && midpoints_.latest_generations() == 0;
}

template <int D>
void Growth<D>::close() {
  while (!is_closed()) advance();
}

template <int D>
void Growth<D>::graft(const Array<Key>& keys, const Array<Index>& reached) {
  if (length(keys) == 0) return close();
  for (;; advance()) {
    link();
    demand(leaves_in_the_way(sprouts_, resting_depths_.array(), keys, reached));
    if (is_closed()) return;
  }
}

template <int D>
Grown<D> Growth<D>::finish() {
  midpoints_.forget_edges();
  new_corners_ = {"coppice::mesh::sprouts", 0};
  new_origins_ = {"coppice::mesh::sprouts", 0};
  return order_leaves(std::exchange(sprouts_, {}), rounds_, branches_.array(),
                      midpoints_.vertices());
}

template class Growth<2>;
template class Growth<3>;

}  // namespace coppice::detail
