#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/adapt/graft.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/forest/key_directory.hpp>
#include <coppice/mesh/io/detail/checkpoint/layout.hpp>
#include <coppice/mesh/io/detail/formats.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* saving_label = "coppice::mesh::pack_checkpoint";

// For values that every rank has.
template <class T>
StoredTable shared_table(const Communicator& comm, const T* values, std::size_t rows,
                         int columns = 1) {
  const TableShape shape{number_of<T>, 0, columns};
  const auto count = static_cast<GlobalIndex>(rows);
  const Stretch mine = rows * shape.row_bytes() > small_table_bytes
                           ? Stretch::evenly(comm, count)
                           : Stretch{0, comm.rank() == 0 ? count : 0};
  const char* const bytes = reinterpret_cast<const char*>(values) + mine.first * shape.row_bytes();
  return {shape, mine, {bytes, bytes + mine.count * shape.row_bytes()}};
}

StoredTable text_table(const Communicator& comm, std::string_view text) {
  return shared_table(comm, text.data(), text.size());
}

template <class T>
StoredTable own_table(const Array<T>& values, Stretch mine, int columns = 1) {
  StoredTable table{{number_of<T>, 0, columns}, mine, {}};
  table.bytes.resize(mine.count * table.shape.row_bytes());
  copy_to_host(table.bytes.data(), values.data(), table.bytes.size());
  return table;
}

std::string describe_tags(const CoarseMesh& coarse) {
  std::string text;
  for (const std::vector<int>& tags : coarse.regions) {
    text += fmt::format("region {}\n", fmt::join(tags, " "));
  }
  for (const FacetClass& facets : coarse.facet_classes) {
    text += fmt::format("{} {}\n", facets.on_boundary ? "boundary" : "inner",
                        fmt::join(facets.tags, " "));
  }
  for (const auto& [tag, name] : coarse.region_names) {
    text += fmt::format("region_name {} {}\n", tag, name);
  }
  for (const auto& [tag, name] : coarse.boundary_names) {
    text += fmt::format("boundary_name {} {}\n", tag, name);
  }
  return text;
}

template <int D>
bool owns_stretches(const Forest<D>& forest) {
  const Array<Index> leaves = forest.ownership().owned_leaves();
  const Index count = length(leaves);
  return !forest.comm().any(count > 0 && read(leaves, count - 1) - read(leaves, 0) >= count);
}

// The same on a forest in which each rank owns one stretch of the leaves.
template <int D>
Checkpoint<D> in_stretches(const Checkpoint<D>& given) {
  const Forest<D>& forest = given.mesh.forest;
  if (owns_stretches(forest)) return given;
  Fields fields;
  for (const NamedValues& field : given.vertices) {
    for (const auto& values : split_components(field.values, field.components)) {
      fields.vertices.push_back(given.mesh.to_forest(values));
    }
  }
  for (const NamedValues& field : given.cells) {
    fields.cells.push_back(field.values);
    fields.cell_components.push_back(field.components);
  }
  const Array<Key> keys = LeafKeys::of(forest.trees(), forest.ownership().owned_leaves()).keys;
  Checkpoint<D> moved = given;
  moved.mesh = make_leaf_mesh(migrate(forest, KeyDirectory::of(forest).homes(keys), fields));
  for (Array<double>& values : fields.vertices) values = moved.mesh.from_forest(values);
  auto next = fields.vertices.begin();
  for (NamedValues& field : moved.vertices) {
    field.values = join_components({next, next + field.components});
    next += field.components;
  }
  for (std::size_t k = 0; k < moved.cells.size(); ++k) moved.cells[k].values = fields.cells[k];
  return moved;
}

Stretch stretch_among(const Communicator& comm, const std::vector<int>& ranks_in_order,
                      Index count) {
  const std::vector<GlobalIndex> counts =
      comm.all_gather(std::vector<GlobalIndex>{count}, std::vector<int>(comm.size(), 1));
  Stretch mine{0, count};
  for (auto rank = ranks_in_order.begin(); count > 0 && *rank != comm.rank(); ++rank) {
    mine.first += counts[*rank];
  }
  return mine;
}

