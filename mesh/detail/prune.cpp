#include <coppice/mesh/detail/prune.hpp>

#include <coppice/kernels/scan.hpp>

namespace coppice::detail {
namespace {

template <int D>
PruningSteps<D> steps_for(const Trees<D>& trees) {
  switch (trees.rule) {
    case Refinement::longest_edge: return PruningSteps<D>::longest_edge();
    case Refinement::red_green: return PruningSteps<D>::red_green();
    default: return PruningSteps<D>::newest_vertex();
  }
}

template <int D>
Array<std::uint8_t> coarse_flags(const Trees<D>& trees) {
  const Index count = trees.coarse_vertices;
  return tabulate<std::uint8_t>(
      "coppice::mesh::needed_vertices", length(trees.vertices),
      KOKKOS_LAMBDA(Index v) { return v < count; });
}

Array<Index> flagged(const Array<std::uint8_t>& flags) {
  return select(
      "coppice::mesh::prune", length(flags), KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
}

template <int D>
Array<Vertex<D>> kept_vertices(const Trees<D>& trees, const Array<Index>& old_vertex,
                               const Array<Index>& new_vertex) {
  return tabulate<Vertex<D>>(
      "coppice::mesh::vertices", length(old_vertex), KOKKOS_LAMBDA(Index i) {
        Vertex<D> vertex = trees.vertices(old_vertex(i));
        if (vertex.generation > 0) {
          vertex.parents = {{new_vertex(vertex.parents[0]), new_vertex(vertex.parents[1])}};
        }
        return vertex;
      });
}

}  // namespace

template <int D>
Pruning<D>::Pruning(const Trees<D>& trees) : trees_(trees), needed_(coarse_flags(trees)) {}

template <int D>
void Pruning<D>::keep(const Array<Index>& leaves, const Array<Cutback>& cutbacks) {
  if (length(leaves) > 0) steps_for(trees_).keep(trees_, leaves, cutbacks, needed_);
}

template <int D>
Array<Fate> Pruning<D>::fates(const Array<Index>& leaves) const {
  return length(leaves) > 0 ? steps_for(trees_).fates(trees_, leaves, needed_) : Array<Fate>{};
}

template <int D>
Pruned<D> Pruning<D>::finish() const {
  Pruned<D> result{trees_, {}, flagged(needed_)};
  const Array<Index> new_vertex =
      invert("coppice::mesh::prune", result.vertex_to_old_vertex, length(needed_));
  result.trees.vertices = kept_vertices(trees_, result.vertex_to_old_vertex, new_vertex);
  steps_for(trees_).cut(trees_, needed_, new_vertex, result);
  return result;
}

template class Pruning<2>;
template class Pruning<3>;

}  // namespace coppice::detail
