#include <coppice/drivers/predict/partition_counts.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/limits.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* counts_label = "coppice::solvers::part_counts";

double busiest(const Array<Link>& links, int parts) {
  return greatest(histogram(
      counts_label, 2 * length(links), 2 * parts, KOKKOS_LAMBDA(Index i) {
        return Deposit{i % 2 == 0 ? links(i / 2).from : parts + links(i / 2).to, 1};
      }));
}

// The parts of the cells around each vertex, if they differ.
template <int D>
Ragged<int> meeting_parts(const Cells<D>& cells, const Array<int>& owners) {
  return build_rows<int>(
      counts_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v, Emitter<int> & emit) {
        const auto part = [&](Index i) { return owners(cells.stars.entries(i).cell()); };
        const Index begin = cells.stars.begin(v);
        for (Index i = begin + 1; i < cells.stars.end(v); ++i) {
          Index earlier = begin;
          while (part(earlier) != part(i)) ++earlier;
          if (earlier < i) continue;
          if (emit.count == 0) emit(part(begin));
          emit(part(i));
        }
      });
}

}  // namespace

Load tally(const Array<Link>& links, int parts) {
  const HashTable table(length(links));
  const Array<Link> messages = filter(
      counts_label, links, KOKKOS_LAMBDA(const Link& link) {
        const std::uint64_t sender = std::uint64_t{1} * link.round * parts + link.from;
        return table.insert(sender * parts + link.to).is_new;
      });
  return {1.0 * length(messages), 1.0 * length(links), busiest(messages, parts),
          busiest(links, parts)};
}

Array<GlobalIndex> counts_by_part(const Array<int>& owners, int parts) {
  return histogram(
      counts_label, length(owners), parts, KOKKOS_LAMBDA(Index i) {
        return Deposit{owners(i), 1};
      });
}

double greatest(const Array<GlobalIndex>& counts) {
  return static_cast<double>(maximum<GlobalIndex>(
      counts_label, length(counts), KOKKOS_LAMBDA(Index i) { return counts(i); }));
}

double total(const Array<GlobalIndex>& counts) {
  return static_cast<double>(integer_sum<GlobalIndex>(
      counts_label, length(counts), KOKKOS_LAMBDA(Index i) { return counts(i); }));
}

double busiest_share(const Array<int>& owners, int parts) {
  return greatest(counts_by_part(owners, parts)) / length(owners);
}

Array<Holding> merged(const Array<Holding>& holdings) {
  const HashTable table(length(holdings));
  const auto slots = allocate<Index>(counts_label, holdings.extent(0));
  const Array<Index> firsts = select(
      counts_label, length(holdings), KOKKOS_LAMBDA(Index i) {
        const auto entry = table.insert(pack_pair(holdings(i).part, holdings(i).entity));
        slots(i) = entry.slot;
        if (entry.is_new) table.value(entry.slot) = 0;
        return entry.is_new;
      });
  for_each(
      counts_label, length(slots),
      KOKKOS_LAMBDA(Index i) { raise_to(table.value(slots(i)), holdings(i).reach); });
  return tabulate<Holding>(
      counts_label, length(firsts), KOKKOS_LAMBDA(Index k) {
        const Index i = firsts(k);
        return Holding{holdings(i).part, holdings(i).entity, table.value(slots(i))};
      });
}

Array<Holding> with_ancestors(Array<Holding> vertices, const VertexHierarchy& hierarchy) {
  const Array<std::uint8_t> generations = hierarchy.generations;
  const Array<Tuple<Index, 2>> parents = hierarchy.parents;
  Array<Holding> all;
  while (length(vertices) > 0) {
    const Array<Holding> waiting = vertices;
    const int youngest = maximum<int>(
        counts_label, length(waiting),
        KOKKOS_LAMBDA(Index i) { return generations(waiting(i).entity); });
    const auto is_young = KOKKOS_LAMBDA(const Holding& held) {
      return generations(held.entity) == youngest;
    };
    const Array<Holding> young = merged(filter(counts_label, waiting, is_young));
    const auto elders = tabulate<Holding>(
        counts_label, youngest > 0 ? 2 * length(young) : 0, KOKKOS_LAMBDA(Index i) {
          return Holding{young(i / 2).part, parents(young(i / 2).entity)[i % 2], youngest - 1};
        });
    all = joined(counts_label, all, young);
    vertices = joined(
        counts_label, elders,
        filter(
            counts_label, waiting, KOKKOS_LAMBDA(const Holding& held) { return !is_young(held); }));
  }
  return all;
}

