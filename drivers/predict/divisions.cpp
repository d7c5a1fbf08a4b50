#include <coppice/drivers/predict/divisions.hpp>

#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/incomplete_ordering.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* divisions_label = "coppice::solvers::divide";

// Each level waits for the part that has most of its rows.
double share_level_by_level(const PartitionCounts& part_counts, const Levels& levels) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last;
  const Array<int> owners = part_counts.vertex_owners;
  double waited = 0;
  double all = 0;
  for (int level = levels.coarsest; level <= levels.finest; ++level) {
    const auto rows = histogram(
        divisions_label, length(owners), part_counts.parts, KOKKOS_LAMBDA(Index v) {
          return Deposit{generations(v) <= level && level <= last(v) ? owners(v) : none, 1};
        });
    waited += greatest(rows);
    all += total(rows);
  }
  return waited / all;
}

double share_of_all_levels(const PartitionCounts& part_counts, const Levels& levels) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last;
  const Array<int> owners = part_counts.vertex_owners;
  const int coarsest = levels.coarsest;
  const auto rows = histogram(
      divisions_label, length(owners), part_counts.parts, KOKKOS_LAMBDA(Index v) {
        return Deposit{owners(v), last(v) - max<int>(generations(v), coarsest) + 1};
      });
  return greatest(rows) / total(rows);
}

int last_of(const Array<int>& colours) {
  return static_cast<int>(greatest(converted<GlobalIndex>(divisions_label, colours)));
}

Array<int> colours_of(const LinearSystem& system, const RowRuns& runs) {
  const Unknowns unknowns{system.matrix.rows, system.fixed, system.matrix.rows.block()};
  return order_by_colours(unknowns, Halo::empty(system.comm()), runs).colours;
}

Index unknown_count(const LinearSystem& system) {
  return Unknowns{system.matrix.rows, system.fixed, system.matrix.rows.block()}.size();
}

Array<Link> level_links(const Array<Holding>& holdings, const PartitionCounts& part_counts,
                        const Levels& levels, int level) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last;
  return links_of(filter(
                      divisions_label, holdings,
                      KOKKOS_LAMBDA(const Holding& held) {
                        return generations(held.entity) <= level &&
                               level <= min(held.reach, last(held.entity));
                      }),
                  part_counts.vertex_owners);
}

// The launches of a cycle on one more level, if there were no exchanges.
double level_launches(int sweeps) {
  return sweeps + 4;
}

}  // namespace

void add_exchanges(Division& division, const Load& load, double times, double item_bytes,
                   double launches) {
  if (load.messages == 0) return;
  division.counts.messages += times * load.messages;
  division.counts.bytes += times * load.items * item_bytes;
  division.counts.exchanges += times;
  division.counts.launches += launches * times;
  division.most_messages += times * load.most_messages;
  division.most_bytes += times * load.most_items * item_bytes;
}

template <int D>
Levels Levels::of(const LeafMesh<D>& mesh, const LinearSystem& system,
                  const MultigridSettings& settings) {
  Levels levels{make_vertex_hierarchy(mesh),
                settings,
                {},
                last_levels(mesh),
                0,
                0,
                last_of(colours_of(system, RowRuns::for_rows(unknown_count(system))))};
  for_each_local_level(system, levels.hierarchy, levels.settings.coarse_limit,
                       [&](const Level& level) {
                         levels.coarsest = level.local.value_or(LocalLevel{}).number;
                         levels.finest = max(levels.finest, levels.coarsest);
                       });
  if (chosen_coarsening(system, levels.hierarchy, settings) == LevelCoarsening::global) {
    for_each_level(
        system, levels.hierarchy, settings, LevelCoarsening::global, [&](const Level& level) {
          const SparseRows& rows = level.matrix.rows;
          levels.global.push_back(
              {{rows.begins, rows.ends, rows.columns}, level.vertices, level.prolongation});
        });
  }
  const Array<int> last = levels.last_refined;
  const int coarsest = levels.coarsest;
  levels.last = tabulate<int>(
      divisions_label, length(last), KOKKOS_LAMBDA(Index v) { return max(last(v), coarsest); });
  return levels;
}

Division divide_local_multigrid(const PartitionCounts& part_counts, const Levels& levels,
                                const ProductLaunches& launches) {
  const Array<Holding> held = with_ancestors(part_counts.border_vertices, levels.hierarchy);
  const int products = 2 * levels.settings.sweeps;
  // The rows of local levels lie on few ranks, so each of those is taken to have many.
  const double each = launches.for_packing() + (launches.is_gpu ? 1 : 0);
  Division division{part_counts.parts, {}};
  division.work = share_level_by_level(part_counts, levels);
  division.level.launches = level_launches(products);
  for (int level = levels.coarsest; level <= levels.finest; ++level) {
    const Load load = tally(level_links(held, part_counts, levels, level), part_counts.parts);
    // The products and the defect; and the correction, for the next finer level.
    const int times =
        (level > levels.coarsest ? products + 1 : 0) + (level < levels.finest ? 1 : 0);
    add_exchanges(division, load, times, 8 * launches.block, each);
    if (level == levels.coarsest || load.messages == 0) continue;
    // Nothing packs ahead for the first product before and after the coarse correction.
    const double packs = 2 * (1 - launches.for_packing());
    division.counts.launches += packs;
    division.level.exchanges = products + 2;
    division.level_messages = max(division.level_messages, (products + 2) * load.most_messages);
    division.level.launches = level_launches(products) + (products + 2) * each + packs;
  }
  return division;
}

