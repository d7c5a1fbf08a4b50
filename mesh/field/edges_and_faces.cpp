#include <coppice/mesh/field/edges_and_faces.hpp>

#include <coppice/mesh/field/numbering.hpp>

namespace coppice {
namespace detail {
namespace {

constexpr const char* entities_label = "coppice::mesh::entities";

template <int D, int E>
Entities<D, E> entities_of(const LeafMesh<D>& mesh) {
  constexpr int per_cell = Entities<D, E>::per_cell;
  constexpr int first_entity = E == 1 ? D + 1 : 10;
  Tuple<int, D + 1> counts{};
  counts[E] = 1;
  const Numbering<D> numbering = number_nodes(mesh, EntityLayout<D>::with(counts));
  const CellNodes<D> nodes = numbering.nodes;
  const Cells<D> cells = mesh.cells;
  const auto vertices = allocate<Tuple<Index, E + 1>>(entities_label, nodes.count);
  const auto of_cells = allocate<Tuple<Index, per_cell>>(entities_label, cells.cell_count());
  const auto signs = allocate<Tuple<std::int8_t, per_cell>>(entities_label, cells.cell_count());
  for_each(
      entities_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int i = 0; i < per_cell; ++i) {
          Tuple<Index, E + 1> own{};
          unsigned corners = 0;
          int inversions = 0;
          for (int k = 0, found = 0; k <= D; ++k) {
            if ((corners_of_entity<D>(first_entity + i) >> k & 1U) == 0) continue;
            const int corner = nodes.orders(cell)[k];
            own[found++] = cells.vertices(cell)[corner];
            inversions += count_bits(corners >> corner);
            corners |= 1U << corner;
          }
          const int slot = E == 1 ? entity_with<D>(corners) - first_entity : lowest_bit(~corners);
          const Index entity = of_cells(cell)[slot] = nodes.of(cell)[i];
          signs(cell)[slot] = inversions % 2 == 0 ? 1 : -1;
          if (entity >= nodes.led(cell) && entity < nodes.led(cell + 1)) vertices(entity) = own;
        }
      });
  const int rank = mesh.comm().rank();
  const Array<Address> ghosts = numbering.ghost_owners;
  const auto owners = tabulate<int>(
      entities_label, nodes.count,
      KOKKOS_LAMBDA(Index i) { return i < nodes.owned ? rank : ghosts(i - nodes.owned).rank; });
  return {nodes.owned, numbering.global_nodes, vertices, of_cells, signs, owners, numbering.halo};
}

}  // namespace
}  // namespace detail

template <int D, int E>
Array<GlobalIndex> Entities<D, E>::global_numbers() const {
  return detail::global_numbers(halo, owned, count());
}

template <int D>
Edges<D> edges_of(const LeafMesh<D>& mesh) {
  return detail::entities_of<D, 1>(mesh);
}

Faces faces_of(const LeafMesh<3>& mesh) {
  return detail::entities_of<3, 2>(mesh);
}

template struct Entities<2, 1>;
template struct Entities<3, 1>;
template struct Entities<3, 2>;
template Edges<2> edges_of(const LeafMesh<2>&);
template Edges<3> edges_of(const LeafMesh<3>&);

}  // namespace coppice
