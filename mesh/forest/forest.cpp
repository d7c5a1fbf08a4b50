#include <coppice/mesh/forest/forest.hpp>

namespace coppice {
namespace detail {
namespace {

template <int D>
Curves<D> root_curves(const CoarseMesh& coarse) {
  const char* label = "coppice::mesh::root_curves";
  if (coarse.order == 1) return {};
  const auto offsets = allocate<Point<D>>(label, coarse.curves.size() / D);
  copy_to_device(offsets.data(), coarse.curves.data(), offsets.extent(0) * sizeof(Point<D>));
  return {coarse.order, to_device(label, coarse.cell_curves), offsets};
}

Array<int> distribute_evenly(Index count, int ranks) {
  return tabulate<int>(
      "coppice::mesh::leaf_owner", count,
      KOKKOS_LAMBDA(Index root) { return static_cast<int>(GlobalIndex{root} * ranks / count); });
}

}  // namespace

}  // namespace detail

template <int D>
Forest<D>::Forest(const Communicator& comm, const CoarseMesh& coarse, Refinement rule)
    : coarse_(std::make_shared<const CoarseMesh>(coarse)),
      tags_{to_device("coppice::mesh::regions", coarse.cell_region),
            to_device("coppice::mesh::facet_classes", coarse.cell_facet_classes)},
      curves_(detail::root_curves<D>(coarse)),
      trees_(detail::make_roots<D>(coarse, rule)),
      ownership_(detail::link_halo(comm, trees_,
                                   detail::distribute_evenly(coarse.cell_count(), comm.size()))) {}

template <int D>
Forest<D> Forest<D>::with(const detail::Trees<D>& trees, const Array<int>& leaf_owner,
                          int rounds) const {
  Forest result = *this;
  result.rounds_ = rounds;
  result.trees_ = trees;
  result.ownership_ = detail::link_halo(comm(), trees, leaf_owner);
  return result;
}

template <int D>
Forest<D> Forest<D>::alone() const {
  Forest result = *this;
  result.ownership_ =
      detail::link_halo(Communicator(MPI_COMM_SELF), trees_,
                        filled("coppice::mesh::leaf_owner", trees_.leaf_count(), 0));
  return result;
}

template <int D>
std::size_t Forest<D>::bytes() const {
  const auto size = [](const auto& array) { return array.extent(0) * sizeof(*array.data()); };
  return size(trees_.roots) + size(trees_.branches) + size(trees_.corners) + size(trees_.origins) +
         size(trees_.vertices) + size(trees_.leaf_to_node) + size(ownership_.leaf_owner) +
         size(ownership_.cell_to_leaf) + size(ownership_.cell_halo.sources()) +
         size(ownership_.cell_halo.targets());
}

template class Forest<2>;
template class Forest<3>;

}  // namespace coppice
