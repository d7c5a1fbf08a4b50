#include <coppice/kernels/comm/slices.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/adapt/graft.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/element/entities.hpp>
#include <coppice/mesh/forest/key_directory.hpp>
#include <coppice/mesh/forest/root_exchange.hpp>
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

std::string describe_tags(const MeshMetadata& coarse) {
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
  const Trees<D> trees = forest.trees();
  const auto is_broken = KOKKOS_LAMBDA(Index) {
    return !trees.are_consecutive(leaves(0), leaves(count - 1), count - 1);
  };
  return !forest.comm().any(find_first(saving_label, min(count, 1), is_broken) != none);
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

// The rows of a table of the coarse mesh, from whichever ranks hold them.
class CoarseRows {
 public:
  CoarseRows(const Communicator& comm, Index total, const Array<Index>& numbers)
      : slices_(comm, total, total > most_unshared ? comm.size() : 1, numbers) {}

  template <class T>
  [[nodiscard]] Array<T> collect(const Array<T>& values, int columns) const {
    return slices_.collect(values, columns);
  }

  template <class T>
  [[nodiscard]] StoredTable table(const Array<T>& values, int columns = 1) const {
    return own_table(collect(values, columns), stretch(), columns);
  }

  [[nodiscard]] Stretch stretch() const { return {slices_.first(), slices_.count()}; }

 private:
  static constexpr Index most_unshared = small_table_bytes / sizeof(Point<3>);

  EvenSlices slices_;
};

template <int D>
StoredTable point_table(const Forest<D>& forest, const Array<Index>& corners) {
  const Array<Vertex<D>> vertices = forest.trees().vertices;
  const Array<CoarseVertex> numbers = forest.root_data().vertices;
  const CoarseRows rows(forest.comm(), forest.metadata()->global_vertices,
                        tabulate<Index>(
                            saving_label, length(corners),
                            KOKKOS_LAMBDA(Index i) { return numbers(corners(i)).number; }));
  return rows.table(
      tabulate<double>(
          saving_label, 3 * length(corners),
          KOKKOS_LAMBDA(Index i) { return in_space(vertices(corners(i / 3)).point)[i % 3]; }),
      3);
}

template <int D>
void add_curves(const Communicator& comm, const Curves<D>& curves, const Array<Index>& roots,
                const CoarseRows& rows, Tables& tables) {
  const int width = node_count(D, curves.degree) * D;
  check_local_count(GlobalIndex{length(roots)} * width, "coordinates of curved cells");
  const Array<Index> given = rows.collect(gather(saving_label, curves.rows, roots), 1);
  const Array<double> offsets =
      rows.collect(tabulate<double>(
                       saving_label, length(roots) * width,
                       KOKKOS_LAMBDA(Index i) {
                         const Point<D>* const row = curves.of(roots(i / width));
                         return row == nullptr ? 0 : row[i % width / D][i % D];
                       }),
                   width);
  const Array<Index> curved = select(
      saving_label, length(given), KOKKOS_LAMBDA(Index i) { return given(i) != none; });
  const auto first = static_cast<Index>(comm.sum_before(length(curved)));
  const auto numbers = filled(saving_label, length(given), none);
  for_each(
      saving_label, length(curved), KOKKOS_LAMBDA(Index i) { numbers(curved(i)) = first + i; });
  tables["coarse/cell_curves"] = own_table(numbers, rows.stretch());
  tables["coarse/curves"] = own_table(gather(saving_label, offsets, widened(curved, width)),
                                      {first, length(curved)}, width);
}

}  // namespace

template <int D>
Tables coarse_tables(const Forest<D>& forest) {
  const Communicator& comm = forest.comm();
  const Array<Root<D>> all = forest.trees().roots;
  const RootData<D> data = forest.root_data();
  const Array<Index> roots = leading_roots(forest);
  const Index count = length(roots);
  const CoarseRows rows(
      comm, forest.metadata()->global_cells,
      tabulate<Index>(
          saving_label, count, KOKKOS_LAMBDA(Index i) { return all(roots(i)).number; }));
  const auto corners = allocate<Index>(saving_label, roots.extent(0) * (D + 1));
  const auto regions = tabulate<Index>(
      saving_label, count, KOKKOS_LAMBDA(Index i) {
        const Simplex<D> sorted =
            CornerOrder::by(all(roots(i)).corners).sorted(all(roots(i)).corners);
        for (int k = 0; k <= D; ++k) corners(i * (D + 1) + k) = data.vertices(sorted[k]).number;
        return data.tags.cells(roots(i)).region;
      });
  Tables tables;
  tables["coarse/points"] = point_table(forest, corners_of_roots(forest.trees(), roots));
  tables["coarse/cells"] = rows.table(corners, D + 1);
  tables["coarse/regions"] = rows.table(regions);
  tables["coarse/facets"] =
      rows.table(gather(saving_label, data.tags.facet_classes, widened(roots, D + 1)), D + 1);
  tables["coarse/tags"] = text_table(comm, describe_tags(*forest.metadata()));
  if (forest.metadata()->order > 1) add_curves(comm, data.curves, roots, rows, tables);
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

  Tables tables = coarse_tables(forest);
  const LeafKeys leaves = LeafKeys::of(forest.trees(), forest.ownership().owned_leaves());
  add_leaves(leaves, cells, tables);
  if (forest.refinement() == Refinement::red_green) {
    tables["forest/templates"] = own_table(leaves.states, cells);
  }
  if (checkpoint.has_own_mesh) {
    tables["forest/origin"] = text_table(comm, "remeshed");
    std::vector<Index> rows;
    for (const auto& [ends, kind] : forest.metadata()->tagged.entities)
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

template Tables coarse_tables(const Forest<2>&);
template Tables coarse_tables(const Forest<3>&);
template Tables tables_of(const Checkpoint<2>&);
template Tables tables_of(const Checkpoint<3>&);

}  // namespace coppice::detail
