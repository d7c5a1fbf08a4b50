#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// The connected component of each cell, numbered as they first come up. partner(slot) is a cell
// that the slot's cell is joined to.
template <class Partner>
std::vector<Index> components(const CoarseMesh& mesh, const Partner& partner) {
  std::vector<Index> link(mesh.cell_count());
  std::iota(link.begin(), link.end(), 0);
  const auto leader = [&](Index cell) {
    while (link[cell] != cell) cell = link[cell] = link[link[cell]];
    return cell;
  };
  for (Index cell = 0, slot = 0; cell < mesh.cell_count(); ++cell) {
    Index own = leader(cell);
    for (int k = 0; k <= mesh.dimension; ++k, ++slot) {
      const Index other = leader(partner(slot));
      if (other == own) continue;
      link[std::max(own, other)] = std::min(own, other);
      own = std::min(own, other);
    }
  }
  Index count = 0;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    link[cell] = link[cell] == cell ? count++ : link[link[cell]];
  }
  return link;
}

void add_moments(const CoarseMesh& mesh, Index vertex, const MeshBody& body,
                 MeshBody::Moments& moments) {
  std::array<double, 4> p{0, 0, 0, 1};
  for (int d = 0; d < 3; ++d) p[d] = mesh.points[vertex][d] - body.inner_point[d];
  for (int i = 0; i < 16; ++i) moments[i / 4][i % 4] += p[i / 4] * p[i % 4];
}

void add_facet(const CoarseMesh& mesh, Index slot, MeshBody& body) {
  const Index first = slot - slot % (mesh.dimension + 1);
  MeshBody::Moments& moments = body.facet_moments[mesh.cell_facet_classes[slot]];
  for (Index corner = first; corner <= first + mesh.dimension; ++corner) {
    if (corner != slot) add_moments(mesh, mesh.cells[corner], body, moments);
  }
}

void add_entities(CoarseMesh& mesh, const std::vector<Index>& cell_body) {
  for (Index cell = 0; !mesh.tagged.entities.empty() && cell < mesh.cell_count(); ++cell) {
    for_tagged_entities(mesh, cell, [&](const TaggedEntities::Entity& entity) {
      mesh.pieces[mesh.cell_piece[cell]].entity_classes.insert(entity.kind);
      mesh.blocks[mesh.cell_block[cell]].entity_classes.insert(entity.kind);
      MeshBody& body = mesh.bodies[cell_body[cell]];
      for (const Index end : entity.ends)
        add_moments(mesh, end, body, body.entity_moments[entity.kind]);
    });
  }
}

void find_blocks(CoarseMesh& mesh, const std::vector<Index>& across) {
  const Index corners = mesh.dimension + 1;
  const auto beyond = [&](Index slot) {
    return (across[slot] < 0 ? slot : across[slot]) / corners;
  };
  mesh.cell_block = components(mesh, [&](Index slot) {
    const Index cell = slot / corners;
    return mesh.cell_region[beyond(slot)] == mesh.cell_region[cell] ? beyond(slot) : cell;
  });
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const Index own = mesh.cell_block[cell];
    if (own == static_cast<Index>(mesh.blocks.size())) {
      const auto place = mean_position(mesh, &mesh.cells[cell * corners], corners);
      mesh.blocks.push_back({mesh.cell_region[cell], cell, place, {}, {}});
    }
    MeshBlock& block = mesh.blocks[own];
    for (Index slot = cell * corners; slot < (cell + 1) * corners; ++slot) {
      if (const Index kind = mesh.cell_facet_classes[slot]; kind >= 0)
        block.facet_classes.insert(kind);
      if (const Index other = mesh.cell_block[beyond(slot)]; other != own)
        block.neighbours.insert(other);
    }
  }
}

}  // namespace

void find_pieces(CoarseMesh& mesh, const std::vector<Index>& across) {
  const Index corners = mesh.dimension + 1;
  const auto slots = static_cast<Index>(mesh.cells.size());
  std::vector<Index> cell_at(mesh.points.size());
  for (Index slot = slots; slot-- > 0;) cell_at[mesh.cells[slot]] = slot / corners;
  mesh.cell_piece = components(mesh, [&](Index slot) { return cell_at[mesh.cells[slot]]; });
  const std::vector<Index> cell_body = components(
      mesh, [&](Index slot) { return (across[slot] < 0 ? slot : across[slot]) / corners; });

  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    const std::size_t piece = mesh.cell_piece[cell];
    const std::size_t body = cell_body[cell];
    if (body == mesh.bodies.size()) {
      mesh.bodies.push_back({mean_position(mesh, &mesh.cells[cell * corners], corners), {}});
    }
    if (piece == mesh.pieces.size()) {
      mesh.pieces.push_back({mesh.bodies[body].inner_point, mesh.cells[cell * corners], {}});
    }
    for (Index slot = cell * corners; slot < (cell + 1) * corners; ++slot) {
      if (mesh.cell_facet_classes[slot] < 0) continue;
      mesh.pieces[piece].facet_classes.insert(mesh.cell_facet_classes[slot]);
      add_facet(mesh, slot, mesh.bodies[body]);
    }
  }
  find_blocks(mesh, across);
  add_entities(mesh, cell_body);
}

}  // namespace coppice::detail
