#include <coppice/solvers/detail/model/divisions.hpp>

#include <coppice/kernels/histogram.hpp>
#include <coppice/kernels/incomplete/ordering.hpp>
#include <coppice/kernels/reduce.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* label = "coppice::solvers::divide";

double busiest_share(const Array<int>& owners, int parts) {
  return greatest(counts_by_part(owners, parts)) / length(owners);
}

// Each level waits for the part that has most of its rows.
double level_work(const Census& census, const Levels& levels, bool waits_on_each) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last;
  const Array<int> owners = census.vertex_owners;
  const int coarsest = levels.coarsest;
  double waited = 0;
  double all = 0;
  for (int level = coarsest; level <= levels.finest; ++level) {
    const auto rows = histogram(
        label, length(owners), census.parts, KOKKOS_LAMBDA(Index v) {
          const int first = max<int>(generations(v), coarsest);
          if (!waits_on_each) return Deposit{owners(v), last(v) - first + 1};
          return Deposit{first <= level && level <= last(v) ? owners(v) : none, 1};
        });
    waited += greatest(rows);
    all += total(rows);
    if (!waits_on_each) break;
  }
  return waited / all;
}

Array<Link> level_links(const Array<Holding>& holdings, const Census& census, const Levels& levels,
                        int level) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last;
  return links_of(filter(
                      label, holdings,
                      KOKKOS_LAMBDA(const Holding& held) {
                        return generations(held.entity) <= level &&
                               level <= min(held.reach, last(held.entity));
                      }),
                  census.vertex_owners);
}

// The launches of a cycle on one more level, if there were no exchanges.
double level_launches(int sweeps) {
  return sweeps + 4;
}

}  // namespace

void add_exchanges(Division& division, const Load& load, double times, double item_bytes) {
  if (load.messages == 0) return;
  division.counts.messages += times * load.messages;
  division.counts.bytes += times * load.items * item_bytes;
  division.counts.exchanges += times;
  division.counts.launches += 2 * times;
  division.most_messages += times * load.most_messages;
  division.most_bytes += times * load.most_items * item_bytes;
}

template <int D>
Levels Levels::of(const LeafMesh<D>& mesh, const LinearSystem& system) {
  Levels levels{make_vertex_hierarchy(mesh), MultigridSettings::for_system(D, system), {}, 0, 0};
  for_each_level(system, levels.hierarchy, levels.settings.coarse_limit, [&](const Level& level) {
    levels.finest = max(levels.finest, level.number);
    levels.coarsest = level.number;
  });
  const Array<int> last = last_levels(mesh);
  const int coarsest = levels.coarsest;
  levels.last = tabulate<int>(
      label, length(last), KOKKOS_LAMBDA(Index v) { return max(last(v), coarsest); });
  return levels;
}

void add_product(Division& division, const Census& census, int block) {
  const Load load = tally(links_of(census.border_vertices, census.vertex_owners), census.parts);
  add_exchanges(division, load, 1, 8 * block);
  if (load.messages > 0) division.counts.launches += 1;  // For the rows beside ghosts.
}

Division divide_multigrid(const Census& census, const Levels& levels, int block) {
  const Array<Holding> held = with_ancestors(census.border_vertices, levels.hierarchy);
  const int products = 2 * levels.settings.sweeps;
  Division division{census.parts, {}};
  division.work = level_work(census, levels, true);
  division.level_launches = level_launches(products);
  for (int level = levels.coarsest; level <= levels.finest; ++level) {
    const Load load = tally(level_links(held, census, levels, level), census.parts);
    // The products and the defect; and the correction, for the next finer level.
    const int times =
        (level > levels.coarsest ? products + 1 : 0) + (level < levels.finest ? 1 : 0);
    add_exchanges(division, load, times, 8 * block);
    if (level == levels.coarsest || load.messages == 0) continue;
    division.counts.launches += products;
    division.level_exchanges = products + 2;
    division.level_messages = max(division.level_messages, (products + 2) * load.most_messages);
    division.level_launches = level_launches(products) + 3 * products + 4;
  }
  return division;
}

Division divide_additive(const Census& census, const Levels& levels, int block) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<Tuple<Index, 2>> parents = levels.hierarchy.parents;
  const Array<int> owners = census.vertex_owners;
  const Array<Holding> held =
      with_ancestors(build_rows<Holding>(
                         label, length(owners),
                         KOKKOS_LAMBDA(Index v, Emitter<Holding> & emit) {
                           for (int k = 0; k < 2 && generations(v) > 0; ++k) {
                             const Index parent = parents(v)[k];
                             if (owners(parent) != owners(v))
                               emit({owners(v), parent, generations(v) - 1});
                           }
                         })
                         .entries,
                     levels.hierarchy);
  Division division{census.parts, {}};
  division.work = level_work(census, levels, false);
  division.level_launches = level_launches(levels.settings.sweeps) + (census.parts > 1 ? 5 : 0);
  Array<Link> all;
  for (int level = levels.coarsest; level <= levels.finest; ++level) {
    const Array<Link> links = level_links(held, census, levels, level);
    // Each level is restricted to its ghosts, and packed and unpacked both ways.
    if (length(links) > 0) division.counts.launches += 5;
    all = joined(label, all, links);
  }
  add_exchanges(division, tally(all, census.parts), 2, 8 * block);
  return division;
}

