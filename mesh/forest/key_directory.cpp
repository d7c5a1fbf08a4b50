#include <coppice/mesh/forest/key_directory.hpp>

#include <algorithm>

namespace coppice::detail {

template <int D>
KeyDirectory KeyDirectory::of(const Forest<D>& forest) {
  const char* label = "coppice::mesh::directory_starts";
  const int rank = forest.comm().rank();
  const Trees<D> trees = forest.trees();
  const Array<Index> cell_to_leaf = forest.ownership().cell_to_leaf;
  const auto cell =
      static_cast<Index>(GlobalIndex{forest.owned_cells()} * rank / forest.comm().size());
  return of(forest.comm(), tabulate<Key>(
                               label, min(forest.owned_cells(), 1), KOKKOS_LAMBDA(Index) {
                                 return trees.key_of_leaf(cell_to_leaf(cell));
                               }));
}

KeyDirectory KeyDirectory::of(const Communicator& comm, const Array<Key>& keys) {
  const char* label = "coppice::mesh::directory_starts";
  const std::size_t first = keys.extent(0) * comm.rank() / comm.size();
  const std::vector<Key> mine = to_host(slice(keys, first, min(first + 1, keys.extent(0))));
  const std::vector<int> counts = comm.counts_of(mine.size());
  const Array<Key> starts = to_device(label, comm.all_gather(mine, counts));
  std::vector<int> owners;
  for (int r = 0; r < comm.size(); ++r) owners.insert(owners.end(), counts[r], r);
  const Array<Index> order = sorted_order(label, starts);

  KeyDirectory directory;
  directory.starts_ = gather(label, starts, order);
  for (const Index i : to_host(order)) directory.ranks_.push_back(owners[i]);
  return directory;
}

Array<int> KeyDirectory::homes(const Array<Key>& keys) const {
  const char* label = "coppice::mesh::directory_homes";
  const Array<Key> starts = starts_;
  const Array<int> ranks = to_device(label, ranks_);
  return tabulate<int>(
      label, length(keys), KOKKOS_LAMBDA(Index i) { return ranks(stretch_of(starts, keys(i))); });
}

template KeyDirectory KeyDirectory::of(const Forest<2>&);
template KeyDirectory KeyDirectory::of(const Forest<3>&);

}  // namespace coppice::detail
