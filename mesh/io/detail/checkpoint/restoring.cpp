#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/adapt/regrow.hpp>
#include <coppice/mesh/forest/limits.hpp>
#include <coppice/mesh/input/coarse_like.hpp>
#include <coppice/mesh/io/detail/checkpoint/layout.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* restoring_label = "coppice::mesh::unpack_checkpoint";

// Tables, checked against what they should be. Every call is collective.
struct Reader {
  const Archive& archive;
  const Communicator& comm;

  [[noreturn]] void refuse(const std::string& name, std::string_view trouble) const {
    refuse_damaged(archive.source, fmt::format("/{} {}", excerpt(name), trouble));
  }

  [[nodiscard]] const TableShape& shape(const std::string& name) const {
    const auto found = archive.shapes.find(name);
    if (found == archive.shapes.end()) refuse(name, "is missing");
    return found->second;
  }

  // The ranks' stretches make up the table.
  template <class T>
  [[nodiscard]] std::vector<T> read(const std::string& name, Stretch stretch, GlobalIndex rows,
                                    GlobalIndex columns) const {
    const TableShape& found = shape(name);
    if (found.number != number_of<T> || found.rows != rows || found.columns != columns) {
      refuse(name, "has the wrong size or type");
    }
    std::vector<T> values(stretch.count * columns);
    char* const bytes = reinterpret_cast<char*>(values.data());
    comm.together([&] { archive.read(name, stretch, bytes); });
    const std::uint64_t mine = checksum_of(found, stretch, bytes);
    if (comm.sum(mine) != found.checksum) {
      refuse(name, "does not match its checksum");
    }
    return values;
  }

  template <class T>
  [[nodiscard]] std::vector<T> whole(const std::string& name) const {
    const GlobalIndex rows = shape(name).rows;
    return comm.all_gather(read<T>(name, {0, comm.rank() == 0 ? rows : 0}, rows, 1));
  }

  [[nodiscard]] std::string text(const std::string& name) const {
    const std::vector<char> letters = whole<char>(name);
    return {letters.begin(), letters.end()};
  }

  [[nodiscard]] bool has_curves() const { return archive.shapes.count("coarse/curves") > 0; }

  // The names of the tables in a group, without the group's.
  [[nodiscard]] std::vector<std::string> names_in(const std::string& group) const {
    std::vector<std::string> names;
    for (const auto& entry : archive.shapes) {
      if (entry.first.rfind(group, 0) == 0) names.push_back(entry.first.substr(group.size()));
    }
    return names;
  }
};

// Each rank reads a slice of the cells and one of the points, and fetches the points that it uses.
DistributedMesh read_coarse(const Reader& in, const MeshMetadata& model) {
  const auto slice_of = [&](const char* name, auto kind, GlobalIndex rows, GlobalIndex columns) {
    return in.read<decltype(kind)>(name, Stretch::evenly(in.comm, rows), rows, columns);
  };
  const GlobalIndex count = in.shape("coarse/cells").rows;
  const std::vector<double> coordinates =
      slice_of("coarse/points", 0.0, in.shape("coarse/points").rows, 3);
  std::vector<Index> vertices = slice_of("coarse/cells", Index{}, count, model.dimension + 1);
  TaggedCells cells{{},
                    {},
                    {},
                    slice_of("coarse/regions", Index{}, count, 1),
                    slice_of("coarse/facets", Index{}, count, model.dimension + 1)};
  const std::size_t corners = vertices.size();
  const std::vector<Index> entities =
      in.archive.shapes.count("coarse/entities") > 0
          ? slice_of("coarse/entities", Index{}, in.shape("coarse/entities").rows, 3)
          : std::vector<Index>();
  for (std::size_t at = 0; at < entities.size(); at += 3)
    vertices.insert(vertices.end(), {entities[at], entities[at + 1]});
  try {
    const auto owned = static_cast<Index>(coordinates.size() / 3);
    const LocalIndices local = local_indices(
        in.comm, owned,
        converted<GlobalIndex>(restoring_label, to_device(restoring_label, vertices)));
    const Index all = owned + length(local.ghosts);
    const auto points =
        extended(restoring_label, to_device(restoring_label, coordinates), std::size_t{3} * all);
    local.halo.widened(3).update(points);
    cells.points.resize(all);
    copy_to_host(cells.points.data(), points.data(), points.extent(0) * sizeof(double));
    cells.point_numbers = to_host(global_numbers(local.halo, owned, all));
    cells.corners = to_host(local.indices);
    for (std::size_t at = 0; at < entities.size(); at += 3) {
      const Index* const ends = &cells.corners[corners + at / 3 * 2];
      cells.entities.push_back({{ends[0], ends[1]}, entities[at + 2]});
    }
    cells.corners.resize(corners);
    return {in.comm, coarse_like(HostRanks(in.comm), model, std::move(cells))};
  } catch (const Error& error) {
    refuse_damaged(in.archive.source, error.what());
  }
}

