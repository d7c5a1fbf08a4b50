#include <coppice/mesh/input/detail/coarse_topology.hpp>

#include <algorithm>
#include <numeric>

namespace coppice::detail {
namespace {

// What all ranks learn of the first cell of a component.
struct FirstCell {
  Index number;
  Index vertex;
  Index region;
  Index piece;
  Position centre;
};

struct CellComponents {
  std::vector<Index> of_cell;  // Numbered as they first come up in the whole mesh.
  std::vector<FirstCell> firsts;
};

// For each cell, the first that it is joined to on this rank. partner(slot) is a cell that the
// slot's cell is joined to.
template <class Partner>
std::vector<Index> local_leaders(const CoarseMesh& mesh, const Partner& partner) {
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
  for (Index& next : link) next = link[next];
  return link;
}

// The global number of the first cell in each cell's component. It spreads a rank further with each
// exchange.
std::vector<Index> global_leaders(const ShareLinks& links, const MeshShare& mesh,
                                  std::vector<Index> leaders) {
  if (links.ranks.size() == 1) return leaders;
  std::vector<Index> least = mesh.cell_numbers;  // Counts at the local leaders.
  for (std::vector<Index> heard(leaders.size());;) {
    for (std::size_t cell = 0; cell < leaders.size(); ++cell) heard[cell] = least[leaders[cell]];
    links.update(mesh, heard);
    bool has_fallen = false;
    for (std::size_t cell = 0; cell < leaders.size(); ++cell) {
      if (heard[cell] >= least[leaders[cell]]) continue;
      least[leaders[cell]] = heard[cell];
      has_fallen = true;
    }
    if (links.ranks.sum(has_fallen ? 1 : 0) == 0) return heard;
  }
}

template <class Partner>
CellComponents components(const ShareLinks& links, const MeshShare& mesh, const Partner& partner) {
  const int corners = mesh.dimension + 1;
  CellComponents result{global_leaders(links, mesh, local_leaders(mesh, partner)), {}};
  std::vector<FirstCell>& firsts = result.firsts;
  for (Index cell = mesh.first_owned; cell < mesh.end_owned; ++cell) {
    if (result.of_cell[cell] != mesh.cell_number(cell)) continue;
    const Index* const vertices = &mesh.cells[cell * corners];
    firsts.push_back({mesh.cell_number(cell), mesh.vertex_number(*vertices), mesh.cell_region[cell],
                      mesh.cell_piece.empty() ? none : mesh.cell_piece[cell],
                      mean_position(mesh.points, vertices, corners)});
  }
  firsts = links.ranks.all_gather(firsts);
  for (Index& leader : result.of_cell) {
    const auto is_before = [&](const FirstCell& first) { return first.number < leader; };
    leader = static_cast<Index>(std::partition_point(firsts.begin(), firsts.end(), is_before) -
                                firsts.begin());
  }
  return result;
}

// Adds to one of the sets of each component what the other ranks have in it.
template <class Component>
void merge_sets(const HostRanks& ranks, std::vector<Component>& all,
                std::set<Index> Component::*set) {
  if (ranks.size() == 1) return;
  std::vector<std::pair<std::size_t, Index>> members;
  for (std::size_t k = 0; k < all.size(); ++k) {
    for (const Index member : all[k].*set) members.emplace_back(k, member);
  }
  for (const auto& [k, member] : ranks.all_gather(members)) (all[k].*set).insert(member);
}

void merge_moments(const HostRanks& ranks, std::vector<MeshBody>& bodies,
                   std::map<Index, MeshBody::Moments> MeshBody::*by_class) {
  if (ranks.size() == 1) return;
  struct Term {
    std::size_t body;
    Index kind;
    MeshBody::Moments moments;
  };
  std::vector<Term> terms;
  for (std::size_t k = 0; k < bodies.size(); ++k) {
    for (const auto& [kind, moments] : std::exchange(bodies[k].*by_class, {}))
      terms.push_back({k, kind, moments});
  }
  terms = ranks.all_gather(terms);
  for (const Term& term : terms) {
    MeshBody::Moments& sum = (bodies[term.body].*by_class)[term.kind];
    for (int i = 0; i < 16; ++i) sum[i / 4][i % 4] += term.moments[i / 4][i % 4];
  }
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

void add_cell(Index cell, const std::vector<Index>& across, MeshBody& body, MeshShare& mesh) {
  const Index corners = mesh.dimension + 1;
  MeshPiece& piece = mesh.pieces[mesh.cell_piece[cell]];
  MeshBlock& block = mesh.blocks[mesh.cell_block[cell]];
  for (Index slot = cell * corners; slot < (cell + 1) * corners; ++slot) {
    if (mesh.blocks.size() > 1 && across[slot] >= 0) {
      const Index other = mesh.cell_block[across[slot] / corners];
      if (other != mesh.cell_block[cell]) block.neighbours.insert(other);
    }
    if (mesh.cell_facet_classes[slot] < 0) continue;
    piece.facet_classes.insert(mesh.cell_facet_classes[slot]);
    block.facet_classes.insert(mesh.cell_facet_classes[slot]);
    add_facet(mesh, slot, body);
  }
  if (mesh.tagged.entities.empty()) return;
  for_tagged_entities(mesh, cell, [&](std::size_t entity, const std::array<Index, 2>& ends) {
    const Index kind = mesh.tagged.entities[entity].kind;
    piece.entity_classes.insert(kind);
    block.entity_classes.insert(kind);
    for (const Index end : ends) add_moments(mesh, end, body, body.entity_moments[kind]);
  });
}

}  // namespace

void find_pieces(const ShareLinks& links, const std::vector<Index>& across, MeshShare& mesh) {
  const Index corners = mesh.dimension + 1;
  const auto beyond = [&](Index slot) {
    return (across[slot] < 0 ? slot : across[slot]) / corners;
  };
  const CellComponents bodies = components(links, mesh, beyond);
  for (const FirstCell& first : bodies.firsts) mesh.bodies.push_back({first.centre, {}});

  // A lone body is the only piece, and with one region also the only block.
  CellComponents pieces = bodies;
  if (bodies.firsts.size() > 1) {
    std::vector<Index> cell_at(mesh.points.size());
    for (auto slot = static_cast<Index>(mesh.cells.size()); slot-- > 0;)
      cell_at[mesh.cells[slot]] = slot / corners;
    pieces = components(links, mesh, [&](Index slot) { return cell_at[mesh.cells[slot]]; });
  }
  mesh.cell_piece = std::move(pieces.of_cell);
  for (const FirstCell& first : pieces.firsts)
    mesh.pieces.push_back({first.centre, first.vertex, {}});

  const bool is_one_block = bodies.firsts.size() == 1 && mesh.regions.size() == 1;
  CellComponents blocks = is_one_block ? bodies : components(links, mesh, [&](Index slot) {
    const Index cell = slot / corners;
    return mesh.cell_region[beyond(slot)] == mesh.cell_region[cell] ? beyond(slot) : cell;
  });
  mesh.cell_block = std::move(blocks.of_cell);
  for (const FirstCell& first : blocks.firsts) {
    mesh.blocks.push_back(
        {first.region, first.number, first.centre, {}, {}, {}, is_one_block ? 0 : first.piece});
  }

  for (Index cell = mesh.first_owned; cell < mesh.end_owned; ++cell)
    add_cell(cell, across, mesh.bodies[bodies.of_cell[cell]], mesh);
  merge_sets(links.ranks, mesh.pieces, &MeshPiece::facet_classes);
  merge_sets(links.ranks, mesh.pieces, &MeshPiece::entity_classes);
  for (const auto set :
       {&MeshBlock::facet_classes, &MeshBlock::entity_classes, &MeshBlock::neighbours})
    merge_sets(links.ranks, mesh.blocks, set);
  merge_moments(links.ranks, mesh.bodies, &MeshBody::facet_moments);
  merge_moments(links.ranks, mesh.bodies, &MeshBody::entity_moments);
}

}  // namespace coppice::detail
