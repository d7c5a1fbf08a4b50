#include <coppice/mesh.hpp>
#include <coppice/mesh/forest/vertex_hierarchy.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>
#include <coppice/partition.hpp>
#include <coppice/partition/balance/remesh.hpp>

#include "support/errors.hpp"
#include "support/same_mesh.hpp"
#include "support/scratch_folder.hpp"

namespace coppice::test {
namespace {

template <class Dimension>
using MeshDistributed = InDimension<Dimension>;
TYPED_TEST_SUITE(MeshDistributed, Dimensions);

// A second copy of the mesh with points of its own, so far along x.
MeshInput with_copy(MeshInput input, double shift) {
  const MeshInput first = input;
  const auto count = static_cast<Index>(first.points.size());
  for (const Position& p : first.points) input.points.push_back({p[0] + shift, p[1], p[2]});
  for (const Index point : first.cells) input.cells.push_back(point + count);
  for (const int tag : first.cell_tags) input.cell_tags.push_back(tag + 2);
  return input;
}

// It has cells in two regions, a point group, a facet and a group that lie on no cell, and names.
MeshInput with_every_kind_of_tag(int dimension) {
  MeshInput input = box(dimension, dimension == 2 ? 9 : 4, 3);
  const std::vector<Index> first(input.cells.begin(), input.cells.begin() + dimension + 1);
  input.cells.insert(input.cells.end(), first.rbegin(), first.rend());
  input.cell_tags.push_back(7);
  const auto loose = static_cast<Index>(input.points.size());
  input.points.push_back({5, 5, 0});
  for (const Index last : {loose, first[0]}) {
    input.facets.insert(input.facets.end(), first.begin() + 2, first.end());
    input.facets.push_back(last);
    input.facet_tags.push_back(9);
  }
  input.point_groups = {{first[0], loose, loose - 1}, {1, 2, 1}, {{1, "pins"}, {2, "lost"}}};
  if (dimension == 3) input.curve_groups = {{first[0], first[1]}, {4}, {{4, "edge"}}};
  input.region_names = {{7, "twice"}};
  return input;
}

// Its cells differ so much in size that longest-edge splits some far more often than others.
MeshInput graded_box(int dimension) {
  MeshInput input = box(dimension, dimension == 2 ? 8 : 4, 2);
  for (Position& p : input.points) p[0] = std::pow(9.0, p[0]) / 2;
  return input;
}

TYPED_TEST(MeshDistributed, SlicesMakeTheSameMeshAsTheWholeInput) {
  constexpr int D = TypeParam::value;
  MeshInput touching = with_copy(box(D, 3), 1);
  touching.facets.clear();
  touching.facet_tags.clear();
  int seed = 0;
  for (const MeshInput& input :
       {box(D, 1), with_every_kind_of_tag(D), bulging_box(D, 3, 3), touching,
        with_copy(box(D, 3), 1), with_copy(box(D, 3), 0.4), with_copy(box(D, 2), 3)}) {
    SCOPED_TRACE(++seed);
    expect_same_mesh(random_slice(input, seed).mesh().gather(), CoarseMesh(input));
  }
  EXPECT_EQ(random_slice(touching).mesh().metadata().warnings.at(0).kind, "contact");
}

TYPED_TEST(MeshDistributed, BadSlicesAreRefusedOnEveryRank) {
  constexpr int D = TypeParam::value;
  const MeshInput good = box(D, 4);
  const Index inner = D == 2 ? 12 : 62;
  MeshInput folded = good;
  folded.points[inner][0] += 0.6;
  MeshInput flat = good;
  flat.points[inner] = flat.points[inner + 1];
  MeshInput crowded = good;
  crowded.points.push_back({0.51, 0.52, D == 2 ? 0 : 0.53});
  crowded.cells.insert(crowded.cells.end(), good.cells.begin(), good.cells.begin() + D + 1);
  crowded.cells.end()[-2] = static_cast<Index>(good.points.size());
  crowded.cell_tags.push_back(1);
  for (const MeshInput& input : {folded, flat, crowded}) {
    const std::string whole = error_of([&] { return CoarseMesh(input); });
    EXPECT_THAT(whole, HasSubstr(" at ("));
    EXPECT_EQ(error_of([&] { return random_slice(input).mesh(); }), whole);
  }

  const Communicator comm;
  const auto refusal = [&](const auto& damage) {
    Slice slice = random_slice(good);
    if (comm.rank() == comm.size() - 1) damage(slice);
    return error_of([&] { return slice.mesh(); });
  };
  EXPECT_THAT(refusal([](Slice& s) { s.point_numbers.pop_back(); }), HasSubstr("point numbers"));
  EXPECT_THAT(refusal([](Slice& s) { s.point_numbers[0] = s.point_numbers[1]; }),
              HasSubstr("exactly the same coordinates"));
  EXPECT_THAT(refusal([](Slice& s) { s.input.cells[0] = 1000; }),
              HasSubstr("there is no point 1000"));
  if (comm.size() == 1) return;
  EXPECT_THAT(refusal([](Slice& s) {
                s = {{"mesh", 5 - D, {}, {}, {}, {}, {}, {}, {}}, {}};
              }),
              HasSubstr("differ in the dimension"));
}

// It depends on the forest, its fields and its levels of multigrid, and not on who holds what.
template <int D>
std::vector<std::uint64_t> signature_of(const Forest<D>& forest, const Fields& fields) {
  const LeafMesh<D> mesh = make_leaf_mesh(forest);
  const detail::VertexHierarchy hierarchy = detail::make_vertex_hierarchy(mesh);
  const auto generations = detail::converted<double>("test", hierarchy.generations);
  const auto from_owners = extended("test", generations, generations.extent(0));
  hierarchy.halo.update(from_owners);
  EXPECT_EQ(to_host(from_owners), to_host(generations));
  const auto parts = reftree(forest, filled("test", forest.owned_cells(), 1.0), 7);
  return {checksum(mesh), checksum(mesh, slice(generations, 0, mesh.cells.points.extent(0))),
          checksum(mesh, mesh.from_forest(fields.vertices[0])),
          cell_checksum(mesh, fields.cells[0]),
          cell_checksum(mesh, detail::converted<double>("test", parts))};
}

InputFields values_on(const MeshInput& input) {
  InputFields values{{{}}, {{}}};
  for (const Position& p : input.points) values.points[0].push_back(p[0] * p[1]);
  for (std::size_t at = 0; at < input.cells.size(); at += input.dimension + 1)
    values.cells[0].push_back(input.points[input.cells[at]][1]);
  return values;
}

TYPED_TEST(MeshDistributed, AForestWithOnlyItsOwnRootsChangesAsAWholeOneDoes) {
  constexpr int D = TypeParam::value;
  const Communicator comm;
  const ScratchFolder folder(comm);
  for (const MeshInput& input : {graded_box(D), bulging_box(D, 2, 2)}) {
    const Slice own = random_slice(input);
    const DistributedMesh mesh = own.mesh();
    for_each_rule([&](Refinement rule) {
      const std::array<Forest<D>, 2> planted = {Forest<D>(comm, CoarseMesh(input), rule),
                                                Forest<D>(mesh, rule)};
      std::array<Forest<D>, 2> forests = planted;
      std::array<Fields, 2> fields = {
          fields_from(forests[0], input, values_on(input)),
          fields_from_slices(forests[1], own.input, values_on(own.input))};
      const auto change = [&](const auto& step) {
        for (int k = 0; k < 2; ++k) forests[k] = step(forests[k], fields[k]);
        EXPECT_EQ(signature_of(forests[1], fields[1]), signature_of(forests[0], fields[0]));
      };
      for (int seed = 0; seed < (D == 2 ? 4 : 2); ++seed) {
        change([&](const Forest<D>& f, Fields& values) {
          return refine(f, random_marks(f, seed, 9), values);
        });
        change([&](const Forest<D>& f, Fields& values) {
          const auto weights =
              on_cells<double>(f, [&](const Position& p) { return seed % 2 + p[1] * p[1]; });
          return migrate(f, reftree(f, weights, comm.size()), values);
        });
      }
      change([&](const Forest<D>& f, Fields& values) { return scattered(f, 1, values); });
      change([&](const Forest<D>& f, Fields& values) {
        return coarsen(f, random_marks(f, 7, 1), values);
      });

      // Each reads what the other has saved.
      for (int k = 0; k < 2; ++k) {
        const LeafMesh<D> saved = make_leaf_mesh(forests[k]);
        write_checkpoint<D>(folder / "run.h5", {saved,
                                                {{"v", saved.from_forest(fields[k].vertices[0])}},
                                                {{"c", fields[k].cells[0]}},
                                                {}});
        const Checkpoint<D> found = read_checkpoint(folder / "run.h5", planted[1 - k]);
        EXPECT_EQ(
            signature_of(found.mesh.forest, {{found.cells[0].values},
                                             {found.mesh.to_forest(found.vertices[0].values)}}),
            signature_of(forests[k], fields[k]));
      }
      const Forest<D> whole = with_all_roots(forests[1]);
      EXPECT_EQ(checksum(make_leaf_mesh(whole)), checksum(make_leaf_mesh(forests[0])));
      EXPECT_NEAR(measure(make_leaf_mesh(whole.alone())), measure(make_leaf_mesh(whole)), 1e-2);
    });
  }
}

TEST(MeshDistributedInPlane, ARankHoldsLittleMoreThanItsShare) {
  const Communicator comm;
  const Forest<2> even(random_slice(box(2, 64, 1)).mesh());
  EXPECT_LE(std::abs(even.owned_cells() - 8192.0 / comm.size()), 1);
  const Forest<2> turned =
      migrate(even, filled("test", even.owned_cells(), (comm.rank() + 1) % comm.size()));
  for (const Forest<2>& forest : {even, turned}) EXPECT_LT(forest.shadow_cells(), 600);
  EXPECT_THAT(error_of([&] { return even.coarse(); }), HasSubstr("use its metadata()"));
  if (comm.size() == 1) return;
  EXPECT_THAT(error_of([&] { return even.alone(); }), HasSubstr("with_all_roots"));
  EXPECT_THAT(error_of([&] { return with_all_roots(even, 1e5); }),
              HasSubstr("needs all 8192 input cells on every rank"));
  const Forest<2> last = migrate(even, filled("test", even.owned_cells(), comm.size() - 1));
  EXPECT_EQ(last.vertex_count(), comm.rank() == comm.size() - 1 ? 65 * 65 : 0);
}

TYPED_TEST(MeshDistributed, RemeshingGathersOnlyForAForestThatHasACoarseMesh) {
  constexpr int D = TypeParam::value;
  const MeshInput input = box(D, 3, 1);
  const auto remeshed = [&](const Forest<D>& forest) {
    Fields nothing;
    Timers timers;
    return remesh(forest, {D == 2 ? 0.1 : 0.25}, nothing, timers);
  };
  const Forest<D> whole = remeshed({Communicator(), CoarseMesh(input)});
  const Forest<D> shared = remeshed(Forest<D>(random_slice(input).mesh()));
  EXPECT_EQ(whole.coarse()->cell_count(), whole.global_cells());
  EXPECT_EQ(shared.holds_all_roots(), shared.comm().size() == 1);
  EXPECT_EQ(checksum(make_leaf_mesh(shared)), checksum(make_leaf_mesh(whole)));
}

TEST(MeshDistributedFiles, PublicOnesReadAsTheyDoWhole) {
  const char* folder = std::getenv("COPPICE_TEST_MESHES");
  if (folder == nullptr) GTEST_SKIP() << "COPPICE_TEST_MESHES is not set";
  const Communicator comm;
  const std::set<std::filesystem::path> paths(std::filesystem::directory_iterator(folder), {});
  int checked = 0;
  for (const std::filesystem::path& path : paths) {
    SCOPED_TRACE(path.string());
    std::optional<CoarseMesh> whole;
    const std::string refusal = error_of([&] { return whole = read_mesh(comm, path); });
    const auto read_it = [&] { return read_distributed_mesh(comm, path, 0).gather(); };
    if (!whole) {
      EXPECT_NE(error_of(read_it), "no error") << refusal;
      continue;
    }
    const CoarseMesh mesh = read_it();
    expect_same_mesh(mesh, *whole);
    EXPECT_EQ(mesh.cell_listing, whole->cell_listing);
    ++checked;
  }
  EXPECT_GT(checked, 10);
}

}  // namespace
}  // namespace coppice::test
