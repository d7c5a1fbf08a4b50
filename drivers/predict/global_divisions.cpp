// The division of multigrid on global levels.
#include <coppice/drivers/predict/divisions.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* global_label = "coppice::solvers::divide_global_levels";

// Those of the finer level's ghosts that are children of their holder's rows.
Array<Holding> child_holdings(const LevelPattern& level, const Array<int>& owners,
                              const Array<Holding>& finer_ghosts) {
  const Array<Tuple<Index, 2>> prolongation = level.prolongation;
  return filter(
      global_label, finer_ghosts, KOKKOS_LAMBDA(const Holding& ghost) {
        const Tuple<Index, 2> ends = prolongation(ghost.entity);
        return owners(ends[0]) == ghost.part || owners(ends[1]) == ghost.part;
      });
}

// See `coarsened`.
Array<Holding> level_ghosts(const LevelPattern& level, const Array<int>& owners,
                            const Array<Holding>& finer_ghosts) {
  const Array<Tuple<Index, 2>> prolongation = level.prolongation;
  const auto ends = build_rows<Holding>(
      global_label, 2 * length(finer_ghosts), KOKKOS_LAMBDA(Index i, Emitter<Holding> & emit) {
        const Holding ghost = finer_ghosts(i / 2);
        const Index end = prolongation(ghost.entity)[i % 2];
        if (owners(end) != ghost.part) emit({ghost.part, end, 0});
      });
  return merged(joined(global_label, ends.entries, foreign_columns(level.rows, owners)));
}

Array<int> level_owners(const LevelPattern& level, const PartitionCounts& part_counts, int stride) {
  const Array<Index> vertices = level.vertices;
  const Array<int> owners = part_counts.vertex_owners;
  return tabulate<int>(
      global_label, length(vertices),
      KOKKOS_LAMBDA(Index row) { return owners(vertices(row)) / stride * stride; });
}

Array<Holding> own_holdings(const Array<int>& owners) {
  return tabulate<Holding>(
      global_label, length(owners), KOKKOS_LAMBDA(Index row) {
        return Holding{owners(row), row, 0};
      });
}

}  // namespace

Array<Holding> foreign_columns(const Pattern& rows, const Array<int>& owners) {
  return build_rows<Holding>(
             global_label, rows.size(),
             KOKKOS_LAMBDA(Index row, Emitter<Holding> & emit) {
               for (Index e = rows.begin(row); e < rows.end(row); ++e) {
                 if (owners(rows.columns(e)) != owners(row))
                   emit({owners(row), rows.columns(e), 0});
               }
             })
      .entries;
}

Division divide_global_multigrid(const PartitionCounts& part_counts, const Levels& levels,
                                 const ProductLaunches& launches, int dimension) {
  const int parts = part_counts.parts;
  // On each level, before the products that follow one, and before the restriction.
  const int smoothing = 2 * levels.settings.smoothing(LevelCoarsening::global).sweeps;
  const double bytes = 8 * launches.block;
  Division division{parts, {}};
  const auto load_of = [&](const Array<Holding>& held, const Array<int>& owners) {
    return tally(links_of(held, owners), parts);
  };

  Array<Holding> ghosts =
      merged(foreign_columns(levels.global.front().rows, part_counts.vertex_owners));
  const Load finest = load_of(ghosts, part_counts.vertex_owners);
  const Load children =
      levels.global.size() == 1
          ? Load{}
          : load_of(child_holdings(levels.global[1], level_owners(levels.global[1], part_counts, 1),
                                   ghosts),
                    part_counts.vertex_owners);
  add_exchanges(division, children, 1, bytes,
                2 + launches.for_border(length(part_counts.vertex_owners)));
  double waited = 0;
  double all = 0;
  int stride = 1;
  for (std::size_t k = 0; k < levels.global.size(); ++k) {
    const LevelPattern& level = levels.global[k];
    const Index rows = level.rows.size();
    const bool is_coarsest = k + 1 == levels.global.size();
    Array<int> owners = level_owners(level, part_counts, stride);
    // The finest level's ghosts have gaps, and so are unpacked.
    const double each = launches.for_packing() + launches.for_border(rows) + (k == 0 ? 1 : 0);
    if (k > 0) ghosts = level_ghosts(level, owners, ghosts);
    const int wider = k > 0 && !is_coarsest ? gathering_stride(rows, parts, stride) : stride;
    if (wider > stride) {
      const Array<Holding> own = own_holdings(owners);
      owners = level_owners(level, part_counts, stride = wider);
      add_exchanges(division, load_of(own, owners), 1, bytes);
      add_exchanges(division, load_of(joined(global_label, own, ghosts), owners), 1, bytes);
      ghosts = merged(foreign_columns(level.rows, owners));
    } else if (k > 0) {
      add_exchanges(division, load_of(ghosts, owners), 1, bytes, is_coarsest ? 1 : each);
    }
    if (!is_coarsest)
      add_exchanges(division, load_of(ghosts, owners), smoothing - (k == 0 ? 1 : 0), bytes, each);
    waited += greatest(counts_by_part(owners, parts));
    all += rows;
  }
  division.work = waited / all;

  division.level.launches = smoothing + 2 + launches.for_packing();
  if (finest.messages > 0) {
    division.counts.launches += 1 - launches.for_packing();  // For the very first product.
    division.level.exchanges = smoothing + 1;
    division.level.launches +=
        (smoothing + 1) * (launches.for_packing() + (launches.is_gpu ? 1 : 0));
    division.level_messages = (smoothing + 1) * finest.most_messages;
  }
  // A part's vertices come to follow its cells, but for those on its surface. Each finer level has
  // 2^(D - 1) times the surface of the last, so their sum is `series` times the finest.
  const double series = 1 / (1 - std::ldexp(1.0, 1 - dimension));
  const double cells = busiest_share(part_counts.cell_owners, parts);
  const double excess = max(0.0, busiest_share(part_counts.vertex_owners, parts) - cells);
  division.finer_levels = {
      cells, series * excess * length(part_counts.vertex_owners) / all,
      bytes * ((series * (smoothing + 1) - 2) * finest.most_items + children.most_items)};
  return division;
}

}  // namespace coppice::detail::model
