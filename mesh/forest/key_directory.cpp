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
  return starting_at(forest.comm(), to_host(tabulate<Key>(
                                        label, min(forest.owned_cells(), 1), KOKKOS_LAMBDA(Index) {
                                          return trees.key_of_leaf(cell_to_leaf(cell));
                                        })));
}

KeyDirectory KeyDirectory::of(const Communicator& comm, const Array<Key>& keys) {
  const auto key_at = [&](std::size_t i) {
    return to_host(slice(keys, i, min(i + 1, keys.extent(0))));
  };
  KeyDirectory by_firsts = starting_at(comm, key_at(0));
  bool is_interleaved = false;
  if (length(keys) > 0) {
    const std::vector<int>& ranks = by_firsts.ranks_;
    const auto next =
        static_cast<Index>(std::find(ranks.begin(), ranks.end(), comm.rank()) - ranks.begin()) + 1;
    is_interleaved = next < length(by_firsts.starts_) &&
                     read(by_firsts.starts_, next) < read(keys, length(keys) - 1);
  }
  if (!comm.any(is_interleaved)) return by_firsts;
  return starting_at(comm, key_at(keys.extent(0) * comm.rank() / comm.size()));
}

KeyDirectory KeyDirectory::starting_at(const Communicator& comm, const std::vector<Key>& mine) {
  const char* label = "coppice::mesh::directory_starts";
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
