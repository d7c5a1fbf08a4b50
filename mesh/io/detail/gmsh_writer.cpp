// MSH 2.2 as text, the version that most programs read. Kernels print the lines.
#include <coppice/kernels/core/text.hpp>
#include <coppice/mesh/io/detail/file_points.hpp>
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/detail/node_orders.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* msh_label = "coppice::mesh::print_msh";

// An element of the file: a cell, or one of its facets, with one of its tags.
struct Element {
  Index cell;
  int facet;  // `none` for the cell itself.
  int tag;
  int entity;
};

Ragged<int> tags_to_device(const std::vector<std::vector<int>>& lists) {
  std::vector<Index> offsets = {0};
  std::vector<int> tags;
  for (const std::vector<int>& list : lists) {
    tags.insert(tags.end(), list.begin(), list.end());
    offsets.push_back(static_cast<Index>(tags.size()));
  }
  return {to_device(msh_label, offsets), to_device(msh_label, tags)};
}

template <int D>
Array<Element> facet_elements(const LeafMesh<D>& mesh) {
  std::vector<std::vector<int>> lists;
  for (const FacetClass& facets : mesh.forest.coarse()->facet_classes) lists.push_back(facets.tags);
  const Ragged<int> tags = tags_to_device(lists);
  const Cells<D> cells = mesh.cells;
  const Array<Index> order = mesh.forest.ownership().cell_to_leaf;
  return build_rows<Element>(
             msh_label, cells.owned_cells,
             KOKKOS_LAMBDA(Index cell, Emitter<Element> & emit) {
               for (int facet = 0; facet <= D; ++facet) {
                 const Index kind = cells.facet_class(cell, facet);
                 const Index other = cells.neighbours(cell)[facet];
                 if (kind == none || (other != none && order(other) < order(cell))) continue;
                 for (Index t = tags.begin(kind); t < tags.end(kind); ++t) {
                   emit({cell, facet, tags.entries(t), kind + 1});
                 }
               }
             })
      .entries;
}

template <int D>
Array<Element> cell_elements(const LeafMesh<D>& mesh) {
  std::vector<std::vector<int>> lists = mesh.forest.coarse()->regions;
  std::replace(lists.begin(), lists.end(), std::vector<int>{}, std::vector<int>{0});
  const Ragged<int> tags = tags_to_device(lists);
  const Cells<D> cells = mesh.cells;
  return build_rows<Element>(
             msh_label, cells.owned_cells,
             KOKKOS_LAMBDA(Index cell, Emitter<Element> & emit) {
               const Index region = cells.region(cell);
               for (Index t = tags.begin(region); t < tags.end(region); ++t) {
                 emit({cell, none, tags.entries(t), region + 1});
               }
             })
      .entries;
}

KOKKOS_INLINE_FUNCTION void print_field(Emitter<char>& emit, GlobalIndex value) {
  emit(' ');
  print_integer(emit, value);
}

// Elements are numbered from first + 1. Boundary facets face outwards.
template <int D>
void append_elements(OutputFile& file, const FilePoints<D>& points, int dimension,
                     const Array<Element>& elements, GlobalIndex first) {
  const CellPoints<D> of_cells = points.of_cells;
  const Array<GlobalIndex> numbers = points.numbers;
  const Array<int> listed =
      to_device(msh_label, listed_nodes(FileFormat::gmsh, dimension, points.order));
  const int type = gmsh_type(dimension, points.order);
  append_lines(
      file, length(elements), KOKKOS_LAMBDA(Index i, Emitter<char> & emit) {
        const Element element = elements(i);
        Tuple<int, D + 1> corners = of_cells.oriented(element.cell);
        if (element.facet != none) {  // The nodes of a cell's last facet are its first.
          int left_out = 0;
          while (corners[left_out] != element.facet) ++left_out;
          for (int k = left_out; k <= D; ++k) corners[k] = k < D ? corners[k + 1] : element.facet;
          const int start = corners[0];
          corners[0] = corners[left_out % 2];
          corners[left_out % 2] = start;
        }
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

std::string physical_names(const CoarseMesh& coarse) {
  const std::size_t count = coarse.boundary_names.size() + coarse.region_names.size();
  if (count == 0) return {};
  std::string text = fmt::format("$PhysicalNames\n{}\n", count);
  for (const auto& [tag, name] : coarse.boundary_names) {
    text += fmt::format("{} {} {}\n", coarse.dimension - 1, tag, in_quotes(name));
  }
  for (const auto& [tag, name] : coarse.region_names) {
    text += fmt::format("{} {} {}\n", coarse.dimension, tag, in_quotes(name));
  }
  return text + "$EndPhysicalNames\n";
}

}  // namespace

template <int D>
void write_msh(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data) {
  const Communicator& comm = mesh.comm();
  const auto points = FilePoints<D>::of(mesh, data);
  const Array<Point<D>> positions = points.positions;
  const Array<GlobalIndex> numbers = points.numbers;
  const Array<Element> facets = facet_elements(mesh);
  const Array<Element> solids = cell_elements(mesh);
  const auto facet_count = comm.sum<GlobalIndex>(length(facets));
  const GlobalIndex elements = facet_count + comm.sum<GlobalIndex>(length(solids));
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
                               physical_names(*mesh.forest.coarse()), points.global_count));
  append_lines(
      file, points.owned, KOKKOS_LAMBDA(Index v, Emitter<char> & emit) {
        print_integer(emit, numbers(v) + 1);
        for (int d = 0; d < 3; ++d) {
          emit(' ');
          print_real(emit, in_space(positions(v))[d]);
        }
      });

  file.append_once(fmt::format("$EndNodes\n$Elements\n{}\n", elements));
  append_elements(file, points, D - 1, facets, comm.sum_before(length(facets)));
  append_elements(file, points, D, solids, facet_count + comm.sum_before(length(solids)));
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
