#include <coppice/mesh/forest/tagged_entities.hpp>

namespace coppice::detail {
namespace {

constexpr const char* tagged_label = "coppice::mesh::tagged_entities";

template <int D>
KOKKOS_INLINE_FUNCTION bool is_first_with(const Cells<D>& cells, Index v, Index entry, Index w) {
  for (Index i = cells.stars.begin(v); i < entry; ++i) {
    if (has_vertex<D>(cells.vertices(cells.stars.entries(i).cell()), w)) return false;
  }
  return true;
}

}  // namespace

template <int D>
EntityClasses<D>::EntityClasses(const LeafMesh<D>& mesh)
    : vertices_(mesh.forest.trees().vertices),
      to_forest_(mesh.vertex_to_forest),
      coarse_(mesh.forest.root_data().vertices) {
  std::vector<std::uint64_t> ends;
  std::vector<Index> classes;
  for (const TaggedEntities::Entity& entity : mesh.forest.metadata()->tagged.entities) {
    ends.push_back(pack_pair(entity.ends[0], entity.ends[1]));
    classes.push_back(entity.kind);
  }
  if (ends.empty()) return;
  ends_ = to_device(tagged_label, ends);
  classes_ = to_device(tagged_label, classes);
}

template <int D>
Ragged<TaggedIncidence> tagged_stars(const LeafMesh<D>& mesh) {
  const EntityClasses<D> classes(mesh);
  if (classes.empty()) return {};
  const Cells<D> cells = mesh.cells;
  return build_rows<TaggedIncidence>(
      tagged_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v, Emitter<TaggedIncidence> & emit) {
        if (!classes.may_touch(v)) return;
        for (Index i = cells.stars.begin(v); D == 3 && i < cells.stars.end(v); ++i) {
          const Incidence here = cells.stars.entries(i);
          for (int step = 1; step <= D; ++step) {
            const int other = next_corner<D>(here.corner(), step);
            const Index w = cells.vertices(here.cell())[other];
            const Index kind = classes.between(v, w);
            if (kind != none && is_first_with(cells, v, i, w))
              emit({here.cell(), here.corner(), other, kind});
          }
        }
        const Incidence first = cells.stars.entries(cells.stars.begin(v));
        if (const Index kind = classes.between(v, v); kind != none)
          emit({first.cell(), first.corner(), first.corner(), kind});
      });
}

template <int D>
Array<TaggedIncidence> owned_tagged_entities(const LeafMesh<D>& mesh) {
  const Index owned = mesh.cells.owned_cells;
  return filter(
      tagged_label, tagged_stars(mesh).entries,
      KOKKOS_LAMBDA(const TaggedIncidence& incidence) { return incidence.is_counted(owned); });
}

#define INSTANTIATE(D)                                               \
  template class EntityClasses<D>;                                   \
  template Ragged<TaggedIncidence> tagged_stars(const LeafMesh<D>&); \
  template Array<TaggedIncidence> owned_tagged_entities(const LeafMesh<D>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
