#include <coppice/mesh/forest/vertex_hierarchy.hpp>

#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/key_directory.hpp>
#include <coppice/mesh/forest/limits.hpp>

namespace coppice::detail {
namespace {

constexpr int every_level = max_generation + 1;

struct Registration {
  std::uint64_t name;
  Address address;
};

struct BorderReach {
  Array<int> levels;
  Array<std::uint8_t> is_parent;  // Of a vertex that has a reach.
};

// For each of the forest's vertices, the finest level on which it is a corner of a border node,
// or `none`. Border nodes are the ancestors of the cells that the halo sends or receives. Any other
// ancestor of a cell lies wholly within this rank, where no other rank needs it.
// A cell of one level has as its corners those of any cell in it on the next level, with each new
// one replaced by its parents.
template <int D>
BorderReach border_reach(const LeafMesh<D>& mesh) {
  const char* label = "coppice::mesh::border_reach";
  const Trees<D> trees = mesh.forest.trees();
  auto reach = filled<int>(label, length(trees.vertices), none);
  const auto is_parent = filled<std::uint8_t>(label, length(trees.vertices), 0);
  // The corners of those cells are the vertices that the mesh's halo sends or receives.
  const Array<Index> corners =
      gather(label, mesh.vertex_to_forest,
             joined(label, mesh.vertex_halo.sources(), mesh.vertex_halo.targets()));
  for_each(
      label, length(corners), KOKKOS_LAMBDA(Index i) {
        // The thread that first reaches a vertex goes on to its parents, depth first. It keeps only
        // which parent it took at each step, since a GPU's stack is small.
        const auto claims = [&](Index v, int level) {
          return *static_cast<volatile int*>(&reach(v)) < level &&
                 Kokkos::atomic_fetch_max(&reach(v), level) == none;
        };
        const Index start = corners(i);
        if (!claims(start, every_level)) return;
        std::uint8_t taken[max_generation + 1];
        Index v = start;
        for (int depth = 0, k = 0;;) {
          const Vertex<D>& vertex = trees.vertices(v);
          if (k == 2 || vertex.generation == 0) {
            if (depth == 0) return;
            k = taken[--depth] + 1;
            v = start;
            for (int step = 0; step < depth; ++step) v = trees.vertices(v).parents[taken[step]];
            continue;
          }
          is_parent(vertex.parents[k]) = 1;
          if (claims(vertex.parents[k], vertex.generation - 1)) {
            v = vertex.parents[k];
            taken[depth++] = static_cast<std::uint8_t>(k);
            k = 0;
          } else {
            ++k;
          }
        }
      });
  return {reach, is_parent};
}

// The first leaf in this rank's trees around each of some owned vertices of the mesh.
template <int D>
Array<Index> first_own_leaves(const LeafMesh<D>& mesh, const Array<Index>& vertices) {
  const Ragged<Incidence> stars = mesh.cells.stars;
  const Array<Index> cell_to_leaf = mesh.forest.ownership().cell_to_leaf;
  return tabulate<Index>(
      "coppice::mesh::first_leaves", length(vertices), KOKKOS_LAMBDA(Index i) {
        return cell_to_leaf(stars.entries(stars.begin(vertices(i))).cell());
      });
}

// The same for vertices of the forest that the mesh lacks. Their leaves are no cells.
template <int D>
Array<Index> first_shadow_leaves(const Forest<D>& forest, const Array<Index>& vertices) {
  const char* label = "coppice::mesh::first_leaves";
  const Trees<D> trees = forest.trees();
  const Array<int> owners = forest.ownership().leaf_owner;
  const Array<Index> position = invert(label, vertices, length(trees.vertices));
  auto first = filled<Index>(label, length(vertices), INT32_MAX);
  for_each(
      label, trees.leaf_count(), KOKKOS_LAMBDA(Index leaf) {
        for (int k = 0; k <= D && owners(leaf) == none; ++k) {
          const Index i = position(trees.corners(leaf)[k]);
          if (i != none) lower_to(first(i), leaf);
        }
      });
  return first;
}

// The key of the first node that each vertex splits, or of its first root. Trees that conform have
// either all the nodes that a vertex splits or none, so all ranks that hold the vertex agree on it.
template <int D>
Array<Key> birth_keys(const Trees<D>& trees, const Array<Index>& first_leaf,
                      const Array<Index>& vertices) {
  return tabulate<Key>(
      "coppice::mesh::birth_keys", length(vertices), KOKKOS_LAMBDA(Index i) {
        const Origin& origin = trees.origins(first_leaf(i));
        Index node = trees.leaf_to_node(first_leaf(i));
        int depth = origin.depth - (trees.is_green(origin) ? D : 0);
        if (trees.rule == Refinement::red_green) {
          const int level = max(trees.vertices(vertices(i)).generation - 1, 0);
          for (; depth > D * level; --depth) node = trees.above(node).node;
        } else {
          for (bool is_split = false; depth > 0 && !is_split; --depth) {
            is_split = trees.above(node).midpoint == vertices(i);
            node = trees.above(node).node;
          }
        }
        return trees.key_of_node(node, depth);
      });
}

// The home of the coarse vertex that each vertex's first parents lead to.
template <int D>
Array<int> ancestors_homes(const Forest<D>& forest, const Array<Index>& chosen) {
  const Array<Vertex<D>> vertices = forest.trees().vertices;
  const Array<CoarseVertex> coarse = forest.root_data().vertices;
  return tabulate<int>(
      "coppice::mesh::vertex_homes", length(chosen), KOKKOS_LAMBDA(Index i) {
        Index v = chosen(i);
        while (v >= length(coarse)) v = vertices(v).parents[0];
        return coarse(v).home;
      });
}

template <int D>
Array<Index> coarse_numbers(const Forest<D>& forest, const Array<Index>& chosen) {
  if (forest.holds_all_roots()) return chosen;
  const Array<CoarseVertex> coarse = forest.root_data().vertices;
  return tabulate<Index>(
      "coppice::mesh::vertex_hierarchy", length(chosen), KOKKOS_LAMBDA(Index i) {
        return chosen(i) < length(coarse) ? coarse(chosen(i)).number : none;
      });
}

template <int D>
Array<std::uint64_t> names_of(const Array<Vertex<D>>& vertices, const Array<Index>& chosen) {
  return tabulate<std::uint64_t>(
      "coppice::mesh::vertex_names", length(chosen),
      KOKKOS_LAMBDA(Index i) { return vertices(chosen(i)).name; });
}

template <int D>
Array<std::uint64_t> sort_keys_of(const Array<Vertex<D>>& vertices,
                                  const Array<CoarseVertex>& coarse, const Array<Index>& chosen) {
  return tabulate<std::uint64_t>(
      "coppice::mesh::vertex_names", length(chosen), KOKKOS_LAMBDA(Index i) {
        const Vertex<D>& vertex = vertices(chosen(i));
        return vertex.generation == 0 ? coarse(chosen(i)).number
                                      : vertex.name | std::uint64_t{1} << 63U;
      });
}

Array<Address> answer(const Communicator& comm, const Array<Registration>& registered,
                      const Array<std::uint64_t>& asked) {
  const char* label = "coppice::mesh::vertex_directory";
  const HashTable table(length(registered));
  const Index clash = find_first(
      label, length(registered), KOKKOS_LAMBDA(Index i) {
        const HashTable::Insertion entry = table.insert(registered(i).name);
        table.value(entry.slot) = i;
        return !entry.is_new;
      });
  if (comm.any(clash != none)) {
    throw Error("two vertices between ranks have the same 64-bit name; use another number of ranks",
                Error::Kind::limit);
  }
  return tabulate<Address>(
      label, length(asked),
      KOKKOS_LAMBDA(Index i) { return registered(table.lookup(asked(i))).address; });
}

// The owners of the forest's vertices `wanted`. Their owners may be no neighbours of this rank, so
// both sides meet at the home of the vertex's birth key. That key may lie in a root that a rank
// lacks, but then there are so many roots that the coarse vertices' homes serve as well.
template <int D>
Array<Address> locate(const LeafMesh<D>& mesh, const Array<std::uint8_t>& is_parent,
                      const Array<Index>& wanted) {
  const char* label = "coppice::mesh::locate_vertices";
  const Communicator& comm = mesh.comm();
  if (!comm.any(length(wanted) > 0)) return {};
  const int rank = comm.rank();
  const Trees<D> trees = mesh.forest.trees();
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Array<Index> offered = select(
      label, mesh.cells.owned_vertices,
      KOKKOS_LAMBDA(Index v) { return is_parent(to_forest(v)) != 0; });

  const auto directory =
      mesh.forest.holds_all_roots() ? std::optional(KeyDirectory::of(mesh.forest)) : std::nullopt;
  const auto post_for = [&](const Array<Index>& vertices, const auto& first_leaves) {
    return Post::to(comm, directory ? directory->homes(birth_keys(trees, first_leaves(), vertices))
                                    : ancestors_homes(mesh.forest, vertices));
  };
  const auto offers = tabulate<Registration>(
      label, length(offered), KOKKOS_LAMBDA(Index i) {
        return Registration{trees.vertices(to_forest(offered(i))).name, {rank, offered(i)}};
      });
  const auto names = names_of(trees.vertices, wanted);
  const Array<Registration> registered = post_for(gather(label, to_forest, offered), [&] {
                                           return first_own_leaves(mesh, offered);
                                         }).send(offers);
  const Post questions = post_for(wanted, [&] { return first_shadow_leaves(mesh.forest, wanted); });
  return questions.reply(answer(comm, registered, questions.send(names)));
}

}  // namespace

template <int D>
VertexHierarchy make_vertex_hierarchy(const LeafMesh<D>& mesh) {
  const char* label = "coppice::mesh::vertex_hierarchy";
  const Array<Vertex<D>> vertices = mesh.forest.trees().vertices;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Array<Index> number = invert(label, to_forest, length(vertices));
  const BorderReach border = border_reach(mesh);
  const Array<int> reach = border.levels;
  const Array<Index> further = select(
      label, length(vertices),
      KOKKOS_LAMBDA(Index v) { return reach(v) != none && number(v) == none; });

  const Index owned = mesh.cells.owned_vertices;
  const Index in_mesh = length(to_forest);
  const Index count = in_mesh + length(further);
  for_each(
      label, length(further), KOKKOS_LAMBDA(Index i) { number(further(i)) = in_mesh + i; });
  const auto generations = allocate<std::uint8_t>("coppice::mesh::generations", count);
  const auto parents = tabulate<Tuple<Index, 2>>(
      "coppice::mesh::parents", count, KOKKOS_LAMBDA(Index v) {
        const Vertex<D>& vertex = vertices(v < in_mesh ? to_forest(v) : further(v - in_mesh));
        generations(v) = vertex.generation;
        if (vertex.generation == 0) return vertex.parents;
        return Tuple<Index, 2>{{number(vertex.parents[0]), number(vertex.parents[1])}};
      });

  const auto names = [=] { return names_of(vertices, joined(label, to_forest, further)); };

  const Array<CoarseVertex> coarse = mesh.forest.root_data().vertices;
  const auto sort_keys = [=](const Array<Index>& chosen) {
    return sort_keys_of(vertices, coarse, gather(label, to_forest, chosen));
  };
  const Array<Address> near_owners = mesh.ghost_vertex_owners;
  const Array<Address> further_owners = locate(mesh, border.is_parent, further);
  const auto owners = tabulate<Address>(
      label, count - owned, KOKKOS_LAMBDA(Index i) {
        return i < length(near_owners) ? near_owners(i) : further_owners(i - length(near_owners));
      });
  const Halo halo = Halo::from_owners(mesh.comm(), owners, owned);
  const Array<Index> targets = halo.targets();
  const auto target_reach = tabulate<std::uint8_t>(
      label, length(targets), KOKKOS_LAMBDA(Index i) {
        return targets(i) < in_mesh ? every_level : reach(further(targets(i) - in_mesh));
      });
  return {owned,        generations,
          parents,      coarse_numbers(mesh.forest, to_forest),
          names,        sort_keys,
          owners,       halo,
          target_reach, halo.routes().reversed().send(target_reach)};
}

template VertexHierarchy make_vertex_hierarchy(const LeafMesh<2>&);
template VertexHierarchy make_vertex_hierarchy(const LeafMesh<3>&);

}  // namespace coppice::detail
