#include <coppice/solvers/linear/detail/global_level.hpp>

#include <coppice/kernels/comm/ranges.hpp>

namespace coppice::detail {
namespace {

// A level that kept more of the last would cost more than it saves the coarsest solver.
constexpr double most_staying_share = 0.7;

// Below the first, a rank has more ghosts than rows. Gathering costs an exchange, so it goes well
// beyond that.
constexpr GlobalIndex fewest_rows_on_a_rank = 32;
constexpr GlobalIndex gathered_rows_on_a_rank = 512;

}  // namespace

int gathering_stride(GlobalIndex rows, int ranks, int stride) {
  const auto holders = [&] { return (ranks + stride - 1) / stride; };
  if (rows >= fewest_rows_on_a_rank * holders()) return stride;
  while (holders() > 1 && rows * 2 * stride <= gathered_rows_on_a_rank * ranks) stride *= 2;
  return stride;
}

void for_each_global_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                           GlobalIndex coarse_limit, const LevelVisitor& visit) {
  const Communicator& comm = system.comm();
  const auto vertices = count_up_to("coppice::solvers::level_vertices", hierarchy.owned);
  std::optional<GlobalLevel> current = GlobalLevel{{{system.cycle_rows, system.matrix.halo},
                                                    system.fixed,
                                                    false,
                                                    vertices,
                                                    {hierarchy.sort_keys, system.positions}},
                                                   hierarchy.parents,
                                                   hierarchy.halo};
  current->level.coupled_ghosts = system.coupled_ghosts;
  auto rows = comm.sum<GlobalIndex>(hierarchy.owned);
  for (int stride = 1;;) {
    Array<Index> staying;
    GlobalIndex next_rows = rows;
    if (rows > coarse_limit) {
      staying = staying_rows(*current);
      next_rows = comm.sum<GlobalIndex>(length(staying));
    }
    current->level.is_coarsest =
        static_cast<double>(next_rows) >= most_staying_share * static_cast<double>(rows);
    visit(current->level);
    if (current->level.is_coarsest) return;
    current->level.restriction = {};
    current.emplace(coarsened(*current, staying));
    rows = next_rows;
    // Every rank gathers a level below the limit in any case.
    const int next_stride =
        rows > coarse_limit ? gathering_stride(rows, comm.size(), stride) : stride;
    if (next_stride > stride) current.emplace(gathered_level(*current, stride = next_stride));
  }
}

}  // namespace coppice::detail