void add_leaves(const LeafKeys& leaves, Stretch mine, Tables& tables) {
  const Array<Key> keys = leaves.keys;
  const Index count = length(keys);
  tables["forest/roots"] =
      own_table(tabulate<Index>(
                    saving_label, count, KOKKOS_LAMBDA(Index i) { return keys(i).root; }),
                mine);
  tables["forest/depths"] =
      own_table(tabulate<std::uint8_t>(
                    saving_label, count, KOKKOS_LAMBDA(Index i) { return keys(i).depth; }),
                mine);
  tables["forest/paths"] = own_table(
      tabulate<std::uint64_t>(
          saving_label, 2 * count, KOKKOS_LAMBDA(Index i) { return keys(i / 2).path[i % 2]; }),
      mine, 2);
}

}  // namespace

Tables coarse_tables(const Communicator& comm, const CoarseMesh& coarse) {
  const std::size_t cells = coarse.cell_count();
  const int corners = coarse.dimension + 1;
  Tables tables = {
      {"coarse/points", shared_table(comm, coarse.points[0].data(), coarse.points.size(), 3)},
      {"coarse/cells", shared_table(comm, coarse.cells.data(), cells, corners)},
      {"coarse/regions", shared_table(comm, coarse.cell_region.data(), cells)},
      {"coarse/facets", shared_table(comm, coarse.cell_facet_classes.data(), cells, corners)},
      {"coarse/tags", text_table(comm, describe_tags(coarse))}};
  if (coarse.order == 1) return tables;
  const int row = node_count(coarse.dimension, coarse.order) * coarse.dimension;
  tables["coarse/cell_curves"] = shared_table(comm, coarse.cell_curves.data(), cells);
  tables["coarse/curves"] =
      shared_table(comm, coarse.curves.data(), coarse.curves.size() / row, row);
  return tables;
}

// A vertex belongs to the first cell around it, so stretches of cells own stretches of vertices.
template <int D>
Tables tables_of(const Checkpoint<D>& checkpoint) {
  check_values(checkpoint.mesh, {checkpoint.vertices, checkpoint.cells});
  const Checkpoint<D> ordered = in_stretches(checkpoint);
  const Forest<D>& forest = ordered.mesh.forest;
  const Communicator& comm = forest.comm();
  const std::vector<int> order = KeyDirectory::of(forest).ranks_in_order();
  const Stretch cells = stretch_among(comm, order, forest.owned_cells());
  const Stretch vertices = stretch_among(comm, order, ordered.mesh.cells.owned_vertices);

  Tables tables = coarse_tables(comm, *forest.coarse());
  const LeafKeys leaves = LeafKeys::of(forest.trees(), forest.ownership().owned_leaves());
  add_leaves(leaves, cells, tables);
  if (forest.refinement() == Refinement::red_green) {
    tables["forest/templates"] = own_table(leaves.states, cells);
  }
  if (checkpoint.has_own_mesh) {
    tables["forest/origin"] = text_table(comm, "remeshed");
    std::vector<Index> rows;
    for (const auto& [ends, kind] : forest.coarse()->tagged.entities)
      rows.insert(rows.end(), {ends[0], ends[1], kind});
    if (!rows.empty())
      tables["coarse/entities"] = shared_table(comm, rows.data(), rows.size() / 3, 3);
  }
  tables["forest/rule"] =
      text_table(comm, refinement_names[static_cast<std::size_t>(forest.refinement())]);
  for (const NamedValues& field : ordered.vertices) {
    tables["vertices/" + field.name] = own_table(field.values, vertices, field.components);
  }
  for (const NamedValues& field : ordered.cells) {
    tables["cells/" + field.name] = own_table(field.values, cells, field.components);
  }
  for (const auto& [name, values] : ordered.records.numbers) {
    tables["numbers/" + name] = shared_table(comm, values.data(), values.size());
  }
  for (const auto& [name, text] : ordered.records.texts) {
    tables["texts/" + name] = text_table(comm, text);
  }
  complete_shapes(comm, tables);
  return tables;
}

template Tables tables_of(const Checkpoint<2>&);
template Tables tables_of(const Checkpoint<3>&);

}  // namespace coppice::detail