Division divide_additive(const PartitionCounts& part_counts, const Levels& levels, int block) {
  const Array<Holding> held = with_ancestors(
      foreign_parents(part_counts.vertex_owners, levels.hierarchy), levels.hierarchy);
  Division division{part_counts.parts, {}};
  division.work = share_of_all_levels(part_counts, levels);
  division.level.launches =
      level_launches(levels.settings.sweeps) + (part_counts.parts > 1 ? 5 : 0);
  Array<Link> all;
  for (int level = levels.coarsest; level <= levels.finest; ++level) {
    const Array<Link> links = level_links(held, part_counts, levels, level);
    // Each level is restricted to its ghosts, and packed and unpacked both ways.
    if (length(links) > 0) division.counts.launches += 5;
    all = joined(divisions_label, all, links);
  }
  add_exchanges(division, tally(all, part_counts.parts), 2, 8 * block);
  return division;
}

Division divide_incomplete(const PartitionCounts& part_counts, const Levels& levels,
                           const LinearSystem& system, bool is_gpu) {
  const int block = system.matrix.rows.block();
  const Index count = unknown_count(system);
  const RowRuns runs{count, is_gpu ? 0 : RowRuns::for_rows(count / part_counts.parts).shift};
  const Array<int> colours = colours_of(system, runs);
  const int last = last_of(colours);

  // Forwards the last colour is not sent, and backwards the first.
  const Array<Holding> held = part_counts.border_vertices;
  const Array<int> owners = part_counts.vertex_owners;
  Load load = tally(build_rows<Link>(
                        divisions_label, length(held) * block,
                        KOKKOS_LAMBDA(Index i, Emitter<Link> & emit) {
                          const Holding ghost = held(i / block);
                          const int owner = owners(ghost.entity);
                          if (owner == ghost.part) return;
                          const int colour = colours(runs.of(ghost.entity * block + i % block));
                          if (colour < last) emit({owner, ghost.part, 2 * colour});
                          if (colour > 0) emit({owner, ghost.part, 2 * colour + 1});
                        })
                        .entries,
                    part_counts.parts);
  const double rounds = max(2 * last, 1);
  for (double* sum : {&load.messages, &load.items, &load.most_messages, &load.most_items}) {
    *sum /= rounds;
  }
  Division division{part_counts.parts, {}};
  division.work = busiest_share(owners, part_counts.parts);
  add_exchanges(division, load, rounds, 8);
  division.counts.launches += 2 * (last - levels.last_colour);
  return division;
}

template <int D>
Division divide_flow(const Cells<D>& cells, const PartitionCounts& part_counts, int degree) {
  const Array<int> owners = part_counts.cell_owners;
  const auto ghosts_where = [&](const auto& keep) {
    return tally(links_of(filter(divisions_label, part_counts.ghost_cells, keep), owners),
                 part_counts.parts);
  };
  const auto shares_facet = KOKKOS_LAMBDA(const Holding& ghost) {
    for (int k = 0; k <= D; ++k) {
      const Index other = cells.neighbours(ghost.entity)[k];
      if (other != none && owners(other) == ghost.part) return true;
    }
    return false;
  };
  const auto is_outer = KOKKOS_LAMBDA(const Holding& ghost) {
    return has_vertex<D>(cells.neighbours(ghost.entity), none);
  };
  constexpr int state_bytes = 8 * (D + 2);
  const int stages = degree + 1;
  Division division{part_counts.parts, {}};
  division.work = busiest_share(owners, part_counts.parts);
  add_exchanges(division, ghosts_where(shares_facet), stages,
                state_bytes * (degree == 0 ? 1 : D + 1));
  if (degree > 0) {  // The limiter's.
    add_exchanges(division, tally(links_of(part_counts.ghost_cells, owners), part_counts.parts),
                  stages, state_bytes);
    add_exchanges(division, ghosts_where(is_outer), stages, state_bytes * (D + 1));
  }
  if (part_counts.parts > 1)
    division.counts.launches += stages * stages;  // For the cells beside ghosts.
  return division;
}

template <int D>
std::array<Division, solver_names.size()> divide_solvers(const LeafMesh<D>& mesh,
                                                         const LinearSystem& system,
                                                         const Levels& levels,
                                                         const PartitionCounts& part_counts,
                                                         bool is_gpu) {
  const int block = system.matrix.rows.block();
  const auto full = FullDomainDivisions::of(mesh, part_counts, levels, block);
  const ProductLaunches launches{is_gpu, part_counts.parts, block};
  std::array<Division, solver_names.size()> divisions = {
      levels.global.empty() ? divide_local_multigrid(part_counts, levels, launches)
                            : divide_global_multigrid(part_counts, levels, launches, D),
      divide_additive(part_counts, levels, block),
      full.fudop,
      full.averaged,
      full.averaged,
      full.schwarz,
      divide_incomplete(part_counts, levels, system, is_gpu)};
  const Array<int> owners = part_counts.vertex_owners;
  const Load product = tally(links_of(merged(foreign_columns(system.matrix.rows, owners)), owners),
                             part_counts.parts);
  for (std::size_t k = 0; k < divisions.size(); ++k) {
    if (static_cast<Solver>(k) == Solver::fudop) continue;
    add_exchanges(divisions[k], product, 1, 8 * block, 2 + launches.for_border(length(owners)));
    if (divisions[k].finer_levels)
      divisions[k].finer_levels->surface_bytes += 8 * block * product.most_items;
  }
  return divisions;
}

#define INSTANTIATE(D)                                                                           \
  template Levels Levels::of(const LeafMesh<D>&, const LinearSystem&, const MultigridSettings&); \
  template Division divide_flow(const Cells<D>&, const PartitionCounts&, int);                   \
  template std::array<Division, solver_names.size()> divide_solvers(                             \
      const LeafMesh<D>&, const LinearSystem&, const Levels&, const PartitionCounts&, bool);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail::model
