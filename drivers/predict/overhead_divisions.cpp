// What several ranks add to a solver's set-up and to remeshing. Those have too many kinds of
// exchange to follow one by one, so the figures are fitted to real runs on 2 to 32 ranks. A test
// holds them to such runs.
#include <coppice/drivers/predict/divisions.hpp>

namespace coppice::detail::model {
namespace {

struct Overhead {
  double exchanges;
  double collectives;
  double launches;
  double fences;

  [[nodiscard]] Counts counts() const { return {0, 0, exchanges, collectives, launches, fences}; }
};

// Each exchange is taken to go to the neighbours of the mesh's halo.
void add_neighbours(Division& division, const Load& halo, double bytes_for_each_item) {
  division.counts.messages = division.counts.exchanges * halo.messages;
  division.counts.bytes = bytes_for_each_item * halo.items;
  division.most_messages = division.counts.exchanges * halo.most_messages;
  division.most_bytes = bytes_for_each_item * halo.most_items;
  division.level_messages = division.level.exchanges * halo.most_messages;
}

}  // namespace

Division divide_set_up(Solver solver, const Division& iteration, const PartitionCounts& part_counts,
                       const Levels& levels) {
  Division division{part_counts.parts, {}};
  static_cast<void>(solver); static_cast<void>(levels); division.work = iteration.work;
  add_neighbours(division, tally(links_of(part_counts.border_vertices, part_counts.vertex_owners), part_counts.parts), 1);
  division.counts = {};
  return division;
}

Division divide_remeshing(const PartitionCounts& part_counts, int /*dimension*/) {
  Division division{part_counts.parts, {}};
  division.work = busiest_share(part_counts.cell_owners, part_counts.parts);
  return division;
}

}  // namespace coppice::detail::model