Division divide_incomplete(const Census& census, const LinearSystem& system, bool is_gpu) {
  const int block = system.matrix.rows.block();
  const Unknowns unknowns{system.matrix.rows, system.fixed, block};
  const Halo alone = Halo::empty(system.comm());
  const Index count = unknowns.size();
  const RowRuns runs{count, is_gpu ? 0 : RowRuns::for_rows(count / census.parts).shift};
  const auto last_of = [](const Array<int>& colours) {
    return greatest(converted<GlobalIndex>(label, colours));
  };
  const Array<int> colours = order_by_colours(unknowns, alone, runs).colours;
  const auto last = static_cast<int>(last_of(colours));

  // Forwards the last colour is not sent, and backwards the first.
  const Array<Holding> held = census.border_vertices;
  const Array<int> owners = census.vertex_owners;
  Load load = tally(build_rows<Link>(
                        label, length(held) * block,
                        KOKKOS_LAMBDA(Index i, Emitter<Link> & emit) {
                          const Holding ghost = held(i / block);
                          const int owner = owners(ghost.entity);
                          if (owner == ghost.part) return;
                          const int colour = colours(runs.of(ghost.entity * block + i % block));
                          if (colour < last) emit({owner, ghost.part, 2 * colour});
                          if (colour > 0) emit({owner, ghost.part, 2 * colour + 1});
                        })
                        .entries,
                    census.parts);
  const double rounds = max(2 * last, 1);
  for (double* sum : {&load.messages, &load.items, &load.most_messages, &load.most_items}) {
    *sum /= rounds;
  }
  Division division{census.parts, {}};
  division.work = busiest_share(owners, census.parts);
  add_exchanges(division, load, rounds, 8);
  division.counts.launches +=
      2 * (last - last_of(order_by_colours(unknowns, alone, RowRuns::for_rows(count)).colours));
  return division;
}

template <int D>
Division divide_flow(const Cells<D>& cells, const Census& census, int degree) {
  const Array<int> owners = census.cell_owners;
  const auto ghosts_where = [&](const auto& keep) {
    return tally(links_of(filter(label, census.ghost_cells, keep), owners), census.parts);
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
  Division division{census.parts, {}};
  division.work = busiest_share(owners, census.parts);
  add_exchanges(division, ghosts_where(shares_facet), stages,
                state_bytes * (degree == 0 ? 1 : D + 1));
  if (degree > 0) {  // The limiter's.
    add_exchanges(division, tally(links_of(census.ghost_cells, owners), census.parts), stages,
                  state_bytes);
    add_exchanges(division, ghosts_where(is_outer), stages, state_bytes * (D + 1));
  }
  if (census.parts > 1)
    division.counts.launches += stages * stages;  // For the cells beside ghosts.
  return division;
}

template <int D>
std::array<Division, solver_names.size()> divide_solvers(const LeafMesh<D>& mesh,
                                                         const LinearSystem& system,
                                                         const Levels& levels, const Census& census,
                                                         bool is_gpu) {
  const int block = system.matrix.rows.block();
  const auto full = FullDomainDivisions::of(mesh, census, levels, block);
  std::array<Division, solver_names.size()> divisions = {divide_multigrid(census, levels, block),
                                                         divide_additive(census, levels, block),
                                                         full.fudop,
                                                         full.averaged,
                                                         full.averaged,
                                                         full.schwarz,
                                                         divide_incomplete(census, system, is_gpu)};
  for (std::size_t k = 0; k < divisions.size(); ++k) {
    if (static_cast<Solver>(k) != Solver::fudop) add_product(divisions[k], census, block);
  }
  return divisions;
}

#define INSTANTIATE(D)                                                 \
  template Levels Levels::of(const LeafMesh<D>&, const LinearSystem&); \
  template Division divide_flow(const Cells<D>&, const Census&, int);  \
  template std::array<Division, solver_names.size()> divide_solvers(   \
      const LeafMesh<D>&, const LinearSystem&, const Levels&, const Census&, bool);
INSTANTIATE(2)
INSTANTIATE(3)

}  // namespace coppice::detail::model
