#include <coppice/solvers/flow/detail/enrichment.hpp>

#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/binned_sum.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/root_exchange.hpp>
#include <coppice/solvers/flow/detail/edge_enrichment.hpp>
#include <coppice/solvers/flow/detail/forest_enrichment.hpp>
#include <coppice/solvers/flow/detail/indicator.hpp>
#include <coppice/solvers/flow/detail/neighbour_maximum.hpp>

namespace coppice::detail {
namespace {

constexpr const char* enrichment_label = "coppice::solvers::enrichment";

template <int D>
double mean_measure(const Forest<D>& forest) {
  const Trees<D> trees = forest.trees();
  const Array<Index> roots = leading_roots(forest);
  const double total = global_sum(
      forest.comm(), enrichment_label, length(roots), KOKKOS_LAMBDA(Index i) {
        Corners<D> x;
        for (int k = 0; k <= D; ++k) x[k] = trees.vertices(trees.roots(roots(i)).corners[k]).point;
        return Shape<D>(x).measure();
      });
  return total / forest.metadata()->global_cells;
}

void find_wishes(const Array<double>& indicator, const Array<double>& depths, double decay,
                 const Array<double>& wishes) {
  for_each(
      enrichment_label, length(depths), KOKKOS_LAMBDA(Index cell) {
        const double level = math::log(max(indicator(cell), 1e-300)) * (1.4426950408889634 / decay);
        wishes(cell) = depths(cell) + level;
      });
}

}  // namespace

template <int D>
std::unique_ptr<FlowEnrichment<D>> FlowEnrichment<D>::of(const Forest<D>& forest,
                                                         const BoundFlow& flow,
                                                         const FlowOptions& options) {
  if (options.enrichment == Enrichment::edges) {
    return std::make_unique<EdgeEnrichment<D>>(forest, flow, options);
  }
  return std::make_unique<ForestEnrichment<D>>(forest, flow, options);
}

template <int D>
FlowEnrichment<D>::FlowEnrichment(const Forest<D>& forest, const BoundFlow& flow,
                                  const FlowOptions& options)
    : flow_(flow),
      options_(options),
      max_level_(options.max_level_in(D)),
      decay_(FlowIndicator<D>::decay(options)),
      input_measure_(mean_measure(forest)),
      level_(lowest()) {}

template <int D>
double FlowEnrichment<D>::lowest() const {
  const double finest = std::ldexp(input_measure_, -max_level_);
  return std::log2(options_.tol * FlowIndicator<D>::unit(options_, finest)) / decay_;
}

template <int D>
Array<double> FlowEnrichment<D>::wishes_of(const LeafMesh<D>& mesh, const Array<double>& indicator,
                                           const Array<double>& depths) const {
  auto wishes = allocate<double>(enrichment_label, mesh.cells.cell_count());
  find_wishes(indicator, depths, decay_, wishes);
  neighbour_maximum(mesh, wishes, options_.buffer);
  return wishes;
}

template <int D>
double FlowEnrichment<D>::bytes_per_cell() const {
  return options_.degree == 0 ? (D == 2 ? 550 : 850) : (D == 2 ? 1100 : 1600);
}

template <int D>
BalanceOptions FlowEnrichment<D>::balancing() const {
  BalanceOptions settings = options_.balance;
  if (options_.has_step_classes()) settings.limit = HUGE_VAL;
  return settings;
}

template class FlowEnrichment<2>;
template class FlowEnrichment<3>;

}  // namespace coppice::detail
