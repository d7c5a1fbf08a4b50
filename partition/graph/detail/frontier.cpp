#include <coppice/partition/graph/detail/frontier.hpp>

#include <coppice/partition/graph/detail/cluster_graph.hpp>

namespace coppice::detail {
namespace {

constexpr const char* frontier_label = "coppice::partition::frontier";

}  // namespace

template <int D>
Frontier<D> Frontier<D>::of(const LeafMesh<D>& mesh, const Array<int>& parts) {
  const PartGraph<D> graph{mesh.cells.neighbours,
                           extended(frontier_label, parts, mesh.cells.cell_count())};
  mesh.cell_halo().update(graph.parts);
  const auto is_listed = allocate<int>(frontier_label, length(parts));
  const Array<Index> cells = select(
      frontier_label, length(parts),
      KOKKOS_LAMBDA(Index cell) { return (is_listed(cell) = graph.is_at_boundary(cell)) != 0; });
  return {mesh.cell_halo(), graph, cells, is_listed};
}

template <int D>
void Frontier<D>::move(const Array<Index>& moving, const Array<int>& destinations) {
  scatter(frontier_label, destinations, moving, graph.parts);
  halo.update(graph.parts);
  if (length(moving) == 0) return;
  const PartGraph<D> now = graph;
  const Array<int> listed = is_listed;
  const auto exposed = tabulate<Index>(
      frontier_label, length(moving) * (D + 1),
      KOKKOS_LAMBDA(Index i) { return now.neighbours(moving(i / (D + 1)))[i % (D + 1)]; });
  const Array<Index> more = filter(
      frontier_label, exposed, KOKKOS_LAMBDA(Index cell) {
        return cell != none && cell < length(listed) && listed(cell) == 0 &&
               Kokkos::atomic_exchange(&listed(cell), 1) == 0;
      });
  cells = joined(frontier_label, cells, more);
}

template <int D>
std::vector<PairCount> Frontier<D>::contacts() const {
  const PartGraph<D> now = graph;
  const Array<Index> listed = cells;
  const auto rows = build_rows<PairCount>(
      frontier_label, length(listed), KOKKOS_LAMBDA(Index i, Emitter<PairCount> & emit) {
        const int own = now.parts(listed(i));
        const Tuple<int, D + 1> across = now.around(listed(i));
        for (int k = 0; k <= D; ++k) {
          if (across[k] != none && across[k] != own) emit({own, across[k], 1});
        }
      });
  return tally(halo.routes().comm, rows.entries);
}

template <int D>
std::vector<GlobalIndex> Frontier<D>::loads(const WeightSums& weights, int count) const {
  const DualGraph<D> weighted{
      length(is_listed), length(graph.parts), graph.neighbours, weights, {}};
  return loads_of(halo.routes().comm, weighted, graph.parts, count);
}

template class Frontier<2>;
template class Frontier<3>;

}  // namespace coppice::detail
