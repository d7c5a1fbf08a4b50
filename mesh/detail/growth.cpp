#include <coppice/mesh/detail/growth.hpp>

#include <coppice/kernels/scan.hpp>
#include <coppice/mesh/detail/newest_vertex.hpp>

namespace coppice::detail {
namespace {

KOKKOS_INLINE_FUNCTION std::uint64_t edge_key(Index a, Index b) {
  return pack_pair(min(a, b), max(a, b));
}

// The first `count` entries of the storage, which grows if it must and keeps those of `used`.
template <class T>
Array<T> resized(const char* label, Array<T>& storage, const Array<T>& used, std::size_t count) {
  if (count > storage.extent(0)) storage = extended(label, used, count + count / 4);
  return slice(storage, 0, count);
}

// Enters the refinement edges. Returns the nodes that entered a new one, as positions in `nodes`.
template <int D>
Array<Index> enter_edges(const Trees<D>& trees, const HashTable& midpoints,
                         const Array<Index>& nodes, const Array<Index>& slots) {
  return select(
      "coppice::mesh::enter_edges", length(nodes), KOKKOS_LAMBDA(Index i) {
        const Simplex<D>& corners = trees.nodes(nodes(i)).vertices;
        const HashTable::Insertion entry = midpoints.insert(edge_key(corners[0], corners[1]));
        slots(i) = entry.slot;
        return entry.is_new;
      });
}

template <int D>
void make_midpoints(const Trees<D>& trees, const HashTable& midpoints, const Array<Index>& nodes,
                    const Array<Index>& slots, const Array<Index>& makers,
                    const Array<std::uint8_t>& stamps, std::uint8_t search) {
  const Index first = length(trees.vertices) - length(makers);
  for_each(
      "coppice::mesh::make_midpoints", length(makers), KOKKOS_LAMBDA(Index i) {
        const Simplex<D>& corners = trees.nodes(nodes(makers(i))).vertices;
        const int lower = trees.vertices(corners[0]).name < trees.vertices(corners[1]).name ? 0 : 1;
        const Tuple<Index, 2> parents{{corners[lower], corners[1 - lower]}};
        const Vertex<D>& a = trees.vertices(parents[0]);
        const Vertex<D>& b = trees.vertices(parents[1]);
        trees.vertices(first + i) = {0.5 * (a.point + b.point), mix(mix(a.name) + b.name), parents,
                                     1 + max(a.generation, b.generation)};
        midpoints.value(slots(makers(i))) = first + i;
        stamps(first + i) = 0;
        stamps(parents[0]) = search;
        stamps(parents[1]) = search;
      });
}

template <int D>
void make_children(const Trees<D>& trees, const HashTable& midpoints, const Array<Index>& nodes,
                   const Array<Index>& slots) {
  const Index first = length(trees.nodes) - 2 * length(nodes);
  for_each(
      "coppice::mesh::make_children", length(nodes), KOKKOS_LAMBDA(Index i) {
        const Index node = nodes(i);
        const Node<D> parent = trees.nodes(node);
        const Index midpoint = midpoints.value(slots(i));
        trees.nodes(node).child = first + 2 * i;
        trees.nodes(first + 2 * i) = NewestVertex<D>::child(parent, node, 0, midpoint);
        trees.nodes(first + 2 * i + 1) = NewestVertex<D>::child(parent, node, 1, midpoint);
      });
}

template <int D>
Array<Simplex<D>> leaf_corners(const Trees<D>& trees) {
  return tabulate<Simplex<D>>(
      "coppice::mesh::leaf_corners", length(trees.leaf_to_node),
      KOKKOS_LAMBDA(Index leaf) { return trees.leaf(leaf).vertices; });
}

template <int D>
KOKKOS_FORCEINLINE_FUNCTION bool has_two_stamped(const Simplex<D>& corners,
                                                 const Array<std::uint8_t>& stamps,
                                                 std::uint8_t search) {
  int stamped = 0;
  for (int k = 0; k <= D; ++k) stamped += static_cast<int>(stamps(corners[k]) == search);
  return stamped >= 2;
}

// The leaves with a split edge. A leaf that the last search cleared can only have gained one
// between two vertices stamped since, so a plain stream over the corners leaves few to look up.
template <int D>
Array<Index> hanging_leaves(const Trees<D>& trees, const Array<Simplex<D>>& old_corners,
                            const HashTable& midpoints, Index first_new, Index searched_nodes,
                            const Array<std::uint8_t>& stamps, std::uint8_t search) {
  const char* label = "coppice::mesh::hanging_leaves";
  const Array<Index> old = select(
      label, length(old_corners),
      KOKKOS_LAMBDA(Index leaf) { return has_two_stamped<D>(old_corners(leaf), stamps, search); });
  const Array<Index> recent = select(
      label, searched_nodes - first_new, KOKKOS_LAMBDA(Index i) {
        return has_two_stamped<D>(trees.nodes(first_new + i).vertices, stamps, search);
      });
  const Index suspects = length(old) + length(recent);
  const auto nodes = tabulate<Index>(
      label, suspects + length(trees.nodes) - searched_nodes, KOKKOS_LAMBDA(Index i) {
        if (i < length(old)) return trees.leaf_to_node(old(i));
        return i < suspects ? first_new + recent(i - length(old)) : searched_nodes + (i - suspects);
      });
  return filter(
      label, nodes, KOKKOS_LAMBDA(Index index) {
        const Node<D>& node = trees.nodes(index);
        if (!node.is_leaf()) return false;
        unsigned ends = 0;
        for (int k = 0; k <= D; ++k) {
          const std::uint8_t stamp = stamps(node.vertices[k]);
          ends |= static_cast<unsigned>(index < searched_nodes ? stamp == search : stamp != 0) << k;
        }
        for (; ends != 0; ends &= ends - 1) {
          const Index a = node.vertices[lowest_bit(ends)];
          for (unsigned rest = ends & (ends - 1); rest != 0; rest &= rest - 1) {
            if (midpoints.find(edge_key(a, node.vertices[lowest_bit(rest)])) != none) return true;
          }
        }
        return false;
      });
}

// Of the children, from `first`, of nodes that were to be split `times`: those to split again.
std::pair<Array<Index>, Array<std::uint8_t>> pending_children(Index first,
                                                              const Array<std::uint8_t>& times) {
  const char* label = "coppice::mesh::pending_children";
  const Array<Index> parents = select(
      label, length(times), KOKKOS_LAMBDA(Index i) { return times(i) > 1; });
  const Index count = 2 * length(parents);
  return {tabulate<Index>(
              label, count, KOKKOS_LAMBDA(Index i) { return first + 2 * parents(i / 2) + i % 2; }),
          tabulate<std::uint8_t>(
              label, count, KOKKOS_LAMBDA(Index i) { return times(parents(i / 2)) - 1; })};
}

// Moves each key's node as far down as the trees reach. Returns the leaves that stop a key.
template <int D>
Array<Index> leaves_in_the_way(const Trees<D>& trees, const Array<Key>& keys,
                               const Array<Index>& reached) {
  const char* label = "coppice::mesh::graft";
  const Array<Index> claimants = select(
      label, length(keys), KOKKOS_LAMBDA(Index i) {
        reached(i) = trees.descend(reached(i), keys(i));
        Node<D>& node = trees.nodes(reached(i));
        constexpr Index claimed = none - 1;
        return node.origin.depth < keys(i).depth && node.child == none &&
               Kokkos::atomic_compare_exchange(&node.child, Index{none}, claimed) == none;
      });
  return gather(label, reached, claimants);
}

Array<Index> roots_of(const Array<Key>& keys) {
  return tabulate<Index>(
      "coppice::mesh::graft_roots", length(keys), KOKKOS_LAMBDA(Index i) { return keys(i).root; });
}

}  // namespace

template <int D>
Growth<D>::Growth(const Trees<D>& old, GlobalIndex expected_splits)
    : trees_(old),
      node_rounds_{length(old.nodes)},
      vertex_rounds_{length(old.vertices)},
      old_corners_(leaf_corners(old)),
      searched_nodes_(length(old.nodes)) {
  const std::size_t new_vertices = expected_splits / (D == 2 ? 2 : 4);
  node_storage_ =
      extended("coppice::mesh::nodes", old.nodes, old.nodes.extent(0) + 2 * expected_splits);
  vertex_storage_ =
      extended("coppice::mesh::vertices", old.vertices, old.vertices.extent(0) + new_vertices);
  trees_.nodes = slice(node_storage_, 0, old.nodes.extent(0));
  trees_.vertices = slice(vertex_storage_, 0, old.vertices.extent(0));
  stamps_ = filled<std::uint8_t>("coppice::mesh::stamps", length(vertex_storage_), 0);
}

template <int D>
void Growth<D>::split(const Array<Index>& nodes) {
  const Index most_edges = length(trees_.vertices) - vertex_rounds_.front() + length(nodes);
  if (most_edges > midpoints_.capacity()) midpoints_ = midpoints_.enlarged(most_edges);
  const auto slots = allocate<Index>("coppice::mesh::edge_slots", length(nodes));
  const Array<Index> makers = enter_edges(trees_, midpoints_, nodes, slots);

  trees_.vertices = resized("coppice::mesh::vertices", vertex_storage_, trees_.vertices,
                            trees_.vertices.extent(0) + makers.extent(0));
  if (length(stamps_) < length(vertex_storage_)) {
    stamps_ = extended("coppice::mesh::stamps", stamps_, vertex_storage_.extent(0));
  }
  make_midpoints(trees_, midpoints_, nodes, slots, makers, stamps_, search_);

  trees_.nodes = resized("coppice::mesh::nodes", node_storage_, trees_.nodes,
                         trees_.nodes.extent(0) + 2 * nodes.extent(0));
  make_children(trees_, midpoints_, nodes, slots);

  node_rounds_.push_back(length(trees_.nodes));
  vertex_rounds_.push_back(length(trees_.vertices));
}

template <int D>
void Growth<D>::bisect(Array<Index> nodes, Array<std::uint8_t> times) {
  while (length(nodes) > 0) {
    const Index first_child = length(trees_.nodes);
    split(nodes);
    std::tie(nodes, times) = pending_children(first_child, times);
  }
}

template <int D>
void Growth<D>::graft(const Array<Key>& keys) {
  const Array<Index> reached = roots_of(keys);
  for (Array<Index> nodes; length(nodes = leaves_in_the_way(trees_, keys, reached)) > 0;) {
    split(nodes);
  }
}

template <int D>
void Growth<D>::close() {
  while (searched_nodes_ < length(trees_.nodes)) {
    const Array<Index> hanging = hanging_leaves<D>(
        trees_, old_corners_, midpoints_, node_rounds_.front(), searched_nodes_, stamps_, search_);
    searched_nodes_ = length(trees_.nodes);
    search_ = search_ % 255 + 1;
    if (length(hanging) > 0) split(hanging);
  }
}

template <int D>
typename Growth<D>::Result Growth<D>::finish() const {
  const char* label = "coppice::mesh::order_leaves";
  const Trees<D> trees = trees_;
  const Index first_new = node_rounds_.front();

  // Children come from a later round than their parent, so sizes go up the rounds backwards.
  const auto sizes = allocate<Index>(label, length(trees.nodes) - first_new);
  const auto size_of = KOKKOS_LAMBDA(Index node) {
    const Index child = trees.nodes(node).child;
    return child < 0 ? 1 : sizes(child - first_new) + sizes(child + 1 - first_new);
  };
  for (std::size_t round = node_rounds_.size() - 1; round > 0; --round) {
    const Index begin = node_rounds_[round - 1];
    for_each(
        label, node_rounds_[round] - begin,
        KOKKOS_LAMBDA(Index i) { sizes(begin + i - first_new) = size_of(begin + i); });
  }
  const auto scanned = offsets_of(
      label, length(trees.leaf_to_node),
      KOKKOS_LAMBDA(Index leaf) { return size_of(trees.leaf_to_node(leaf)); });
  const Array<Index> offsets = scanned.first;

  // Positions come down the rounds. Each node leaves its old leaf at its first leaf's position,
  // and its position where its size was.
  const auto leaf_to_node = allocate<Index>("coppice::mesh::leaf_to_node", scanned.second);
  const auto leaf_to_old_leaf = allocate<Index>(label, scanned.second);
  const auto place = KOKKOS_LAMBDA(Index node, Index position) {
    const Index child = trees.nodes(node).child;
    if (child < 0) {
      leaf_to_node(position) = node;
      return;
    }
    const Index second = position + sizes(child - first_new);
    leaf_to_old_leaf(second) = leaf_to_old_leaf(position);
    sizes(child - first_new) = position;
    sizes(child + 1 - first_new) = second;
  };
  for_each(
      label, length(trees.leaf_to_node), KOKKOS_LAMBDA(Index leaf) {
        leaf_to_old_leaf(offsets(leaf)) = leaf;
        place(trees.leaf_to_node(leaf), offsets(leaf));
      });
  for (std::size_t round = 1; round < node_rounds_.size(); ++round) {
    const Index begin = node_rounds_[round - 1];
    for_each(
        label, node_rounds_[round] - begin,
        KOKKOS_LAMBDA(Index i) { place(begin + i, sizes(begin + i - first_new)); });
  }
  return {{trees.nodes, trees.vertices, leaf_to_node}, leaf_to_old_leaf};
}

template <int D>
Array<double> Growth<D>::interpolate(const Array<double>& field) const {
  const char* label = "coppice::mesh::interpolate";
  const Array<Vertex<D>> vertices = trees_.vertices;
  Array<double> result = extended(label, field, vertices.extent(0));
  for (std::size_t round = 1; round < vertex_rounds_.size(); ++round) {
    const Index begin = vertex_rounds_[round - 1];
    for_each(
        label, vertex_rounds_[round] - begin, KOKKOS_LAMBDA(Index i) {
          const Tuple<Index, 2> parents = vertices(begin + i).parents;
          result(begin + i) = 0.5 * (result(parents[0]) + result(parents[1]));
        });
  }
  return result;
}

template class Growth<2>;
template class Growth<3>;

}  // namespace coppice::detail
