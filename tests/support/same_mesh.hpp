// Comparing two input meshes, and cutting one into slices.
#pragma once

#include <coppice/mesh/input/distributed_mesh.hpp>

#include "support/meshes.hpp"

namespace coppice::test {

/// All but the listings.
void expect_same_mesh(const CoarseMesh& mesh, const CoarseMesh& wanted);

struct Slice {
  MeshInput input;
  std::vector<std::int64_t> point_numbers;

  [[nodiscard]] DistributedMesh mesh() const { return {Communicator(), input, point_numbers}; }
};

/// Each listed element goes to a rank at random. Of more than two ranks, the first gets none.
Slice random_slice(const MeshInput& whole, int seed = 0);

}  // namespace coppice::test
