#include "support/same_mesh.hpp"

#include <coppice/mesh/element/lattice.hpp>

namespace coppice::test {
namespace {

template <class Item, class Fields>
auto fields_of_each(const std::vector<Item>& items, const Fields& fields) {
  std::vector<decltype(fields(items[0]))> rows;
  rows.reserve(items.size());
  for (const Item& item : items) rows.push_back(fields(item));
  return rows;
}

void expect_same_moments(const std::map<Index, MeshBody::Moments>& found,
                         const std::map<Index, MeshBody::Moments>& wanted) {
  ASSERT_EQ(found.size(), wanted.size());
  for (const auto& [kind, moments] : wanted) {
    const double scale = moments[0][0] + moments[1][1] + moments[2][2] + moments[3][3];
    for (int i = 0; i < 16; ++i)
      EXPECT_NEAR(found.at(kind)[i / 4][i % 4], moments[i / 4][i % 4], 1e-12 * scale);
  }
}

}  // namespace

void expect_same_mesh(const CoarseMesh& mesh, const CoarseMesh& wanted) {
  const auto lists = [](const CoarseMesh& m) {
    return std::tie(m.points, m.cells, m.cell_region, m.cell_facet_classes, m.cell_piece,
                    m.cell_block, m.cell_curves, m.curves);
  };
  EXPECT_TRUE(lists(mesh) == lists(wanted));
  const auto facts = [](const CoarseMesh& m) {
    return std::tie(m.dimension, m.order, m.global_cells, m.global_vertices, m.curved_cells,
                    m.lowest, m.highest, m.first_point, m.last_point, m.regions, m.facet_places,
                    m.tagged.places, m.tagged.names, m.region_names, m.boundary_names, m.notices,
                    m.unused_groups);
  };
  EXPECT_EQ(facts(mesh), facts(wanted));
  const auto tables = [](const CoarseMesh& m) {
    return std::tuple(
        fields_of_each(m.facet_classes,
                       [](const auto& x) { return std::tuple(x.tags, x.on_boundary); }),
        fields_of_each(m.tagged.classes,
                       [](const auto& x) { return std::tuple(x.tags, x.dimension); }),
        fields_of_each(m.tagged.entities, [](const auto& x) { return std::tuple(x.ends, x.kind); }),
        fields_of_each(m.warnings, [](const auto& x) { return x.kind + x.text; }),
        fields_of_each(m.bodies, [](const auto& x) { return x.inner_point; }),
        fields_of_each(m.pieces,
                       [](const auto& x) {
                         return std::tuple(x.inner_point, x.vertex, x.facet_classes,
                                           x.entity_classes);
                       }),
        fields_of_each(m.blocks, [](const auto& x) {
          return std::tuple(x.region, x.cell, x.place, x.piece, x.facet_classes, x.neighbours,
                            x.entity_classes);
        }));
  };
  ASSERT_EQ(tables(mesh), tables(wanted));
  for (std::size_t k = 0; k < wanted.bodies.size(); ++k) {
    expect_same_moments(mesh.bodies[k].facet_moments, wanted.bodies[k].facet_moments);
    expect_same_moments(mesh.bodies[k].entity_moments, wanted.bodies[k].entity_moments);
  }
}

Slice random_slice(const MeshInput& whole, int seed) {
  const Communicator comm;
  const int idle = comm.size() > 2 ? 1 : 0;
  Slice slice;
  MeshInput& own = slice.input;
  own.source = whole.source;
  own.dimension = whole.dimension;
  own.order = whole.order;
  if (comm.rank() == comm.size() - 1) {
    own.region_names = whole.region_names;
    own.boundary_names = whole.boundary_names;
    own.point_groups.names = whole.point_groups.names;
    own.curve_groups.names = whole.curve_groups.names;
  }
  std::map<Index, Index> point_of = {{none, none}};
  const auto copy = [&](const std::vector<Index>& from, std::size_t i, std::size_t width,
                        std::vector<Index>& to) {
    for (std::size_t k = i * width; k < (i + 1) * width; ++k) {
      const auto [entry, is_new] =
          point_of.try_emplace(from[k], static_cast<Index>(own.points.size()));
      to.push_back(entry->second);
      if (!is_new) continue;
      own.points.push_back(whole.points[from[k]]);
      slice.point_numbers.push_back(std::int64_t{from[k]} * 1'000'000'007 - 5);
    }
  };
  const auto is_own = [&](std::size_t i) {
    return static_cast<int>(detail::mix(i + 1000 * seed) % (comm.size() - idle)) + idle ==
           comm.rank();
  };
  const auto copy_own = [&](const std::vector<Index>& points, const std::vector<int>& tags,
                            std::size_t width, std::vector<Index>& own_points,
                            std::vector<int>& own_tags) {
    for (std::size_t i = 0; i < points.size() / width; ++i) {
      if (!is_own(i)) continue;
      copy(points, i, width, own_points);
      if (!tags.empty()) own_tags.push_back(tags[i]);
    }
  };
  copy_own(whole.cells, whole.cell_tags, whole.dimension + 1, own.cells, own.cell_tags);
  std::vector<int> no_tags;
  copy_own(whole.nodes, {}, node_count(whole.dimension, whole.order), own.nodes, no_tags);
  copy_own(whole.facets, whole.facet_tags, whole.dimension, own.facets, own.facet_tags);
  copy_own(whole.point_groups.vertices, whole.point_groups.tags, 1, own.point_groups.vertices,
           own.point_groups.tags);
  copy_own(whole.curve_groups.vertices, whole.curve_groups.tags, 2, own.curve_groups.vertices,
           own.curve_groups.tags);
  return slice;
}

}  // namespace coppice::test
