#include <coppice/mesh/field/numbering.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/dense/batch.hpp>
#include <coppice/mesh/forest/vertex_names.hpp>

namespace coppice::detail {
namespace {

constexpr const char* numbering_label = "coppice::mesh::number_nodes";

// The set of the corners of one cell that another has too.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION unsigned corners_in(const Simplex<D>& cell, const Simplex<D>& other) {
#ifdef COPPICE_SSE2
  if constexpr (D == 3) {
    const __m128i own = _mm_set_epi32(cell[3], cell[2], cell[1], cell[0]);
    __m128i found = _mm_setzero_si128();
    for (int k = 0; k <= D; ++k)
      found = _mm_or_si128(found, _mm_cmpeq_epi32(own, _mm_set1_epi32(other[k])));
    return _mm_movemask_ps(_mm_castsi128_ps(found));
  }
#endif
  unsigned shared = 0;
  for (int k = 0; k <= D; ++k) shared |= static_cast<unsigned>(has_vertex<D>(other, cell[k])) << k;
  return shared;
}

template <int D>
using Leaders = Tuple<Index, entity_count<D>>;

// An entity's leader is the first cell around its first corner that has the other corners too.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Leaders<D> leaders_of(const Ragged<Incidence>& stars,
                                                  const Array<Simplex<D>>& sorted, Index cell) {
  const Simplex<D> own = sorted(cell);
  Leaders<D> leaders;
  leaders[D] = stars.entries(stars.begin(own[D])).cell();
  for (int k = 0; k < D; ++k) {
    // By the set of the later corners. Nothing here branches but the loop.
    Index firsts[1 << D];
    for (Index& first : firsts) first = INT32_MAX;
    for (Index i = stars.begin(own[k]), other = none; other != cell; ++i) {
      other = stars.entries(i).cell();
      const auto lacking = static_cast<int>(~(corners_in<D>(own, sorted(other)) >> (k + 1)));
      for (int set = 0; set < 1 << D; ++set)
        firsts[set] = min(firsts[set], (set & lacking) == 0 ? i : INT32_MAX);
    }
    for (unsigned set = 0; set < 1U << (D - k); ++set) {
      leaders[entity_with<D>((2 * set + 1) << k)] = stars.entries(firsts[set]).cell();
    }
  }
  return leaders;
}

// The nodes of a set of a cell's entities.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION int nodes_in(const CellNodes<D>& nodes, Index cell, unsigned entities) {
  if (nodes.is_mixed()) {
    int count = 0;
    for (; entities != 0; entities &= entities - 1) count += nodes.size(cell, lowest_bit(entities));
    return count;
  }
  const EntityLayout<D>& layout = nodes.layout;
  constexpr int edges = D == 2 ? 3 : 6;
  int count = layout.counts[0] * count_bits(entities & ((2U << D) - 1));
  count += layout.counts[1] * count_bits(entities >> (D + 1) & ((1U << edges) - 1));
  count += layout.counts[2] * count_bits(entities >> (D + 1 + edges) & 15U);
  return D == 2 ? count : count + layout.counts[D] * static_cast<int>(entities >> 14U);
}

// Ghost cells lack some of their neighbours, so their owners tell their entities' degrees.
template <int D>
void set_mixed_degrees(const LeafMesh<D>& mesh, const CellDegrees& degrees,
                       const Array<Simplex<D>>& sorted, CellNodes<D>& nodes) {
  const Cells<D> cells = mesh.cells;
  const auto found = allocate<EntityDegrees<D>>(numbering_label, cells.cell_count());
  for_each(
      "coppice::mesh::entity_degrees", cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        found(cell) = EntityDegrees<D>::of(cells, degrees, cell, sorted(cell));
      });
  mesh.cell_halo().update(found);
  nodes.degrees = found;
  nodes.starts = offsets_of(
                     numbering_label, cells.cell_count(),
                     KOKKOS_LAMBDA(Index cell) { return node_count(D, degrees(cell)); })
                     .first;
}

