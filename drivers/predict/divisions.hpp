// What each solver's iteration would send, given the counts of the parts. The counts follow the
// solvers' own plans, and a test holds the two together.
#pragma once

#include <coppice/drivers/predict/machine.hpp>
#include <coppice/drivers/predict/partition_counts.hpp>
#include <coppice/solvers/linear/cycle_levels.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

#include <array>

namespace coppice::detail::model {

/// Adds `times` exchanges, each with so many launches: by default one to pack and one to unpack.
void add_exchanges(Division& division, const Load& load, double times, double item_bytes,
                   double launches = 2);

/// What the products with a level's matrix launch besides their own kernels, if it has ghosts.
struct ProductLaunches {
  bool is_gpu;
  int parts;
  int block;

  /// The second launch of each product, for the rows that wait for the exchange.
  [[nodiscard]] double for_border(double rows) const {
    return is_gpu && rows >= 1.0 * parts * OverlapPlan::fewest_rows_on_device ? 1 : 0;
  }
  /// Only single unknowns are packed by the kernel that writes them.
  [[nodiscard]] double for_packing() const { return block > 1 ? 1 : 0; }
};

/// A level of global coarsening, on one rank.
struct LevelPattern {
  Pattern rows;
  Array<Index> vertices;
  Array<Tuple<Index, 2>> prolongation;
};

/// What does not depend on the parts.
struct Levels {
  VertexHierarchy hierarchy;
  MultigridSettings settings;
  Array<int> last;          ///< For each vertex, the finest level that has a row for it.
  Array<int> last_refined;  ///< The same, if the levels went down to the input mesh.
  int coarsest;
  int finest;
  int last_colour;  ///< Of the incomplete factors on one rank.
  /// From the finest on, if `multigrid` has them. All the above are of the local levels.
  std::vector<LevelPattern> global{};

  template <int D>
  static Levels of(const LeafMesh<D>& mesh, const LinearSystem& system,
                   const MultigridSettings& settings);
};

// Each leaves out the product with the matrix, which `divide_solvers` adds.

Division divide_local_multigrid(const PartitionCounts& part_counts, const Levels& levels,
                                const ProductLaunches& launches);
Division divide_global_multigrid(const PartitionCounts& part_counts, const Levels& levels,
                                 const ProductLaunches& launches, int dimension);
Division divide_additive(const PartitionCounts& part_counts, const Levels& levels, int block);
/// ILU(0). Its colours are those of runs as long as the parts' would be, and so an estimate.
Division divide_incomplete(const PartitionCounts& part_counts, const Levels& levels,
                           const LinearSystem& system, bool is_gpu);

/// The columns of other parts in each part's rows. They may repeat.
Array<Holding> foreign_columns(const Pattern& rows, const Array<int>& owners);

/// These make the meshes of at most 32 parts, evenly spaced, and take the others to be like them.
struct FullDomainDivisions {
  Division fudop;
  Division averaged;  ///< `dd` and `dd-gmres`.
  Division schwarz;

  template <int D>
  static FullDomainDivisions of(const LeafMesh<D>& mesh, const PartitionCounts& part_counts,
                                const Levels& levels, int block);
};

/// A time step of a flow on a mesh that stays as it is.
template <int D>
Division divide_flow(const Cells<D>& cells, const PartitionCounts& part_counts, int degree);

// These two are estimates, from what real ranks were found to add.

/// A solver's set-up, given its iteration.
Division divide_set_up(Solver solver, const Division& iteration, const PartitionCounts& part_counts,
                       const Levels& levels);
/// An adaptive step without its solver.
Division divide_remeshing(const PartitionCounts& part_counts, int dimension);

/// In the order of `solver_names`.
template <int D>
std::array<Division, solver_names.size()> divide_solvers(const LeafMesh<D>& mesh,
                                                         const LinearSystem& system,
                                                         const Levels& levels,
                                                         const PartitionCounts& part_counts,
                                                         bool is_gpu);

}  // namespace coppice::detail::model
