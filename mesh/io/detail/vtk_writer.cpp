// VTK's XML unstructured grids, with the arrays appended as raw bytes.
#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/mesh/io/detail/file_elements.hpp>
#include <coppice/mesh/io/detail/file_points.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* vtk_label = "coppice::mesh::pack_vtk";

struct Column {
  const char* section;
  std::string attributes;
  std::size_t bytes;                        // On this rank.
  std::function<void(OutputFile&)> append;  // Packs it, so that only one is in memory at a time.
};

// What one rank puts into a file.
struct Piece {
  Array<Index> points;
  Array<GlobalIndex> numbers;  // The number in the file of every point of an owned cell.
  GlobalIndex cells_before;
};

template <class T, class Value>
Column column(const char* section, const char* type, std::string_view name, Index count,
              const Value& value, int components = 1) {
  std::string attributes = fmt::format(R"(type="{}" Name="{}")", type, escaped(name));
  if (components > 1) attributes += fmt::format(R"( NumberOfComponents="{}")", components);
  return {section, attributes, sizeof(T) * count,
          [=](OutputFile& file) { file.append(tabulate<T>(vtk_label, count, value)); }};
}

// The tags that the cell data 'region' does not hold; see vtk_groups_name.
template <int D>
Array<Tuple<GlobalIndex, 3>> group_rows(const LeafMesh<D>& mesh, const CellPoints<D>& points,
                                        int dimension, GlobalIndex cells_before) {
  const Array<FileElement> elements = file_elements(mesh, dimension);
  const Array<int> region_tags = first_region_tags(*mesh.forest.metadata());
  return build_rows<Tuple<GlobalIndex, 3>>(
             vtk_label, length(elements),
             KOKKOS_LAMBDA(Index i, Emitter<Tuple<GlobalIndex, 3>> & emit) {
               const FileElement element = elements(i);
               if (dimension == D && element.tag == region_tags(points.cells.region(element.cell)))
                 return;
               const Tuple<int, D + 1> order = points.oriented(element.cell);
               GlobalIndex corners = 0;
               for (int k = 0; k <= D; ++k) corners |= (element.corners >> order[k] & 1U) << k;
               emit({{cells_before + element.cell, corners, element.tag}});
             })
      .entries;
}

// The groups are field data, so that viewers show no cells for them.
template <int D>
std::vector<Column> group_columns(const LeafMesh<D>& mesh, const FilePoints<D>& points,
                                  GlobalIndex cells_before) {
  const Communicator& comm = mesh.comm();
  const auto of_first_rank = [&](std::vector<GlobalIndex> values) {
    values.resize(comm.rank() == 0 ? values.size() : 0);
    return std::string(reinterpret_cast<const char*>(values.data()),
                       sizeof(GlobalIndex) * values.size());
  };
  const auto attributes = [](std::string_view name, GlobalIndex rows, int components) {
    return fmt::format(R"(type="Int64" Name="{}" NumberOfTuples="{}" NumberOfComponents="{}")",
                       escaped(name), rows, components);
  };
  std::vector<Column> columns;
  std::vector<Array<Tuple<GlobalIndex, 3>>> rows;
  GlobalIndex count = comm.rank() == 0 ? 1 : 0;
  for (int dimension = 0; dimension <= D; ++dimension) {
    count += length(rows.emplace_back(group_rows(mesh, points.of_cells, dimension, cells_before)));
    for (const auto& [tag, name] : group_names(*mesh.forest.metadata(), dimension)) {
      const std::string bytes = of_first_rank({tag, dimension});
      columns.push_back({"FieldData", attributes(name, 2, 1), bytes.size(),
                         [=](OutputFile& file) { file.append(bytes); }});
    }
  }
  const std::string last = of_first_rank({mesh.forest.global_cells(), points.global_count, 0});
  columns.push_back({"FieldData", attributes(vtk_groups_name, comm.sum(count), 3),
                     3 * sizeof(GlobalIndex) * count, [=](OutputFile& file) {
                       for (const auto& some : rows) file.append(some);
                       file.append(last);
                     }});
  return columns;
}

template <int D>
std::vector<Column> columns_of(const LeafMesh<D>& mesh, const OutputData& data,
                               const FilePoints<D>& points, const Piece& piece) {
  const CellPoints<D> of_cells = points.of_cells;
  const Array<Point<D>> positions = points.positions;
  const Array<int> listed = to_device(vtk_label, listed_nodes(FileFormat::vtk, D, points.order));
  const Index size = length(listed);
  const std::uint8_t type = points.order == 1 ? (D == 2 ? 5 : 10) : (D == 2 ? 69 : 71);
  const Cells<D> cells = mesh.cells;
  const Index count = cells.owned_cells;
  const Array<int> parts = parts_of(mesh, data);
  const Array<int> region_tags = first_region_tags(*mesh.forest.metadata());

  std::vector<Column> columns = {
      column<Point<3>>(
          "Points", "Float64", "Points", length(piece.points),
          KOKKOS_LAMBDA(Index i) { return in_space(positions(piece.points(i))); }, 3),
      Column{"Cells", R"(type="Int64" Name="connectivity")", sizeof(GlobalIndex) * size * count,
             [=](OutputFile& file) { file.append(connectivity(of_cells, listed, piece.numbers)); }},
      column<GlobalIndex>(
          "Cells", "Int64", "offsets", count,
          KOKKOS_LAMBDA(Index cell) { return (piece.cells_before + cell + 1) * size; }),
      column<std::uint8_t>(
          "Cells", "UInt8", "types", count, KOKKOS_LAMBDA(Index) { return type; })};
  for (const NamedValues& field : points.fields) {
    const Padded values(field);
    const int n = values.components;
    columns.push_back(column<double>(
        "PointData", "Float64", field.name, length(piece.points) * n,
        KOKKOS_LAMBDA(Index i) { return values(piece.points(i / n), i % n); }, n));
  }
  columns.push_back(column<int>(
      "CellData", "Int32", "region", count,
      KOKKOS_LAMBDA(Index cell) { return region_tags(cells.region(cell)); }));
  columns.push_back(column<int>(
      "CellData", "Int32", "part", count, KOKKOS_LAMBDA(Index cell) { return parts(cell); }));
  columns.push_back(column<int>(
      "CellData", "Int32", "level", count,
      KOKKOS_LAMBDA(Index cell) { return cells.depth(cell); }));
  for (const NamedValues& field : data.cells) {
    const Padded values(field);
    const int n = values.components;
    columns.push_back(column<double>(
        "CellData", "Float64", field.name, count * n,
        KOKKOS_LAMBDA(Index i) { return values(i / n, i % n); }, n));
  }
  return columns;
}

