#include <coppice/mesh/forest/forest.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/mesh/forest/detail/generations.hpp>
#include <coppice/mesh/input/mesh_share.hpp>

namespace coppice {
namespace detail {
namespace {

template <int D>
Array<int> first_owners(const DistributedMesh& mesh, const Array<Root<D>>& roots) {
  const char* label = "coppice::mesh::leaf_owner";
  const Index count = length(roots);
  const int ranks = mesh.comm().size();
  if (mesh.is_whole()) {
    return tabulate<int>(
        label, count, KOKKOS_LAMBDA(Index root) { return GlobalIndex{root} * ranks / count; });
  }
  const OwnerRanges ranges(mesh.comm(), mesh.share()->end_owned - mesh.share()->first_owned);
  const Array<Address> owners = ranges.owners(tabulate<GlobalIndex>(
      label, count, KOKKOS_LAMBDA(Index root) { return roots(root).number; }));
  return tabulate<int>(
      label, count, KOKKOS_LAMBDA(Index root) { return owners(root).rank; });
}

}  // namespace
}  // namespace detail

template <int D>
Forest<D>::Forest(const DistributedMesh& mesh, const detail::Roots<D>& roots)
    : metadata_(std::make_shared<const MeshMetadata>(mesh.metadata())),
      roots_(roots.data),
      trees_(roots.trees),
      ownership_(detail::link_halo(mesh.comm(), trees_, detail::first_owners(mesh, trees_.roots))) {
}

template <int D>
Forest<D>::Forest(const DistributedMesh& mesh, Refinement rule, bool keeps_mesh)
    : Forest(mesh, detail::make_roots<D>(mesh, rule)) {
  if (keeps_mesh) coarse_ = mesh.share();
}

template <int D>
Forest<D>::Forest(const DistributedMesh& mesh, Refinement rule) : Forest(mesh, rule, false) {}

template <int D>
Forest<D>::Forest(const Communicator& comm, const CoarseMesh& coarse, Refinement rule)
    : Forest(DistributedMesh(comm, coarse), rule, true) {}

template <int D>
const std::shared_ptr<const CoarseMesh>& Forest<D>::coarse() const {
  if (coarse_) return coarse_;
  throw Error(
      metadata_->source +
      ": the forest comes from a DistributedMesh, so it has no CoarseMesh; use its metadata()");
}

template <int D>
Forest<D> Forest<D>::with(const detail::Trees<D>& trees, const Array<int>& leaf_owner,
                          int rounds) const {
  Forest result = *this;
  result.rounds_ = rounds;
  result.trees_ = trees;
  result.ownership_ = detail::link_halo(comm(), trees, leaf_owner);
  if (!holds_all_roots() && trees.rule == Refinement::longest_edge)
    detail::agree_on_generations(trees, result.ownership_);
  return result;
}

template <int D>
Forest<D> Forest<D>::with(const detail::RootData<D>& roots, const detail::Trees<D>& trees,
                          const Array<int>& leaf_owner) const {
  Forest result = *this;
  result.roots_ = roots;
  return result.with(trees, leaf_owner);
}

template <int D>
Forest<D> Forest<D>::straightened(const std::string& notice) const {
  const auto straight = [&](auto mesh) {
    mesh.order = 1;
    mesh.curved_cells = 0;
    mesh.notices.push_back(notice);
    return mesh;
  };
  Forest result = *this;
  result.roots_.curves = {};
  result.metadata_ = std::make_shared<const MeshMetadata>(straight(*metadata_));
  if (!coarse_) return result;
  CoarseMesh whole = straight(*coarse_);
  whole.cell_curves.clear();
  whole.curves.clear();
  result.coarse_ = std::make_shared<const CoarseMesh>(std::move(whole));
  return result;
}

template <int D>
Forest<D> Forest<D>::alone() const {
  if (!holds_all_roots()) {
    throw Error(metadata_->source +
                ": a full-domain mesh needs all roots on every rank; call with_all_roots first");
  }
  Forest result = *this;
  // This forest's own cache is filled by all ranks together.
  result.graph_order_ = std::make_shared<detail::GraphOrder>();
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
