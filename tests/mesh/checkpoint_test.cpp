#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>
#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/checkpoint/layout.hpp>
#include <coppice/mesh/io/detail/checkpoint/seal.hpp>

#include <fstream>
#include <random>

#include "support/errors.hpp"
#include "support/meshes.hpp"
#include "support/scratch_folder.hpp"
#include "support/short_transfers.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshCheckpoint = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshCheckpoint, Dimensions);

// Its fields depend on the place alone.
template <int D>
Checkpoint<D> with_fields(const Forest<D>& forest) {
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  std::vector<double> at_vertices;
  for (const Point<D>& p : to_host(mesh.cells.points)) {
    at_vertices.insert(at_vertices.end(), {p[0] + 3 * p[D - 1], p[1]});
  }
  const auto values = on_cells<double>(forest, [](const Position& p) { return draw(p, 1) % 1000; });
  return {mesh,
          {{"v", to_device("test", at_vertices), 2}},
          {{"c", values}},
          {{{"group/list", {1, -0.5}}, {"empty", {}}}, {{"words", "two\nlines"}}}};
}

template <int D>
Forest<D> grown(const Forest<D>& planted, int steps) {
  Forest<D> forest = planted;
  for (int seed = 0; seed < steps; ++seed) forest = refine(forest, random_marks(forest, seed, 4));
  return forest;
}

std::map<std::string, std::uint64_t> checksums_in(const detail::Tables& tables) {
  std::map<std::string, std::uint64_t> checksums;
  for (const auto& [name, table] : tables) checksums[name] = table.shape.checksum;
  return checksums;
}

TYPED_TEST(MeshCheckpoint, ComesBackOnOtherRanksAndGrowsAlike) {
  constexpr int D = TypeParam::value;
  const Communicator comm;
  const Communicator self(MPI_COMM_SELF);
  const ScratchFolder folder(comm);
  const ShortTransfers pieces(2048);
  const CoarseMesh coarse(box(D, 2, 1));
  for_each_rule([&](Refinement rule) {
    for (const int steps : {0, D == 2 ? 5 : 3}) {
      const Forest<D> planted(comm, coarse, rule);
      const Forest<D> forest = grown(planted, steps);
      const auto alone = with_fields(grown(Forest<D>(self, coarse, rule), steps));
      for (const Forest<D>& owned : {forest, scattered(forest, 5)}) {
        EXPECT_EQ(checksums_in(detail::tables_of(with_fields(owned))),
                  checksums_in(detail::tables_of(alone)));
        write_checkpoint(folder / "c.h5", with_fields(owned));
      }
      for (const Forest<D>& start : {planted, Forest<D>(self, coarse, rule)}) {
        const Checkpoint<D> back = read_checkpoint(folder / "c.h5", start);
        const Checkpoint<D> wanted = with_fields(back.mesh.forest);
        EXPECT_EQ(checksum(back.mesh), checksum(alone.mesh));
        EXPECT_TRUE(is_conforming(back.mesh));
        EXPECT_LE(back.mesh.cells.owned_cells, forest.global_cells() / start.comm().size() + 1);
        EXPECT_EQ(to_host(back.vertices.at(0).values), to_host(wanted.vertices[0].values));
        EXPECT_EQ(to_host(back.cells.at(0).values), to_host(wanted.cells[0].values));
        EXPECT_EQ(back.records.numbers, wanted.records.numbers);
        EXPECT_EQ(back.records.texts, wanted.records.texts);
        const auto go_on = [](const auto& from) {
          const auto coarser = coarsen(from, random_marks(from, 8, 1));
          return checksum(make_leaf_mesh(refine(coarser, random_marks(coarser, 9, 3))));
        };
        EXPECT_EQ(go_on(back.mesh.forest), go_on(alone.mesh.forest));
      }
    }
  });
}