std::string opening(std::string_view type, std::string_view attributes = "") {
  const char* order = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian";
  return fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"{0}\" version=\"1.0\" "
      "byte_order=\"{1}\" header_type=\"UInt64\">\n<{0}{2}>\n",
      type, order, attributes);
}

// The XML elements of the columns, section by section. `prefix` is "P" in a parallel file.
std::string describe(const std::vector<Column>& columns, std::string_view prefix) {
  std::string xml;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    const std::string_view section = columns[c].section;
    if (section == "Cells" && !prefix.empty()) continue;
    if (c == 0 || section != columns[c - 1].section)
      xml += fmt::format("<{}{}>\n", prefix, section);
    xml += fmt::format("<{}DataArray {}/>\n", prefix, columns[c].attributes);
    if (c + 1 == columns.size() || section != columns[c + 1].section) {
      xml += fmt::format("</{}{}>\n", prefix, section);
    }
  }
  return xml;
}

// One file from the columns of all ranks of `comm`. Those of the field data stand last.
void write_grid(const Communicator& comm, const std::filesystem::path& path,
                std::vector<Column> columns, GlobalIndex points, GlobalIndex cells) {
  std::vector<std::uint64_t> sizes(columns.size());
  for (std::size_t c = 0; c < columns.size(); ++c) sizes[c] = columns[c].bytes;
  comm.reduce(sizes, MPI_SUM);
  std::uint64_t offset = 0;
  for (std::size_t c = 0; c < columns.size(); ++c) {
    columns[c].attributes += fmt::format(R"( format="appended" offset="{}")", offset);
    offset += sizeof(std::uint64_t) + sizes[c];
  }
  const auto fields = std::find_if(columns.begin(), columns.end(), [](const Column& one) {
    return std::string_view(one.section) == "FieldData";
  });
  OutputFile file(comm, path);
  file.append_once(
      fmt::format("{}{}<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n{}</Piece>\n"
                  "</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_",
                  opening("UnstructuredGrid"), describe({fields, columns.end()}, ""), points, cells,
                  describe({columns.begin(), fields}, "")));
  for (std::size_t c = 0; c < columns.size(); ++c) {
    file.append_once({reinterpret_cast<const char*>(&sizes[c]), sizeof sizes[c]});
    columns[c].append(file);
  }
  file.append_once("\n</AppendedData>\n</VTKFile>\n");
  file.commit();
}

}  // namespace

std::filesystem::path piece_path(const std::filesystem::path& path, int rank) {
  return path.parent_path() / fmt::format("{}_{}.vtu", path.stem().string(), rank);
}

template <int D>
void write_vtu(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data) {
  const auto points = FilePoints<D>::of(mesh, data);
  const Piece piece{count_up_to(vtk_label, points.owned), points.numbers,
                    mesh.comm().sum_before(mesh.cells.owned_cells)};
  std::vector<Column> columns = columns_of(mesh, data, points, piece);
  for (Column& one : group_columns(mesh, points, piece.cells_before))
    columns.push_back(std::move(one));
  write_grid(mesh.comm(), path, std::move(columns), points.global_count,
             mesh.forest.global_cells());
}

template <int D>
void write_pvtu(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                const OutputData& data) {
  const Cells<D> cells = mesh.cells;
  const auto points = FilePoints<D>::of(mesh, data);
  const Array<Index> used = points.used();
  const auto numbers = allocate<GlobalIndex>(vtk_label, points.positions.extent(0));
  for_each(
      vtk_label, length(used), KOKKOS_LAMBDA(Index i) { numbers(used(i)) = i; });
  const std::vector<Column> columns = columns_of(mesh, data, points, {used, numbers, 0});

  const Communicator& comm = mesh.comm();
  const std::filesystem::path piece = piece_path(path, comm.rank());
  OutputFile index(comm, path);
  comm.together([&] {
    if (cells.owned_cells == 0) return;
    write_grid(Communicator(MPI_COMM_SELF), piece, columns, length(used), cells.owned_cells);
  });
  index.append_once(opening("PUnstructuredGrid", R"( GhostLevel="0")") + describe(columns, "P"));
  index.append(cells.owned_cells == 0
                   ? ""
                   : fmt::format("<Piece Source=\"{}\"/>\n", escaped(piece.filename().string())));
  index.append_once("</PUnstructuredGrid>\n</VTKFile>\n");
  index.commit();
}

template void write_vtu(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_vtu(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);
template void write_pvtu(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_pvtu(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice::detail
