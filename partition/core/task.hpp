// What a partitioner is given.
#pragma once

#include <coppice/partition/core/depth_first.hpp>
#include <coppice/partition/core/partition.hpp>

namespace coppice::detail {

/// What only some methods need is made when it is first asked for. All but `comm` is collective.
template <int D>
class Task {
 public:
  /// Throws Error for bad weights, or a bad number of parts.
  Task(const Forest<D>& cells, const Array<double>& cell_weights, int part_count,
       const PartitionOptions& settings = {}, std::optional<Partition> earlier = {},
       std::optional<LeafMesh<D>> mesh = {});

  [[nodiscard]] const Communicator& comm() const { return forest.comm(); }
  [[nodiscard]] const LeafMesh<D>& mesh();
  [[nodiscard]] const Positions& positions();
  /// A new array, for the owned cells.
  [[nodiscard]] Array<Point<D>> centroids();
  [[nodiscard]] GlobalIndex total_weight() const { return weights.total(comm()); }

  Forest<D> forest;
  WeightSums weights;
  int parts;
  PartitionOptions options;
  std::optional<Partition> previous;
  Marks marks{};  ///< If not empty, the weights are those of the cells that these will make.

 private:
  std::optional<LeafMesh<D>> mesh_;
  std::optional<Positions> positions_;
};

/// What `partition` does. `weights` are those that the task was made from. Collective.
template <int D>
Partition run_task(Task<D> task, const Array<double>& weights);

/// Throws Error, on this rank alone, unless each of the cells has a part in [0, count).
void check_parts(const Array<int>& parts, Index cells, int count);

}  // namespace coppice::detail
