#include <coppice/mesh/forest/detail/generations.hpp>

namespace coppice::detail {
namespace {

constexpr const char* generations_label = "coppice::mesh::generations";

// For each leaf, the vertices that split its ancestors.
template <int D>
Array<Index> midpoints_above(const Trees<D>& trees, const Array<Index>& leaves) {
  return build_rows<Index>(
             generations_label, length(leaves),
             KOKKOS_LAMBDA(Index i, Emitter<Index> & emit) {
               for (Index node = trees.leaf_to_node(leaves(i)); !trees.is_root(node);
                    node = trees.above(node).node) {
                 emit(trees.above(node).midpoint);
               }
             })
      .entries;
}

// Returns whether any has risen.
template <int D>
bool raise_heard(const Array<Vertex<D>>& vertices, const Array<Index>& targets,
                 const Array<int>& heard) {
  return maximum<int>(
             generations_label, length(targets), KOKKOS_LAMBDA(Index i) {
               const bool is_news = heard(i) > vertices(targets(i)).generation;
               raise_to(vertices(targets(i)).generation, heard(i));
               return is_news;
             }) > 0;
}

// The youngest corner of a node is the vertex that split its parent.
template <int D>
bool raise_descendants(const Trees<D>& trees) {
  return maximum<int>(
             generations_label, length(trees.branches), KOKKOS_LAMBDA(Index b) {
               const Branch branch = trees.branches(b);
               const auto of = [&](Index v) { return trees.vertices(v).generation; };
               Vertex<D>& vertex = trees.vertices(branch.midpoint);
               int least = 1 + max(of(vertex.parents[0]), of(vertex.parents[1]));
               if (!trees.is_root(branch.node))
                 least = max(least, of(trees.above(branch.node).midpoint));
               const bool rises = least > vertex.generation;
               raise_to(vertex.generation, least);
               return rises;
             }) > 0;
}

}  // namespace

template <int D>
void agree_on_generations(const Trees<D>& trees, const Ownership& ownership) {
  const Routes& halo = ownership.cell_halo.routes();
  const Array<Vertex<D>> vertices = trees.vertices;
  const Array<Origin> origins = trees.origins;
  const Array<Index> shared = ownership.shared_leaves();
  const Array<Index> sources = midpoints_above(trees, shared);
  const Array<Index> targets = midpoints_above(trees, ownership.ghost_leaves());
  const auto depths = offsets_of(
      generations_label, length(shared),
      KOKKOS_LAMBDA(Index i) { return origins(shared(i)).depth; });
  const Routes routes = halo.for_entries(depths.first).second;
  for (;;) {
    const Array<int> heard = routes.send(tabulate<int>(
        generations_label, length(sources),
        KOKKOS_LAMBDA(Index i) { return vertices(sources(i)).generation; }));
    const bool is_news = raise_heard(vertices, targets, heard);
    if (!halo.comm.any(is_news)) return;
    while (is_news && raise_descendants(trees)) {
    }
  }
}

template void agree_on_generations(const Trees<2>&, const Ownership&);
template void agree_on_generations(const Trees<3>&, const Ownership&);

}  // namespace coppice::detail
