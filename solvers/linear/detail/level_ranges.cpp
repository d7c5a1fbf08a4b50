#include <coppice/solvers/linear/detail/level_ranges.hpp>

namespace coppice::detail {

VertexAddresses VertexAddresses::of(int rank, Index owned, const Array<Address>& ghost_owners) {
  const HashTable table(length(ghost_owners));
  for_each(
      "coppice::solvers::index_ghosts", length(ghost_owners), KOKKOS_LAMBDA(Index i) {
        const Address at = ghost_owners(i);
        table.value(table.insert(pack_pair(at.rank, at.index)).slot) = owned + i;
      });
  return {rank, owned, ghost_owners, table};
}

template <int W>
Ragged<SplitEntry<Index, W>> new_ghost_rows(const LevelRanges& ranges,
                                            const VertexAddresses& addresses, int level,
                                            const SparseMatrix& finer, const Array<Index>& vertices,
                                            const Array<Index>& column_of) {
  const char* label = "coppice::solvers::ghost_rows";
  using Sent = SplitEntry<Address, W>;
  const SparseRows rows = finer.rows;
  const Array<Index> sources = finer.halo.sources();
  const auto arrived = finer.halo.routes().send(build_rows<Sent>(
      label, length(sources), KOKKOS_LAMBDA(Index i, Emitter<Sent> & emit) {
        if (ranges.generations(vertices(sources(i))) != level + 1) return;
        for (Index e = rows.begin(sources(i)); e < rows.end(sources(i)); ++e) {
          const Tuple<Index, 2> ends = ranges.ends(vertices(rows.columns(e)), level + 1);
          Sent entry{{{addresses.address(ends[0]), addresses.address(ends[1])}}, {}};
          for (int k = 0; k < W; ++k) entry.values[k] = rows.at(e)[k];
          emit(entry);
        }
      }));

  // Only a row that is no owned vertex's child can have columns that this rank does not know.
  using Entry = SplitEntry<Index, W>;
  return {arrived.offsets, tabulate<Entry>(
                               label, length(arrived.entries), KOKKOS_LAMBDA(Index e) {
                                 Entry entry{{}, arrived.entries(e).values};
                                 for (int k = 0; k < 2; ++k) {
                                   const Index v = addresses.vertex(arrived.entries(e).columns[k]);
                                   entry.columns[k] = v == none ? none : column_of(v);
                                 }
                                 return entry;
                               })};
}

#define INSTANTIATE(W)                                                                           \
  template Ragged<SplitEntry<Index, (W)>> new_ghost_rows<W>(                                     \
      const LevelRanges&, const VertexAddresses&, int, const SparseMatrix&, const Array<Index>&, \
      const Array<Index>&);
INSTANTIATE(1)
INSTANTIATE(2)
INSTANTIATE(4)
INSTANTIATE(9)
#undef INSTANTIATE

}  // namespace coppice::detail
