// MSH 2.2 as text, the version that most programs read. Kernels print the lines.
#include <coppice/kernels/core/text.hpp>
#include <coppice/mesh/io/detail/file_elements.hpp>
#include <coppice/mesh/io/detail/file_points.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* msh_label = "coppice::mesh::print_msh";

KOKKOS_INLINE_FUNCTION void print_field(Emitter<char>& emit, GlobalIndex value) {
  emit(' ');
  print_integer(emit, value);
}

// Elements are numbered from first + 1.
template <int D>
void append_elements(OutputFile& file, const FilePoints<D>& points, int dimension,
                     const Array<FileElement>& elements, GlobalIndex first) {
  const CellPoints<D> of_cells = points.of_cells;
  const Array<GlobalIndex> numbers = points.numbers;
  const Array<int> listed = to_device(
      msh_label,
      dimension == 0 ? std::vector{0} : listed_nodes(FileFormat::gmsh, dimension, points.order));
  const int type = dimension == 0 ? 15 : gmsh_type(dimension, points.order);
  append_lines(
      file, length(elements), KOKKOS_LAMBDA(Index i, Emitter<char> & emit) {
        const FileElement element = elements(i);
        const Tuple<int, D + 1> corners = element.ordered_corners(of_cells);
        print_integer(emit, first + i + 1);
        print_field(emit, type);
        print_field(emit, 2);
        print_field(emit, element.tag);
        print_field(emit, element.entity);
        for (Index k = 0; k < length(listed); ++k) {
          print_field(emit, numbers(of_cells.at(element.cell, corners, listed(k))) + 1);
        }
      });
}

std::string physical_names(const MeshMetadata& coarse) {
  std::size_t count = 0;
  std::string lines;
  for (int dimension = 0; dimension <= coarse.dimension; ++dimension) {
    for (const auto& [tag, name] : group_names(coarse, dimension)) {
      lines += fmt::format("{} {} {}\n", dimension, tag, in_quotes(name));
      ++count;
    }
  }
  return count == 0 ? "" : fmt::format("$PhysicalNames\n{}\n{}$EndPhysicalNames\n", count, lines);
}

}  // namespace

template <int D>
void write_msh(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data) {
  const Communicator& comm = mesh.comm();
  const auto points = FilePoints<D>::of(mesh, data);
  const Array<Point<D>> positions = points.positions;
  const Array<GlobalIndex> numbers = points.numbers;
  std::vector<Array<FileElement>> by_dimension;
  std::vector<GlobalIndex> firsts = {0};
  for (int dimension = 0; dimension <= D; ++dimension) {
    by_dimension.push_back(file_elements(mesh, dimension));
    firsts.push_back(firsts.back() + comm.sum<GlobalIndex>(length(by_dimension.back())));
  }
  const GlobalIndex elements = firsts.back();
  const auto is_wide = [](const NamedValues& field) { return field.components > 9; };
  if (max(elements, points.global_count) > INT32_MAX ||
      std::any_of(points.fields.begin(), points.fields.end(), is_wide)) {
    throw Error(
        fmt::format("{}: MSH 2.2 holds at most {} elements, and 9 values at a node; write a .vtu",
                    path.string(), INT32_MAX),
        Error::Kind::limit);
  }
  OutputFile file(comm, path);
  file.append_once(fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{}$Nodes\n{}\n",
                               physical_names(*mesh.forest.metadata()), points.global_count));
  append_lines(
      file, points.owned, KOKKOS_LAMBDA(Index v, Emitter<char> & emit) {
        print_integer(emit, numbers(v) + 1);
        for (int d = 0; d < 3; ++d) {
          emit(' ');
          print_real(emit, in_space(positions(v))[d]);
        }
      });

  file.append_once(fmt::format("$EndNodes\n$Elements\n{}\n", elements));
  for (int dimension = 0; dimension <= D; ++dimension) {
    const Array<FileElement>& own = by_dimension[dimension];
    append_elements(file, points, dimension, own, firsts[dimension] + comm.sum_before(length(own)));
  }
  file.append_once("$EndElements\n");

  for (const NamedValues& field : points.fields) {
    Padded values(field);
    if (values.components > 3) values.components = 9;  // The format has 1, 3 or 9.
    file.append_once(fmt::format("$NodeData\n1\n{}\n1\n0\n3\n0\n{}\n{}\n", in_quotes(field.name),
                                 values.components, points.global_count));
    append_lines(
        file, points.owned, KOKKOS_LAMBDA(Index v, Emitter<char> & emit) {
          print_integer(emit, numbers(v) + 1);
          for (int c = 0; c < values.components; ++c) {
            emit(' ');
            print_real(emit, values(v, c));
          }
        });
    file.append_once("$EndNodeData\n");
  }
  file.commit();
}

template void write_msh(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_msh(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice::detail
