#include <coppice/mesh/io/detail/file_elements.hpp>

#include <coppice/mesh/forest/tagged_entities.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* elements_label = "coppice::mesh::file_elements";

// The tags of each class.
struct TagLists {
  Ragged<int> tags;

  static TagLists of(const std::vector<std::vector<int>>& lists) {
    std::vector<Index> offsets = {0};
    std::vector<int> all;
    for (const std::vector<int>& list : lists) {
      all.insert(all.end(), list.begin(), list.end());
      offsets.push_back(static_cast<Index>(all.size()));
    }
    return {{to_device(elements_label, offsets), to_device(elements_label, all)}};
  }

  KOKKOS_INLINE_FUNCTION void list(Index cell, unsigned corners, Index kind,
                                   Emitter<FileElement>& emit) const {
    for (Index t = tags.begin(kind); t < tags.end(kind); ++t)
      emit({cell, corners, tags.entries(t), kind + 1});
  }
};

template <int D>
Ragged<FileElement> cell_elements(const LeafMesh<D>& mesh) {
  std::vector<std::vector<int>> lists = mesh.forest.metadata()->regions;
  std::replace(lists.begin(), lists.end(), std::vector<int>{}, std::vector<int>{0});
  const TagLists tags = TagLists::of(lists);
  const Cells<D> cells = mesh.cells;
  return build_rows<FileElement>(
      elements_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell, Emitter<FileElement> & emit) {
        tags.list(cell, (2U << D) - 1, cells.region(cell), emit);
      });
}

template <int D>
Ragged<FileElement> facet_elements(const LeafMesh<D>& mesh) {
  std::vector<std::vector<int>> lists;
  for (const FacetClass& facets : mesh.forest.metadata()->facet_classes)
    lists.push_back(facets.tags);
  const TagLists tags = TagLists::of(lists);
  const Cells<D> cells = mesh.cells;
  const Array<Index> order = mesh.forest.ownership().cell_to_leaf;
  return build_rows<FileElement>(
      elements_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell, Emitter<FileElement> & emit) {
        for (int facet = 0; facet <= D; ++facet) {
          const Index kind = cells.facet_class(cell, facet);
          const Index other = cells.neighbours(cell)[facet];
          if (kind == none || (other != none && order(other) < order(cell))) continue;
          tags.list(cell, ((2U << D) - 1) & ~(1U << facet), kind, emit);
        }
      });
}

template <int D>
Ragged<FileElement> entity_elements(const LeafMesh<D>& mesh, int dimension) {
  std::vector<std::vector<int>> lists;
  for (const TaggedEntities::Class& kind : mesh.forest.metadata()->tagged.classes)
    lists.push_back(kind.dimension == dimension ? kind.tags : std::vector<int>());
  const TagLists tags = TagLists::of(lists);
  const Array<TaggedIncidence> entities = owned_tagged_entities(mesh);
  return build_rows<FileElement>(
      elements_label, length(entities), KOKKOS_LAMBDA(Index i, Emitter<FileElement> & emit) {
        const TaggedIncidence entity = entities(i);
        tags.list(entity.cell, 1U << entity.corner | 1U << entity.other, entity.kind, emit);
      });
}

}  // namespace

template <int D>
Array<FileElement> file_elements(const LeafMesh<D>& mesh, int dimension) {
  return (dimension == D       ? cell_elements(mesh)
          : dimension == D - 1 ? facet_elements(mesh)
                               : entity_elements(mesh, dimension))
      .entries;
}

template Array<FileElement> file_elements(const LeafMesh<2>&, int);
template Array<FileElement> file_elements(const LeafMesh<3>&, int);

template <int D>
Array<GlobalIndex> connectivity(const CellPoints<D>& points, const Array<int>& listed,
                                const Array<GlobalIndex>& numbers) {
  const std::size_t size = listed.extent(0);
  auto result = allocate<GlobalIndex>(elements_label, size * points.cells.owned_cells);
  for_each(
      elements_label, points.cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        const Tuple<int, D + 1> corners = points.oriented(cell);
        for (std::size_t i = 0; i < size; ++i) {
          result(cell * size + i) = numbers(points.at(cell, corners, listed(i)));
        }
      });
  return result;
}

template Array<GlobalIndex> connectivity(const CellPoints<2>&, const Array<int>&,
                                         const Array<GlobalIndex>&);
template Array<GlobalIndex> connectivity(const CellPoints<3>&, const Array<int>&,
                                         const Array<GlobalIndex>&);

Array<int> first_region_tags(const MeshMetadata& coarse) {
  std::vector<int> first_tags;
  for (const std::vector<int>& tags : coarse.regions)
    first_tags.push_back(tags.empty() ? 0 : tags.front());
  return to_device(elements_label, first_tags);
}

const std::map<int, std::string>& group_names(const MeshMetadata& mesh, int dimension) {
  return dimension == mesh.dimension       ? mesh.region_names
         : dimension == mesh.dimension - 1 ? mesh.boundary_names
                                           : mesh.tagged.names[dimension];
}

}  // namespace coppice::detail
