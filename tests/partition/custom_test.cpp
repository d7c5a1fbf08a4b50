#include <coppice/partition.hpp>

#include "support/errors.hpp"
#include "support/meshes.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using PartitionCustom = InDimension<Dimension>;
TYPED_TEST_SUITE(PartitionCustom, Dimensions);

TYPED_TEST(PartitionCustom, ABalancerSendsCellsWhereItSays) {
  constexpr int D = TypeParam::value;
  const Communicator comm;
  const auto slab = [](const Position& p, int parts) { return static_cast<int>(p[0] * parts); };
  BalanceOptions options;
  options.relabel = false;
  options.custom = custom_partitioner([&](const auto& mesh, const Array<double>&, int parts) {
    return on_cells<int>(mesh.forest, [&](const Position& p) { return slab(p, parts); });
  });
  Forest<D> forest(comm, CoarseMesh(box(D, 4)));
  forest = migrate(forest, filled("test", forest.owned_cells(), 0));
  Fields nothing;
  Timers timers;
  Balancer<D>(options).balance(forest, nothing, timers);
  for (const Position& p : centroids(forest)) EXPECT_EQ(slab(p, comm.size()), comm.rank());
}

TEST(PartitionCustomRefusal, BadPartsAndAnotherDimensionFailOnAllRanks) {
  const Communicator comm;
  const auto refusal = [&](const auto& method) {
    const Forest<2> forest(comm, CoarseMesh(box(2, 4)));
    PartitionOptions options;
    options.custom = custom_partitioner(method);
    return error_of(
        [&] { return partition(forest, filled("test", forest.owned_cells(), 1.0), 4, options); });
  };
  EXPECT_THAT(refusal([&](const LeafMesh<2>&, const Array<double>& weights, int parts) {
                return filled("test", length(weights), comm.rank() == 0 ? parts : 0);
              }),
              HasSubstr("a cell is in part 4"));
  EXPECT_THAT(refusal([](const LeafMesh<2>&, const Array<double>&, int) { return Array<int>(); }),
              HasSubstr("there are 0 parts"));
  EXPECT_THAT(refusal([](const LeafMesh<3>&, const Array<double>&, int) { return Array<int>(); }),
              HasSubstr("takes no 2-D mesh"));
}

}  // namespace
}  // namespace coppice::test
