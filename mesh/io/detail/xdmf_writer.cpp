// XDMF 3, with its arrays in an HDF5 file. Groups are further grids, as DOLFINx has them.
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/io/detail/checkpoint/hdf5.hpp>
#include <coppice/mesh/io/detail/file_elements.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* xdmf_label = "coppice::mesh::pack_xdmf";

// Keeps each array for the HDF5 file, and returns the XML that names it. Every call is collective.
class XdmfArrays {
 public:
  XdmfArrays(Communicator comm, const std::filesystem::path& file)
      : comm_(std::move(comm)), file_(escaped(file.filename().string())) {}

  template <class T>
  std::string item(const std::string& path, const Array<T>& values, int columns) {
    const auto rows = static_cast<GlobalIndex>(values.extent(0) / columns);
    tables_[path] = own_table(values, {comm_.sum_before(rows), rows}, columns);
    const char* const type = std::is_floating_point_v<T> ? "Float"
                             : sizeof(T) == 8            ? "UInt"
                                                         : "Int";
    return fmt::format(
        R"(<DataItem Dimensions="{}{}" NumberType="{}" Precision="{}" Format="HDF">{}:/{}</DataItem>)",
        comm_.sum(rows), columns > 1 ? fmt::format(" {}", columns) : "", type, sizeof(T), file_,
        path);
  }

  // `centre` is "Node" or "Cell".
  template <class T>
  std::string attribute(std::string_view name, const char* centre, const Array<T>& values,
                        int components = 1) {
    const char* const type = components == 1 ? "Scalar" : components == 3 ? "Vector" : "Matrix";
    return fmt::format("<Attribute Name=\"{}\" AttributeType=\"{}\" Center=\"{}\">{}</Attribute>\n",
                       escaped(name), type, centre,
                       item(fmt::format("values/{}", attributes_++), values, components));
  }

  void write(OutputFile& file) {
    complete_shapes(comm_, tables_);
    write_hdf5(comm_, file, tables_, 0);
  }

 private:
  Communicator comm_;
  std::string file_;
  Tables tables_;
  int attributes_ = 0;
};

Array<double> padded_rows(const Padded& values, Index count) {
  const int n = values.components;
  check_local_count(GlobalIndex{count} * n, "values of a field");
  return tabulate<double>(
      xdmf_label, count * n, KOKKOS_LAMBDA(Index i) { return values(i / n, i % n); });
}

std::string topology(XdmfArrays& arrays, const std::string& grid, int dimension, int order,
                     const Array<GlobalIndex>& nodes, GlobalIndex count) {
  constexpr const char* types[2][4] = {{"Polyvertex", "Polyline", "Triangle", "Tetrahedron"},
                                       {"Polyvertex", "Edge_3", "Triangle_6", "Tetrahedron_10"}};
  const int size = dimension == 0 ? 1 : node_count(dimension, order);
  return fmt::format(
      "<Topology TopologyType=\"{}\" NumberOfElements=\"{}\" "
      "NodesPerElement=\"{}\">{}</Topology>\n",
      types[order - 1][dimension], count, size, arrays.item(grid + "/topology", nodes, size));
}

template <int D>
std::string main_grid(XdmfArrays& arrays, const LeafMesh<D>& mesh, const OutputData& data,
                      const FilePoints<D>& points) {
  const Cells<D> cells = mesh.cells;
  const Array<int> listed = to_device(xdmf_label, listed_nodes(FileFormat::vtk, D, points.order));
  std::string xml =
      topology(arrays, "mesh", D, points.order,
               connectivity(points.of_cells, listed, points.numbers), mesh.forest.global_cells());
  for (const NamedValues& field : points.fields) {
    const Padded values(field);
    xml +=
        arrays.attribute(field.name, "Node", padded_rows(values, points.owned), values.components);
  }
  const Array<int> tags = first_region_tags(*mesh.forest.metadata());
  xml += arrays.attribute("region", "Cell",
                          tabulate<int>(
                              xdmf_label, cells.owned_cells,
                              KOKKOS_LAMBDA(Index cell) { return tags(cells.region(cell)); }));
  xml += arrays.attribute("part", "Cell", parts_of(mesh, data));
  xml += arrays.attribute(
      "level", "Cell",
      tabulate<int>(
          xdmf_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) { return cells.depth(cell); }));
  for (const NamedValues& field : data.cells) {
    const Padded values(field);
    xml += arrays.attribute(field.name, "Cell", padded_rows(values, cells.owned_cells),
                            values.components);
  }
  return xml;
}

