// Recursive spectral bisection, with all the sets of one depth at once.
#include <coppice/partition/core/methods.hpp>
#include <coppice/partition/core/selection.hpp>
#include <coppice/partition/graph/components.hpp>
#include <coppice/partition/graph/detail/fiedler.hpp>

namespace coppice::detail {

// A set goes by the number of its first part.
template <int D>
Partition bisect_by_spectrum(Task<D>& task) {
  const char* label = "coppice::partition::spectral";
  const WeightSums weights = task.weights;
  const Positions positions = task.positions();
  const GlobalIndex total = task.total_weight();
  const auto sets = filled(label, task.forest.owned_cells(), 0);
  std::vector<GlobalIndex> before(task.parts);  // The weight of the parts before each set.
  for (std::vector<int> firsts = {0, task.parts}; static_cast<int>(firsts.size()) <= task.parts;) {
    const auto used = static_cast<int>(firsts.size()) - 1;
    std::vector<int> host_middles(task.parts);
    std::vector<GlobalIndex> targets(task.parts);
    std::vector<int> next;
    for (int k = 0; k < used; ++k) {
      const int first = firsts[k];
      const int middle = host_middles[first] = (first + firsts[k + 1]) / 2;
      next.push_back(first);
      if (middle == first) continue;
      next.push_back(middle);
      targets[first] = max<GlobalIndex>(even_start(total, middle, task.parts) - before[first], 0);
    }
    next.push_back(task.parts);

    // The second eigenvector of a set in pieces would only tell those apart.
    const Components pieces = number_components(Frontier<D>::of(task.mesh(), sets), positions);
    const Array<int> piece = pieces.of_cells;
    const Array<double> vector = fiedler_vectors(task, piece, pieces.count, used);
    const auto candidates = tabulate<Candidate>(
        label, length(sets), KOKKOS_LAMBDA(Index cell) {
          return Candidate{0x1p32 * piece(cell) + vector(cell), positions(cell), weights.of(cell),
                           sets(cell)};
        });
    const Selection lower = take_least(task.comm(), candidates, targets);
    const Array<std::uint8_t> stays = lower.is_taken;
    const Array<int> middles = to_device(label, host_middles);
    for_each(
        label, length(sets), KOKKOS_LAMBDA(Index cell) {
          if (stays(cell) == 0) sets(cell) = middles(sets(cell));
        });
    for (int k = 0; k < used; ++k)
      before[host_middles[firsts[k]]] = before[firsts[k]] + lower.weights[firsts[k]];
    firsts = next;
  }
  return {sets};
}

template Partition bisect_by_spectrum(Task<2>&);
template Partition bisect_by_spectrum(Task<3>&);

}  // namespace coppice::detail
