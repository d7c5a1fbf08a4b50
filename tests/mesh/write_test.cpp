// VTK files and pictures are checked by other programs, in drivers/output_test.py.
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/mesh/io/write.hpp>

#include <sys/resource.h>

#include <csignal>

#include "support/errors.hpp"
#include "support/meshes.hpp"
#include "support/scratch_folder.hpp"

namespace coppice::test {
namespace {

namespace fs = std::filesystem;

template <class Dimension>
class MeshWrite : public testing::Test {
 protected:
  Communicator comm;
  ScratchFolder folder{comm};
};
TYPED_TEST_SUITE(MeshWrite, Dimensions);

TYPED_TEST(MeshWrite, GmshAndVtkFilesReadBackExactly) {
  constexpr int D = TypeParam::value;
  MeshInput input = box(D, 4, 3);
  input.region_names = {{1, "near"}, {2, "far side"}};
  // A cell in two groups, and a tagged inner facet.
  const std::vector<int> cell(input.cells.begin(), input.cells.begin() + D + 1);
  input.cells.insert(input.cells.end(), cell.begin(), cell.end());
  input.cell_tags.push_back(9);
  input.facets.insert(input.facets.end(), cell.begin() + 1, cell.end());
  input.facet_tags.push_back(8);
  const Forest<D> coarse(this->comm, CoarseMesh(input));
  const auto mesh = make_leaf_mesh(scattered(refine(coarse, random_marks(coarse, 1, 2)), 2));

  for (const char* name : {"m.MSH", "m.vtu", "m.xdmf"}) {
    write_mesh(this->folder / name, mesh);
    const CoarseMesh again = read_mesh(this->comm, this->folder / name);
    EXPECT_EQ(checksum(make_leaf_mesh(Forest<D>(this->comm, again))), checksum(mesh));
    EXPECT_EQ(again.region_names, input.region_names);
    EXPECT_EQ(again.regions.size(), 3);
  }
}

TYPED_TEST(MeshWrite, APictureRefusesADisplacementThatIsNoVectorField) {
  constexpr int D = TypeParam::value;
  const auto mesh = make_leaf_mesh(Forest<D>(this->comm, CoarseMesh(box(D, 1))));
  OutputData data{{{"u", filled("test", mesh.cells.vertex_count(), 1.0)}}, {}};
  write_mesh(this->folder / "m.png", mesh, data);
  data.displacement = "u";
  EXPECT_THAT(error_of([&] { write_mesh(this->folder / "m.png", mesh, data); }),
              testing::HasSubstr("the displacement 'u' is no vertex field"));
}

TYPED_TEST(MeshWrite, AFailedWriteLeavesTheOldFile) {
  constexpr int D = TypeParam::value;
  const fs::path path = this->folder / "m.vtu";
  write_mesh(path, make_leaf_mesh(Forest<D>(this->comm, CoarseMesh(box(D, 1)))));
  const std::string before = detail::read_file(this->comm, path, "file");
  const auto mesh = make_leaf_mesh(Forest<D>(this->comm, unstructured(D)));

  // A limit on the size of files stands in for a full disk.
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{4000, usual.rlim_max};
  std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string message = error_of([&] { write_mesh(path, mesh); });
  setrlimit(RLIMIT_FSIZE, &usual);

  EXPECT_THAT(message, HasSubstr("m.vtu: cannot write"));
  EXPECT_EQ(detail::read_file(this->comm, path, "file"), before);
  EXPECT_EQ(std::distance(fs::directory_iterator(path.parent_path()), fs::directory_iterator()), 1);
}

TEST(MeshWriteStripes, AnyLengthsOnAnyRanksComeOutInOrder) {
  const Communicator comm;
  const ScratchFolder folder(comm);
  const std::int64_t usual = std::exchange(detail::stripe_bytes, 16);
  for (int seed = 0; seed < 12; ++seed) {
    detail::OutputFile file(comm, folder / "bytes");
    std::string wanted;
    for (int turn = 0; turn < 9; ++turn) {
      std::string own;
      for (int rank = 0; rank < comm.size(); ++rank) {
        const std::uint64_t drawn = detail::mix(1000 * seed + 100 * turn + rank);
        const std::size_t start = wanted.size();
        for (auto left = std::array<std::uint64_t, 4>{0, 16, drawn % 7, drawn % 61}[drawn >> 62U];
             left > 0; --left)
          wanted += static_cast<char>('a' + detail::mix(wanted.size()) % 26);
        if (rank == comm.rank()) own = wanted.substr(start);
      }
      file.append(own);
      if (turn == seed) file.flush_to_disk();
    }
    file.commit();
    EXPECT_EQ(detail::read_file(comm, folder / "bytes", "file"), wanted);
  }
  detail::stripe_bytes = usual;
}

}  // namespace
}  // namespace coppice::test
