// An input mesh of which each rank holds only its share.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/mesh/input/coarse_mesh.hpp>

#include <memory>

namespace coppice {

namespace detail {
struct MeshShare;
}  // namespace detail

/// It is checked and ordered as a CoarseMesh is, and gives the same results. Copies are cheap.
class DistributedMesh {
 public:
  /// Each rank gives any of the cells, tagged facets and groups, or none, with the points that
  /// those use. `point_numbers` has a number for each of these points, which is the same on every
  /// rank that has it. The numbers need not be consecutive. A name need be given on one rank only.
  ///
  /// Throws Error as CoarseMesh does, and for a number that stands for two places. Collective.
  DistributedMesh(const Communicator& comm, MeshInput slice,
                  std::vector<std::int64_t> point_numbers);

  /// A mesh that every rank holds whole.
  DistributedMesh(const Communicator& comm, CoarseMesh whole);

  [[nodiscard]] const Communicator& comm() const { return comm_; }
  [[nodiscard]] const MeshMetadata& metadata() const;
  [[nodiscard]] bool is_whole() const { return is_whole_; }

  /// The whole mesh, on every rank. Collective.
  [[nodiscard]] CoarseMesh gather() const;

  // The rest serves Coppice's own algorithms, and changes with the types in `detail`.

  DistributedMesh(const Communicator& comm, detail::MeshShare share);
  [[nodiscard]] const std::shared_ptr<const detail::MeshShare>& share() const { return share_; }

 private:
  Communicator comm_;
  bool is_whole_;
  std::shared_ptr<const detail::MeshShare> share_;
};

}  // namespace coppice
