#include <coppice/mesh/forest/detail/adjacency.hpp>

#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/core/short_sort.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

// A host's thread takes a stretch of the owned cells at a time. A device has no stretches.
struct CellStretches {
  Index cells;
  Index size;

  static CellStretches of(Index owned_cells) {
    const int wanted = host_threads() == 1 ? 1 : 4 * host_threads();
    return {on_host ? owned_cells : 0, max(owned_cells / wanted + 1, 1 << 10)};
  }

  [[nodiscard]] Index count() const { return (cells + size - 1) / size; }
  [[nodiscard]] KOKKOS_FORCEINLINE_FUNCTION Index begin(Index stretch) const {
    return min(cells, stretch * size);
  }
};

// Draws the tickets of the corners at the vertices that their own stretch leads. Those come in
// order, and need no atomic operation. The other tickets are `none`. Returns the cells that have
// such.
template <int D>
Array<Index> draw_led_tickets(const Cells<D>& cells, const Array<Index>& first_led,
                              const Array<Index>& counts, const Array<Simplex<D>>& tickets) {
  const char* label = "coppice::mesh::count_stars";
  const CellStretches stretches = CellStretches::of(cells.owned_cells);
  const auto is_open = filled(label, cells.cell_count(), true);
  for_each(
      label, stretches.count(), KOKKOS_LAMBDA(Index stretch) {
        const Index end = stretches.begin(stretch + 1);
        const Index first = first_led(stretches.begin(stretch));
        const auto led = static_cast<unsigned>(first_led(end) - first);
        for (Index cell = stretches.begin(stretch); cell < end; ++cell) {
          Index signs = 0;
          for (int k = 0; k <= D; ++k) {
            const Index v = cells.vertices(cell)[k];
            signs |= tickets(cell)[k] = static_cast<unsigned>(v - first) < led ? counts(v)++ : none;
          }
          is_open(cell) = signs < 0;
        }
      });
  for_each(
      label, cells.cell_count() - stretches.cells, KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k <= D; ++k) tickets(stretches.cells + i)[k] = none;
      });
  return select(
      label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) { return is_open(cell); });
}

// The corners of a cell by ascending vertex, each with its vertex above the two lowest bits.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Tuple<std::uint64_t, D + 1> sorted_corners(const Simplex<D>& vertices) {
  Tuple<std::uint64_t, D + 1> corners;
  for (int k = 0; k <= D; ++k) corners[k] = 4 * static_cast<std::uint64_t>(vertices[k]) + k;
  const auto order = [&](int a, int b) {
    const std::uint64_t low = min(corners[a], corners[b]);
    corners[b] ^= corners[a] ^ low;
    corners[a] = low;
  };
  order(0, 1);
  if (D == 3) order(2, D);
  order(0, 2);
  if (D == 3) order(1, D);
  order(1, 2);
  return corners;
}

// Most facets have both their cells near each other in depth-first order, so they meet in a table
// that stays in a CPU's cache. A facet that finds another in its slot replaces it. A cell is left
// as its own neighbour where none was found.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION void join_nearby(const Cells<D>& cells, Index begin, Index end,
                                             const Array<Simplex<D>>& neighbours) {
  constexpr unsigned bits = !on_host ? 1 : D == 2 ? 11 : 13;
  // A facet's two highest vertices, and a third with the side that it was seen from.
  std::uint64_t names[1U << bits] = {};
  std::uint64_t sides[1U << bits] = {};
  constexpr int block = on_host ? 256 : 1;
  for (Index first = begin; first < end; first += block) {
    const int count = min(block, end - first);
    Incidence found[block][D + 1];
    for (int i = 0; i < count; ++i) {
      const auto corners = sorted_corners<D>(cells.vertices(first + i));
      COPPICE_UNROLL
      for (int skipped = 0; skipped <= D; ++skipped) {
        const auto vertex = [&](int k) { return corners[k < skipped ? k : k + 1] >> 2U; };
        const std::uint64_t name = vertex(D - 1) << 32U | vertex(D - 2);
        const std::uint64_t third = D == 2 ? 0 : vertex(0);
        const std::uint64_t slot = (name + (third << 16U)) * 0x9e3779b97f4a7c15U >> (64 - bits);
        const std::uint64_t facet = corners[skipped] & 3U;
        const std::uint64_t own =
            third << 32U | (4 * static_cast<std::uint64_t>(first + i) + facet);
        const std::uint64_t changes = sides[slot] ^ own;
        const std::uint64_t differences = (names[slot] ^ name) | (D == 2 ? 0 : changes >> 32U);
        const auto is_match = static_cast<std::int64_t>(differences - 1) >> 63;
        found[i][facet] = {static_cast<Index>(own ^ (changes & is_match))};
        names[slot] = name;
        sides[slot] = own;
      }
    }
    // Apart from the table, whose loads would wait for the addresses of these stores.
    for (int i = 0; i < count; ++i) {
      for (int facet = 0; facet <= D; ++facet) {
        const Incidence there = found[i][facet];
        neighbours(there.cell())[there.corner()] = first + i;
        neighbours(first + i)[facet] = there.cell();
      }
    }
  }
}