// Empty if there are no tags besides those of the cell data 'region'.
template <int D>
std::string tag_grid(XdmfArrays& arrays, const std::string& name, const LeafMesh<D>& mesh,
                     const FilePoints<D>& points, int dimension) {
  const CellPoints<D> of_cells = points.of_cells;
  const Array<int> region_tags = first_region_tags(*mesh.forest.metadata());
  const Array<FileElement> elements = filter(
      xdmf_label, file_elements(mesh, dimension), KOKKOS_LAMBDA(const FileElement& element) {
        return dimension < D || element.tag != region_tags(of_cells.cells.region(element.cell));
      });
  const auto count = mesh.comm().template sum<GlobalIndex>(length(elements));
  if (count == 0) return "";
  const Array<int> listed = to_device(
      xdmf_label,
      dimension == 0 ? std::vector{0} : listed_nodes(FileFormat::vtk, dimension, points.order));
  const Array<GlobalIndex> numbers = points.numbers;
  const std::size_t size = listed.extent(0);
  const auto nodes = allocate<GlobalIndex>(xdmf_label, size * length(elements));
  const auto tags = tabulate<int>(
      xdmf_label, length(elements), KOKKOS_LAMBDA(Index i) {
        const Tuple<int, D + 1> corners = elements(i).ordered_corners(of_cells);
        for (std::size_t k = 0; k < size; ++k)
          nodes(i * size + k) = numbers(of_cells.at(elements(i).cell, corners, listed(k)));
        return elements(i).tag;
      });
  const std::string xml = topology(arrays, name, dimension, points.order, nodes, count);
  return xml + arrays.attribute(name, "Cell", tags);
}

// The format has no cells of a higher order than 2.
template <int D>
FilePoints<D> points_up_to_order_2(LeafMesh<D> mesh, OutputData data) {
  if (mesh.cells.curves.degree > 2)
    mesh.cells.curves = with_degrees(mesh.cells.curves, CellDegrees::all(2));
  for (NamedValues& field : data.nodes)
    field.values =
        with_degree<D>({data.degree, field.components, field.values}, min(data.degree, 2)).values;
  data.degree = min(data.degree, 2);
  return FilePoints<D>::of(mesh, data);
}

}  // namespace

template <int D>
void write_xdmf(const std::filesystem::path& path, const LeafMesh<D>& mesh,
                const OutputData& data) {
  const Communicator& comm = mesh.comm();
  const FilePoints<D> points = points_up_to_order_2(mesh, data);
  const Array<Point<D>> positions = points.positions;
  XdmfArrays arrays(comm, xdmf_arrays_path(path));
  const std::string geometry =
      fmt::format("<Geometry GeometryType=\"{}\">{}</Geometry>\n", D == 2 ? "XY" : "XYZ",
                  arrays.item("mesh/geometry",
                              tabulate<double>(
                                  xdmf_label, D * points.owned,
                                  KOKKOS_LAMBDA(Index i) { return positions(i / D)[i % D]; }),
                              D));
  const auto grid = [&](std::string_view name, const std::string& contents) {
    return contents.empty() ? ""
                            : fmt::format("<Grid Name=\"{}\" GridType=\"Uniform\">\n{}{}</Grid>\n",
                                          name, geometry, contents);
  };
  const std::string contents = main_grid(arrays, mesh, data, points);
  std::string tag_grids;
  for (int dimension = D; dimension >= 0; --dimension) {
    const char* const name = dimension == D       ? xdmf_further_regions
                             : dimension == D - 1 ? "facet_tags"
                             : dimension == 1     ? "curve_tags"
                                                  : "point_tags";
    tag_grids += grid(name, tag_grid(arrays, name, mesh, points, dimension));
  }
  std::string names;
  for (int dimension = 0; dimension <= D; ++dimension) {
    for (const auto& [tag, name] : group_names(*mesh.forest.metadata(), dimension))
      names += fmt::format("<Information Name=\"{}\" Value=\"{} {} {}\"/>\n", xdmf_group_name,
                           dimension, tag, escaped(name));
  }

  OutputFile file(comm, path);
  OutputFile heavy(comm, xdmf_arrays_path(path));
  arrays.write(heavy);
  file.append_once(fmt::format(
      "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n{}{}{}</Domain>\n</Xdmf>\n",
      grid("mesh", contents), tag_grids, names));
  file.flush_to_disk();
  heavy.commit();
  file.commit();
}

template void write_xdmf(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_xdmf(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice::detail