template <int D>
void fill_rows(const CellNodes<D>& nodes, const Array<Simplex<D>>& sorted,
               const Array<Leaders<D>>& leaders, const Array<std::uint16_t>& led_sets) {
  for_each(
      numbering_label, length(sorted), KOKKOS_LAMBDA(Index cell) {
        const Simplex<D> own = sorted(cell);
        const EntityLayout<D> layout = nodes.layout_of(cell);
        Index* const row = &nodes.numbers(nodes.start(cell));
        COPPICE_UNROLL
        for (int e = 0; e < entity_count<D>; ++e) {
          const int first = layout.firsts[e];
          const int room = layout.firsts[e + 1] - first;
          if (room == 0) continue;
          const Index leader = leaders(cell)[e];
          Simplex<D> corners;
          for (int k = 0; k <= D; ++k) {
            corners[k] = (corners_of_entity<D>(e) >> k & 1U) != 0 ? own[k] : none;
          }
          const int there = entity_with<D>(corners_in<D>(sorted(leader), corners));
          const Index node =
              nodes.led(leader) + nodes_in(nodes, leader, led_sets(leader) & ((1U << there) - 1));
          const int size = nodes.size(cell, e);
          for (int i = 0; i < size; ++i) row[first + i] = node + i;
          for (int i = size; i < room; ++i)
            row[first + i] = row[lowest_bit(corners_of_entity<D>(e))];
        }
        Index next = nodes.led(cell);
        for (unsigned set = led_sets(cell); set != 0; set &= set - 1) {
          const int e = lowest_bit(set);
          for (int i = 0, size = nodes.size(cell, e); i < size; ++i)
            nodes.places(next++) = layout.firsts[e] + i;
        }
      });
}

template <int D>
CellNodes<D> number_locally(const LeafMesh<D>& mesh, const EntityLayout<D>& layout,
                            const CellDegrees& degrees) {
  const Cells<D> cells = mesh.cells;
  const Index count = cells.cell_count();
  check_local_count(GlobalIndex{count} * layout.width(), "nodes of cells");
  const auto names = vertex_names(mesh);
  const auto sorted = allocate<Simplex<D>>(numbering_label, count);
  CellNodes<D> nodes{};
  nodes.layout = layout;
  nodes.orders = tabulate<CornerOrder>(
      numbering_label, count, KOKKOS_LAMBDA(Index cell) {
        const auto order = CornerOrder::by(cells.at_corners(names, cell));
        sorted(cell) = order.sorted(cells.vertices(cell));
        return order;
      });
  if (degrees.are_mixed()) set_mixed_degrees(mesh, degrees, sorted, nodes);

  const auto leaders = allocate<Leaders<D>>(numbering_label, count);
  const auto led_sets = allocate<std::uint16_t>(numbering_label, count);
  std::tie(nodes.led, nodes.count) = offsets_of(
      "coppice::mesh::find_leaders", count, KOKKOS_LAMBDA(Index cell) {
        const Leaders<D> found = leaders(cell) = leaders_of<D>(cells.stars, sorted, cell);
        unsigned set = 0;
        for (int e = 0; e < entity_count<D>; ++e)
          set |= static_cast<unsigned>(found[e] == cell) << e;
        led_sets(cell) = set;
        return nodes_in(nodes, cell, set);
      });
  nodes.owned = read(nodes.led, cells.owned_cells);
  nodes.numbers =
      allocate<Index>("coppice::mesh::cell_nodes",
                      nodes.is_mixed() ? read(nodes.starts, count) : count * layout.width());
  nodes.places = allocate<std::uint16_t>(numbering_label, nodes.count);
  fill_rows(nodes, sorted, leaders, led_sets);
  return nodes;
}

// An entity's nodes follow each other on every rank, so only its first one is asked for.
template <int D>
Array<Address> ghost_node_owners(const LeafMesh<D>& mesh, const CellNodes<D>& nodes) {
  constexpr int width = entity_count<D>;
  const Halo& halo = mesh.cell_halo();
  if (length(halo.sources()) == 0 && length(halo.targets()) == 0) return {};
  const auto firsts = allocate<Index>(numbering_label, nodes.orders.extent(0) * width);
  for_each(
      numbering_label, length(nodes.orders), KOKKOS_LAMBDA(Index cell) {
        const EntityLayout<D> layout = nodes.layout_of(cell);
        for (int e = 0; e < width; ++e) {
          firsts(static_cast<std::size_t>(cell) * width + e) =
              nodes.size(cell, e) > 0 ? nodes.of(cell)[layout.firsts[e]] : none;
        }
      });
  Array<Address> owners = find_owners(firsts.data(), width, nodes.owned, nodes.count, halo);
  const Index first_ghost = mesh.cells.owned_cells;
  for_each(
      numbering_label, length(nodes.orders) - first_ghost, KOKKOS_LAMBDA(Index ghost) {
        const Index cell = first_ghost + ghost;
        for (int e = 0; e < width; ++e) {
          const Index first = firsts(static_cast<std::size_t>(cell) * width + e);
          if (first < nodes.led(cell) || first >= nodes.led(cell + 1)) continue;
          const Address owner = owners(first - nodes.owned);
          for (int i = 1; i < nodes.size(cell, e) && owner.rank != none; ++i)
            owners(first + i - nodes.owned) = {owner.rank, owner.index + i};
        }
      });
  return owners;
}

