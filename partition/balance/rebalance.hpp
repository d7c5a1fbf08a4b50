// Load balancing. It is predictive unless told otherwise: cells move before they are refined, so
// that fewer travel and the refinement itself is balanced.
#pragma once

#include <coppice/kernels/comm/memory_forecast.hpp>
#include <coppice/kernels/core/timers.hpp>
#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/partition/core/partition.hpp>

namespace coppice {

/// What a balancer did, over all ranks.
struct Balancing {
  GlobalIndex cells = 0;  ///< Those that changed owner.
  GlobalIndex bytes = 0;  ///< Of the messages that moved them and their fields.
  int iterations = 0;     ///< Of `itb`.
  /// The most cells that a rank had on refining, before any moved, over the mean.
  double refinement_imbalance = 1;
};

/// Keeps one evolving forest balanced over its ranks. Green siblings stay together. Under
/// `multiplicative` the limit holds for each large level, and interior weights count towards it.
///
/// The calls replace the forest and the fields, and are collective. `mesh`, if given, is the
/// forest's leaf mesh, which spares some methods the making of one.
template <int D>
class Balancer {
 public:
  /// What refining takes for each cell, with a leaf mesh and its output.
  static constexpr double mesh_bytes_per_cell = D == 2 ? 170 : 190;

  explicit Balancer(const BalanceOptions& options = {}) : options_(options) {}

  /// Before any refinement: the least memory that the caller's work on a mesh takes.
  void expect_bytes_per_cell(double bytes) { memory_ = {bytes, options_.max_memory}; }

  /// From now on, a cell counts as often as its value in this one of the cell fields says. That is
  /// its cost, or that of each cell that its mark will make of it. The later calls throw Error for
  /// a cost that is negative or not finite.
  void weigh_by(std::size_t cell_field) { cost_field_ = cell_field; }

  /// Weighs each cell by the number of cells that its mark will make of it. If the imbalance of
  /// those weights exceeds the limit, partitions them and migrates, the marks too.
  Balancing balance(Forest<D>& forest, Marks& marks, Fields& fields, Timers& timers,
                    const LeafMesh<D>* mesh = nullptr);

  /// The same with no marks.
  Balancing balance(Forest<D>& forest, Fields& fields, Timers& timers);

  /// The same for cells of these weights.
  Balancing balance(Forest<D>& forest, const Array<double>& weights, Fields& fields, Timers& timers,
                    const LeafMesh<D>* mesh = nullptr);

  /// Refines, and balances before or after that. With `is_uniform` the marks only weigh the cells,
  /// and every edge is halved. Throws Error as `refine` does, and if the work on the new mesh
  /// would not fit in memory. The forest and the fields are then those of the same mesh, maybe
  /// migrated.
  Balancing refine(Forest<D>& forest, Marks marks, bool is_uniform, Fields& fields, Timers& timers,
                   const LeafMesh<D>* mesh = nullptr);

 private:
  [[nodiscard]] bool balances_levels() const {
    return options_.method == Partitioner::multiplicative && !options_.custom;
  }

  // Empty if there are none.
  [[nodiscard]] Array<double> costs_in(const Fields& fields) const;

  void check(const Forest<D>& forest, const Marks& marks, const Fields& fields) const;

  // The cells' weights, if those are out of balance. With no `weights`, they are what the marks
  // predict. `load` is this rank's sum.
  [[nodiscard]] std::optional<Array<double>> weights_past_limit(double load,
                                                                const Array<double>* weights,
                                                                const Forest<D>& forest,
                                                                const Marks& marks,
                                                                const Fields& fields) const;

  Balancing even_out(double load, const Array<double>* weights, Forest<D>& forest, Marks& marks,
                     Fields& fields, Timers& timers, const LeafMesh<D>* mesh);

  BalanceOptions options_;
  std::optional<std::size_t> cost_field_;
  detail::Cuts cuts_;
  detail::MemoryForecast memory_{mesh_bytes_per_cell, options_.max_memory};
};

/// `Balancer::balance` by `reftree`. Returns the number of cells that changed owner.
template <int D>
GlobalIndex rebalance(Forest<D>& forest, Marks& marks, Fields& fields, double limit,
                      Timers& timers) {
  return Balancer<D>({{}, limit}).balance(forest, marks, fields, timers).cells;
}

}  // namespace coppice