// Looks through the smallest star of the facet's vertices.
template <int D>
KOKKOS_FORCEINLINE_FUNCTION Index search_across(const Cells<D>& cells, Index cell, int facet) {
  Tuple<Index, D> shared;
  Index begin = 0;
  Index count = INT32_MAX;
  for (int k = 0; k < D; ++k) {
    const Index v = shared[k] = cells.vertices(cell)[next_corner<D>(facet, k + 1)];
    const Index size = cells.stars.end(v) - cells.stars.begin(v);
    begin = size < count ? cells.stars.begin(v) : begin;
    count = min(count, size);
  }
  for (Index i = begin; i < begin + count; ++i) {
    const Index other = cells.stars.entries(i).cell();
    const Simplex<D>& vertices = cells.vertices(other);
    int matches = 0;
    COPPICE_KEEP_LOOP
    for (int k = 0; k <= D; ++k) {
      matches += static_cast<int>(vertices[k] == shared[0]) |
                 static_cast<int>(vertices[k] == shared[1]) |
                 static_cast<int>(vertices[k] == shared[D - 1]);
    }
    if (matches + static_cast<int>(other != cell) == D + 1) return other;
  }
  return none;
}

}  // namespace

template <int D>
Ragged<Incidence> find_stars(const Cells<D>& cells, const Array<Index>& first_led,
                             const Array<Index>& order) {
  const char* label = "coppice::mesh::stars";
  const auto offsets = filled<Index>(label, cells.vertex_count() + 1, 0);
  const auto tickets = allocate<Simplex<D>>(label, cells.cell_count());
  const Array<Index> open = draw_led_tickets(cells, first_led, offsets, tickets);
  // The other tickets come in the order that threads arrive.
  const auto is_unsorted = filled(label, cells.vertex_count(), false);
  for_each(
      "coppice::mesh::count_stars", length(open), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k <= D; ++k) {
          if (tickets(open(i))[k] != none) continue;
          const Index v = cells.vertices(open(i))[k];
          tickets(open(i))[k] = Kokkos::atomic_fetch_add(&offsets(v), 1);
          is_unsorted(v) = true;
        }
      });
  const auto entries = allocate<Incidence>(label, exclusive_scan(label, offsets));
  for_each(
      "coppice::mesh::fill_stars", cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) {
          entries(offsets(cells.vertices(cell)[k]) + tickets(cell)[k]) = Incidence::of(cell, k);
        }
      });
  for_each(
      "coppice::mesh::sort_stars", cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        if (!is_unsorted(v)) return;
        sort_stretch(entries, offsets(v), offsets(v + 1),
                     [&](Incidence entry) { return order(entry.cell()); });
      });
  return {offsets, entries};
}

template <int D>
Array<Simplex<D>> find_neighbours(const Cells<D>& cells) {
  const char* label = "coppice::mesh::neighbours";
  const Index grain =
      on_host ? std::clamp(cells.owned_cells / (4 * host_threads()), 1 << 12, 1 << 18) : 1;
  auto neighbours = allocate<Simplex<D>>(label, cells.owned_cells);
  for_each(
      label, (cells.owned_cells + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        const Index begin = task * grain;
        const Index end = min(cells.owned_cells, begin + grain);
        if (on_host) join_nearby(cells, begin, end, neighbours);
        for (Index first = begin; first < end; first += items_per_word) {
          std::uint64_t open = word_of(first, min(items_per_word, end - first), [&](Index cell) {
            return !on_host || has_vertex<D>(neighbours(cell), cell);
          });
          for (; open != 0; open &= open - 1) {
            const Index cell = first + lowest_bit(open);
            for (int facet = 0; facet <= D; ++facet) {
              if (on_host && neighbours(cell)[facet] != cell) continue;
              neighbours(cell)[facet] = search_across(cells, cell, facet);
            }
          }
        }
      });
  return neighbours;
}

template Ragged<Incidence> find_stars(const Cells<2>&, const Array<Index>&, const Array<Index>&);
template Ragged<Incidence> find_stars(const Cells<3>&, const Array<Index>&, const Array<Index>&);
template Array<Simplex<2>> find_neighbours(const Cells<2>&);
template Array<Simplex<3>> find_neighbours(const Cells<3>&);

}  // namespace coppice::detail