Array<Holding> foreign_parents(const Array<int>& owners, const VertexHierarchy& hierarchy) {
  const Array<std::uint8_t> generations = hierarchy.generations;
  const Array<Tuple<Index, 2>> parents = hierarchy.parents;
  const auto list = KOKKOS_LAMBDA(Index v, Emitter<Holding> & emit) {
    for (int k = 0; k < 2 && generations(v) > 0; ++k) {
      const Index parent = parents(v)[k];
      if (owners(parent) != owners(v)) emit({owners(v), parent, generations(v) - 1});
    }
  };
  return build_rows<Holding>(counts_label, length(owners), list).entries;
}

Array<Link> links_of(const Array<Holding>& holdings, const Array<int>& owners) {
  return build_rows<Link>(
             counts_label, length(holdings),
             KOKKOS_LAMBDA(Index i, Emitter<Link> & emit) {
               const int owner = owners(holdings(i).entity);
               if (owner != holdings(i).part) emit({owner, holdings(i).part, 0});
             })
      .entries;
}

template <int D>
PartitionCounts PartitionCounts::of(const Cells<D>& cells, const Array<int>& cell_owners,
                                    int parts) {
  constexpr int every_level = max_generation + 1;
  const Ragged<int> meeting = meeting_parts(cells, cell_owners);
  const Array<Holding> border =
      merged(build_rows<Holding>(
                 counts_label, cells.cell_count(),
                 KOKKOS_LAMBDA(Index cell, Emitter<Holding> & emit) {
                   for (int k = 0; k <= D; ++k) {
                     const Index v = cells.vertices(cell)[k];
                     for (Index e = meeting.begin(v); e < meeting.end(v); ++e) {
                       emit({meeting.entries(e), cell, 0});
                     }
                   }
                 })
                 .entries);
  const auto owners = tabulate<int>(
      counts_label, cells.vertex_count(), KOKKOS_LAMBDA(Index v) {
        return cell_owners(cells.stars.entries(cells.stars.begin(v)).cell());
      });
  const Array<Holding> ghosts = filter(
      counts_label, border,
      KOKKOS_LAMBDA(const Holding& held) { return cell_owners(held.entity) != held.part; });
  const auto corners = tabulate<Holding>(
      counts_label, length(border) * (D + 1), KOKKOS_LAMBDA(Index i) {
        const Holding& cell = border(i / (D + 1));
        return Holding{cell.part, cells.vertices(cell.entity)[i % (D + 1)], every_level};
      });
  return {parts, cell_owners, owners, ghosts, merged(corners)};
}

// As in for_each_local_level: a level has its new vertices, and two rings around them.
template <int D>
Array<int> last_levels(const LeafMesh<D>& mesh) {
  const Cells<D> cells = mesh.cells;
  const Array<Vertex<D>> vertices = mesh.forest.trees().vertices;
  const Array<Index> to_forest = mesh.vertex_to_forest;
  auto levels = tabulate<int>(
      counts_label, length(to_forest),
      KOKKOS_LAMBDA(Index v) { return vertices(to_forest(v)).generation; });
  for (int ring = 0; ring < 2; ++ring) {
    const Array<int> inner = levels;
    levels = extended(counts_label, inner, inner.extent(0));
    for_each(
        counts_label, cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
          int finest = 0;
          for (int k = 0; k <= D; ++k) finest = max(finest, inner(cells.vertices(cell)[k]));
          for (int k = 0; k <= D; ++k) raise_to(levels(cells.vertices(cell)[k]), finest);
        });
  }
  return levels;
}

template PartitionCounts PartitionCounts::of(const Cells<2>&, const Array<int>&, int);
template PartitionCounts PartitionCounts::of(const Cells<3>&, const Array<int>&, int);
template Array<int> last_levels(const LeafMesh<2>&);
template Array<int> last_levels(const LeafMesh<3>&);

}  // namespace coppice::detail::model