TEST(MeshCheckpointFile, FewerCellsThanRanksAndTheGreatestDepth) {
  const Communicator comm;
  const ScratchFolder folder(comm);
  const Forest<2> planted(comm, CoarseMesh(box(2, 1)));
  Forest<2> forest = planted;
  for (const int steps : {0, max_depth}) {
    for (int k = 0; k < steps; ++k) {
      const double reach = 1.1 * std::exp2(-k / 2.0);
      forest = refine(forest, on_cells<std::uint8_t>(forest, [&](const Position& p) {
                        return std::hypot(p[0], p[1]) < 0.7 * reach;
                      }));
    }
    const Checkpoint<2> saved = with_fields(forest);
    EXPECT_EQ(greatest_depth(saved.mesh), steps);
    write_checkpoint(folder / "c.h5", saved);
    EXPECT_EQ(checksum(read_checkpoint(folder / "c.h5", planted).mesh), checksum(saved.mesh));
  }
}

class MeshCheckpointRefusal : public testing::Test {
 protected:
  std::string message(const Forest<2>& start) {
    return error_of([&] { return read_checkpoint(path, start); });
  }

  void write(const detail::Tables& tables, int format) {
    detail::OutputFile file(comm, path);
    write_hdf5(comm, file, tables, detail::seal_bytes);
    seal(comm, file, format);
    file.commit();
  }

  const Communicator comm;
  const ScratchFolder folder{comm};
  const std::filesystem::path path = folder / "run.h5";
  const Forest<2> planted{comm, CoarseMesh(box(2, 2))};
  const Checkpoint<2> checkpoint = with_fields(grown(planted, 3));
};

TEST_F(MeshCheckpointRefusal, AnyCutOrFlippedBit) {
  write_checkpoint(path, checkpoint);
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string whole = contents.str();
  const auto message_for = [&](const std::string& bytes) {
    MPI_Barrier(comm.handle());
    comm.together([&] {
      if (comm.rank() == 0) std::ofstream(path, std::ios::binary) << bytes;
    });
    return message(planted);
  };
  std::mt19937 random(1);
  for (std::size_t k = 0; k < 160; ++k) {
    const std::size_t at = k < 80 ? k : k == 80 ? whole.size() - 1 : random() % whole.size();
    std::string flipped = whole;
    flipped[at] = static_cast<char>(flipped[at] ^ 1 << random() % 8);
    EXPECT_THAT(message_for(flipped), AllOf(HasSubstr("run.h5: "), HasSubstr("damaged"))) << at;
    EXPECT_THAT(message_for(whole.substr(0, at)),
                AllOf(HasSubstr("run.h5: "), HasSubstr("cut off")));
  }
  EXPECT_EQ(message_for(whole), "no error");
}

TEST_F(MeshCheckpointRefusal, AnotherMeshRuleOrFormat) {
  write_checkpoint(path, checkpoint);
  EXPECT_THAT(message({comm, CoarseMesh(box(2, 2, 1))}), HasSubstr("another mesh"));
  MeshInput retagged = box(2, 2);
  for (int& tag : retagged.facet_tags) tag = 3 - tag;
  EXPECT_THAT(message({comm, CoarseMesh(retagged)}), HasSubstr("another mesh"));
  EXPECT_THAT(message({comm, *planted.coarse(), Refinement::red_green}),
              HasSubstr("--refinement newest-vertex"));
  write(detail::tables_of(checkpoint), detail::checkpoint_format + 1);
  EXPECT_THAT(message(planted), HasSubstr("use the version that wrote it"));
}

TEST_F(MeshCheckpointRefusal, WrongTablesUnderAGoodSeal) {
  detail::Tables tables = detail::tables_of(checkpoint);
  detail::StoredTable& depths = tables["forest/depths"];
  if (depths.mine.first == 0 && depths.mine.count > 0) ++depths.bytes[0];
  write(tables, detail::checkpoint_format);
  EXPECT_THAT(message(planted), HasSubstr("/forest/depths does not match its checksum"));
  complete_shapes(comm, tables);
  write(tables, detail::checkpoint_format);
  EXPECT_THAT(message(planted), HasSubstr("no conforming mesh"));
}

}  // namespace
}  // namespace coppice::test