// With `only_tags`, the cells may differ.
template <int D>
void check_coarse(const Reader& in, const Forest<D>& planted, bool only_tags = false) {
  const MeshMetadata& coarse = *planted.metadata();
  Tables wanted = coarse_tables(planted);
  complete_shapes(in.comm, wanted);
  for (const auto& [name, table] : wanted) {
    if (only_tags && name != "coarse/tags") continue;
    const bool lacks_curves =
        name == "coarse/tags" && !only_tags && coarse.order == 1 && in.has_curves();
    if (!lacks_curves && in.shape(name).checksum == table.shape.checksum) continue;
    throw Error(fmt::format(
        "{}: the checkpoint is for another mesh, of {} cells: {} differs in its {}; name the mesh "
        "that the run began on, or start without --restart",
        in.archive.source, in.shape("coarse/cells").rows, coarse.source,
        lacks_curves || name == "coarse/cell_curves" ? "curves" : name.substr(name.find('/') + 1)));
  }
  if (const std::string stored = in.text("forest/rule");
      stored != refinement_names[static_cast<std::size_t>(planted.refinement())]) {
    throw Error(
        fmt::format("{0}: the checkpoint's mesh was refined by {1}; give --refinement {1}, or "
                    "start without --restart",
                    in.archive.source, excerpt(stored)));
  }
}

LeafKeys read_leaves(const Reader& in, Stretch mine, GlobalIndex cells, bool has_templates) {
  const auto roots = to_device(restoring_label, in.read<Index>("forest/roots", mine, cells, 1));
  const auto depths =
      to_device(restoring_label, in.read<std::uint8_t>("forest/depths", mine, cells, 1));
  const auto paths =
      to_device(restoring_label, in.read<std::uint64_t>("forest/paths", mine, cells, 2));
  LeafKeys leaves{tabulate<Key>(
                      restoring_label, length(roots),
                      KOKKOS_LAMBDA(Index i) {
                        return Key{roots(i), depths(i), {{paths(2 * i), paths(2 * i + 1)}}};
                      }),
                  {}};
  if (has_templates) {
    leaves.states =
        to_device(restoring_label, in.read<std::uint8_t>("forest/templates", mine, cells, 1));
  }
  return leaves;
}

template <int D>
Forest<D> read_forest(const Reader& in, const Forest<D>& planted) {
  const GlobalIndex cells = in.shape("forest/roots").rows;
  if (cells / in.comm.size() > most_leaves) {
    throw Error(
        fmt::format("{}: the checkpoint has {} cells, and a rank takes at most {}; use more ranks",
                    in.archive.source, cells, most_leaves),
        Error::Kind::limit);
  }
  const LeafKeys leaves = read_leaves(in, Stretch::evenly(in.comm, cells), cells,
                                      planted.refinement() == Refinement::red_green);
  try {
    return regrow(planted, leaves);
  } catch (const Error& error) {
    refuse_damaged(in.archive.source, error.what());
  }
}

std::vector<NamedValues> read_fields(const Reader& in, const std::string& group, Index owned,
                                     GlobalIndex rows) {
  const Stretch mine{in.comm.sum_before(owned), owned};
  std::vector<NamedValues> fields;
  for (const std::string& name : in.names_in(group)) {
    const GlobalIndex columns = in.shape(group + name).columns;
    const auto values =
        to_device(restoring_label, in.read<double>(group + name, mine, rows, columns));
    const Index bad = find_first(
        restoring_label, owned, KOKKOS_LAMBDA(Index i) {
          bool is_bad = false;
          for (GlobalIndex c = 0; c < columns; ++c)
            is_bad = is_bad || !is_finite(values(i * columns + c));
          return is_bad;
        });
    if (in.comm.any(bad != none)) in.refuse(group + name, "has values that are not finite");
    fields.push_back({name, values, static_cast<int>(columns)});
  }
  return fields;
}

}  // namespace

template <int D>
Checkpoint<D> checkpoint_from(const Archive& archive, const Forest<D>& planted) {
  if (planted.global_cells() != planted.metadata()->global_cells) {
    throw Error(archive.source + ": the forest to read it into is refined; give a new one");
  }
  const Reader in{archive, planted.comm()};
  const bool has_own_mesh = archive.shapes.count("forest/origin") > 0;
  Forest<D> roots = planted;
  if (has_own_mesh) {
    check_coarse(in, planted, true);
    roots = forest_of<D>(read_coarse(in, *planted.metadata()), planted.refinement(),
                         planted.has_coarse_mesh());
  } else if (planted.metadata()->order > 1 && !in.has_curves()) {
    // Runs that wrote format 1 used only the corners of curved cells, and go on with those.
    roots = planted.straightened(
        archive.source +
        ": the checkpoint's run used only the corners of curved cells, and so does "
        "this one; to keep the curves, start without --restart");
  }
  check_coarse(in, roots);
  const LeafMesh<D> mesh = make_leaf_mesh(read_forest(in, roots));
  Checkpoint<D> result{
      mesh,
      read_fields(in, "vertices/", mesh.cells.owned_vertices, mesh.global_vertices),
      read_fields(in, "cells/", mesh.cells.owned_cells, mesh.forest.global_cells()),
      {},
      archive.source,
      has_own_mesh};
  for (NamedValues& field : result.vertices) {
    field.values =
        extended(restoring_label, field.values, mesh.cells.points.extent(0) * field.components);
    mesh.vertex_halo.widened(field.components).update(field.values);
  }
  for (const std::string& name : in.names_in("numbers/")) {
    result.records.numbers[name] = in.whole<double>("numbers/" + name);
  }
  for (const std::string& name : in.names_in("texts/")) {
    result.records.texts[name] = in.text("texts/" + name);
  }
  return result;
}

template Checkpoint<2> checkpoint_from(const Archive&, const Forest<2>&);
template Checkpoint<3> checkpoint_from(const Archive&, const Forest<3>&);

}  // namespace coppice::detail
