// What several ranks add to a solver's set-up and to remeshing. Those have too many kinds of
// exchange to follow one by one, so the figures are fitted to real runs on 2 to 32 ranks. A test
// holds them to such runs.
#include <coppice/drivers/predict/divisions.hpp>

namespace coppice::detail::model {
namespace {

struct Added {
  double exchanges = 0;
  double collectives = 0;
  double launches = 0;
  double fences = 0;

  [[nodiscard]] Counts counts() const { return {0, 0, exchanges, collectives, launches, fences}; }
};

struct Overhead {
  Added once;
  Added on_each_level;
  // For each ghost vertex of the mesh: the bytes that are sent, and the work of so many rows.
  double bytes;
  double rows;
};

constexpr Overhead global_levels{{8, 5, 60, 19}, {7, 0, 90, 16}, 260, 4};
constexpr Overhead local_levels{{11, 5, 130, 40}, {3, 0, 35, 17}, 360, 4};
constexpr Overhead full_domain_levels{{5, 0, 150, 25}, {1.25, 0, 45, 16}, 110, 2};
constexpr Overhead subdomains{{4, 0, 70, 24}, {}, 25, 2};
constexpr Overhead incomplete_factors{{20, 12, 250, 100}, {}, 100, 2};
constexpr Overhead remeshing_in_plane{{12, 2, 400, 70}, {}, 85, 2};
constexpr Overhead remeshing_in_space{{9, 2, 400, 70}, {}, 240, 2};

// What a further level launches and waits for on one rank too.
constexpr Added level_set_up{0, 8, 32, 8};

// Each exchange is taken to go to the neighbours of the mesh's halo.
void add_overhead(Division& division, const Overhead& overhead, double levels,
                  const PartitionCounts& part_counts) {
  const Array<int> owners = part_counts.vertex_owners;
  const Load halo = tally(links_of(part_counts.border_vertices, owners), part_counts.parts);
  if (halo.messages == 0) return;
  division.counts = overhead.once.counts();
  division.counts.add(overhead.on_each_level.counts(), levels);
  division.counts.messages = division.counts.exchanges * halo.messages;
  division.counts.bytes = overhead.bytes * halo.items;
  division.most_messages = division.counts.exchanges * halo.most_messages;
  division.most_bytes = overhead.bytes * halo.most_items;
  division.level.add(overhead.on_each_level.counts());
  division.level_messages = division.level.exchanges * halo.most_messages;
  const double on_ghosts = overhead.rows * halo.most_items / length(owners);
  division.work += on_ghosts;
  division.shadow_work += on_ghosts;
  if (division.finer_levels) {
    division.finer_levels->surface_work += on_ghosts;
    division.finer_levels->surface_bytes = division.most_bytes;
  }
}

}  // namespace

Division divide_set_up(Solver solver, const Division& iteration, const PartitionCounts& part_counts,
                       const Levels& levels) {
  Division division{part_counts.parts, {}};
  division.work = iteration.work;
  division.shadow_work = iteration.shadow_work;
  division.finer_levels = iteration.finer_levels;
  if (division.finer_levels) division.finer_levels->surface_bytes = 0;
  if (solver != Solver::ilu) division.level = level_set_up.counts();
  const auto add = [&](const Overhead& overhead, double count) {
    add_overhead(division, overhead, count, part_counts);
  };
  if (solver == Solver::multigrid && !levels.global.empty()) {
    add(global_levels, static_cast<double>(levels.global.size() - 1));
  } else if (solver == Solver::multigrid || solver == Solver::additive) {
    add(local_levels, levels.finest - levels.coarsest + 1);
  } else if (solver == Solver::fudop) {
    add(full_domain_levels, levels.finest + 1);
  } else {
    add(solver == Solver::ilu ? incomplete_factors : subdomains, 0);
  }
  return division;
}

Division divide_remeshing(const PartitionCounts& part_counts, int dimension) {
  Division division{part_counts.parts, {}};
  division.work = busiest_share(part_counts.cell_owners, part_counts.parts);
  add_overhead(division, dimension == 2 ? remeshing_in_plane : remeshing_in_space, 0, part_counts);
  return division;
}

}  // namespace coppice::detail::model