template <int D>
Numbering<D> with_owners(const LeafMesh<D>& mesh, const CellNodes<D>& nodes) {
  const Array<Address> owners = ghost_node_owners(mesh, nodes);
  return {nodes, mesh.comm().sum(GlobalIndex{nodes.owned}),
          Halo::from_owners(mesh.comm(), owners, nodes.owned), owners};
}

}  // namespace

template <int D>
Numbering<D> number_nodes(const LeafMesh<D>& mesh, const EntityLayout<D>& layout) {
  return with_owners(mesh, number_locally(mesh, layout, {}));
}

template <int D>
Numbering<D> number_nodes(const LeafMesh<D>& mesh, const CellDegrees& degrees) {
  return with_owners(mesh,
                     number_locally(mesh, EntityLayout<D>::of_degree(degrees.greatest), degrees));
}

template <int D>
Array<std::uint64_t> node_names(const LeafMesh<D>& mesh, const CellNodes<D>& nodes) {
  const Cells<D> cells = mesh.cells;
  const auto names = vertex_names(mesh);
  const Array<Root<D>> roots = mesh.forest.trees().roots;
  const int root_bits = std::ilogb(mesh.forest.metadata()->global_cells) + 1;
  auto result = allocate<std::uint64_t>(numbering_label, nodes.owned);
  for_each(
      numbering_label, cells.owned_cells, KOKKOS_LAMBDA(Index cell) {
        std::uint64_t name = 0;
        for (int k = 0; k <= D; ++k) name = mix(name + names(cells.vertices(cell)[k]));
        for (Index node = nodes.led(cell); node < nodes.led(cell + 1); ++node) {
          result(node) = static_cast<std::uint64_t>(roots(cells.origins(cell).root).number)
                             << (64 - root_bits) |
                         mix(name + nodes.places(node)) >> root_bits;
        }
      });
  return result;
}

template <int D>
Array<Index> vertex_nodes(const Cells<D>& cells, const CellNodes<D>& nodes) {
  return tabulate<Index>(
      numbering_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        const Incidence first = cells.stars.entries(cells.stars.begin(v));
        int k = 0;
        while (nodes.orders(first.cell())[k] != first.corner()) ++k;
        return nodes.of(first.cell())[k];
      });
}

template <int D>
Array<Index> cells_at_owned_nodes(const LeafMesh<D>& mesh, const CellNodes<D>& nodes) {
  const Index owned_cells = mesh.cells.owned_cells;
  Array<Index> order = sorted_order(numbering_label, mesh.forest.ownership().cell_to_leaf);
  if (owned_cells == length(order)) return order;
  return filter(
      numbering_label, order, KOKKOS_LAMBDA(Index cell) {
        bool is_needed = cell < owned_cells;
        for (int i = 0; !is_needed && i < nodes.width(cell); ++i) {
          is_needed = nodes.of(cell)[i] < nodes.owned;
        }
        return is_needed;
      });
}

Array<Index> rows_of(const Array<Index>& numbers, int width, const Array<Index>& cells) {
  const Index moved = find_first(
      numbering_label, length(cells), KOKKOS_LAMBDA(Index i) { return cells(i) != i; });
  if (moved == none) return slice(numbers, 0, cells.extent(0) * width);
  auto rows = allocate<Index>("coppice::mesh::cell_nodes", cells.extent(0) * width);
  for_each(
      numbering_label, length(cells), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k < width; ++k) rows(i * width + k) = numbers(cells(i) * width + k);
      });
  return rows;
}

template <int D>
Array<Index> rows_of(const CellNodes<D>& nodes, int width, const Array<Index>& cells) {
  if (!nodes.is_mixed()) return rows_of(nodes.numbers, width, cells);
  auto rows = allocate<Index>("coppice::mesh::cell_nodes", cells.extent(0) * width);
  for_each(
      numbering_label, length(cells), KOKKOS_LAMBDA(Index i) {
        const Index* const row = nodes.of(cells(i));
        for (int k = 0; k < width; ++k) rows(i * width + k) = row[k];
      });
  return rows;
}

#define INSTANTIATE(D)                                                               \
  template Numbering<D> number_nodes(const LeafMesh<D>&, const CellDegrees&);        \
  template Array<Index> rows_of(const CellNodes<D>&, int, const Array<Index>&);      \
  template Numbering<D> number_nodes(const LeafMesh<D>&, const EntityLayout<D>&);    \
  template Array<std::uint64_t> node_names(const LeafMesh<D>&, const CellNodes<D>&); \
  template Array<Index> vertex_nodes(const Cells<D>&, const CellNodes<D>&);          \
  template Array<Index> cells_at_owned_nodes(const LeafMesh<D>&, const CellNodes<D>&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
