// Time steps on one mesh.
#pragma once

#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/solvers/flow/detail/class_interfaces.hpp>
#include <coppice/solvers/flow/detail/limiter.hpp>
#include <coppice/solvers/flow/detail/shock_band.hpp>
#include <coppice/solvers/flow/detail/stage.hpp>
#include <coppice/solvers/flow/detail/virtual_cells.hpp>

namespace coppice::detail {

/// States as Tiles lays them out. Those of the ghosts and the virtual cells may be stale.
template <int D>
struct Snapshot {
  Array<State<D>> nodes;
  Array<double> rates;  ///< See Stage.
};

/// Degree 0 takes Euler's method, and degree 1 Shu and Osher's of order 2, with a limiter after
/// each stage. A step is first tried, and then accepted or not. Every call is collective.
template <int D>
class Scheme {
 public:
  /// Starts from the owned cells' states, which it limits. Throws Error as `given_states` does.
  Scheme(const LeafMesh<D>& mesh, const BoundFlow& flow, const Array<State<D>>& states, int nodes,
         double time);

  /// Adds the accepted state to a checkpoint, with all that the next step takes from the last.
  void save(Checkpoint<D>& checkpoint) const;

  /// Goes on from a checkpoint on the mesh. Throws Error if it lacks anything.
  static Scheme from(const Checkpoint<D>& checkpoint, const BoundFlow& flow, int nodes,
                     double time);

  /// This rank's part of the longest stable step, and the same for steps by each cell's own rate.
  [[nodiscard]] double longest_step(const Snapshot<D>& snapshot) const;
  [[nodiscard]] double longest_local_step() const { return tiles_.nodes == 1 ? 2 : 1; }

  /// Sorts the cells into classes by the accepted state, unless that is done. Until a step is
  /// accepted, trials then take local steps, and the step that they are given is the top class's.
  const StepClasses& classify();

  /// Those of a trial, on all ranks.
  [[nodiscard]] GlobalIndex updates() const {
    return classes_ ? classes_->updates : mesh_.forest.global_cells();
  }

  /// Sets `trial` and `means`. Returns an owned cell whose mean is not physical, or `none`. Throws
  /// Error as `given_states` does.
  Index try_step(double time, double step, bool is_local);

  void accept();

  /// See Limiter::freeze and ShockBand::renew. The first call widens the limiter's ranges, which
  /// makes up for its keeping the most that it has ever taken. A second takes that back.
  void freeze();
  [[nodiscard]] int freezes() const { return freezes_; }

  [[nodiscard]] const LeafMesh<D>& mesh() const { return mesh_; }
  [[nodiscard]] const Tiles<D>& tiles() const { return tiles_; }
  [[nodiscard]] const ShockBand<D>& band() const { return band_; }
  [[nodiscard]] const Snapshot<D>& accepted() const { return accepted_; }
  [[nodiscard]] const Snapshot<D>& trial() const { return trial_; }

  /// The nodes and the means of the start or of the last trial, whether that is accepted or not.
  /// The ghosts across facets are brought up to date, and so are the virtual cells that have a
  /// given state.
  [[nodiscard]] Array<State<D>> latest_nodes() const;
  [[nodiscard]] Array<State<D>> latest_means() const;

 private:
  void restore(const Array<State<D>>& states, const Checkpoint<D>& checkpoint);
  void set_boundary(double time);
  void sweep(const Tiles<D>& tiles, const Halo& halo, const Array<Index>* boundary,
             const Stage<D>& stage);
  void run(Stage<D> stage, double time);

  // The cells of a step class.
  struct Group {
    Tiles<D> tiles;
    ClassInterfaces<D> interfaces;
    Array<Index> boundary;
    std::optional<Limiter<D>> limiter;
  };

  void make_groups();
  void try_in_classes(double time, double step);
  void advance_class(int own, double time, double step, Progress progress);
  void run(const Group& group, const Stage<D>& stage, double time, const Progress& progress);

  LeafMesh<D> mesh_;
  const BoundFlow* flow_;
  Tiles<D> tiles_;
  Halo facet_halo_;
  Halo halo_;
  std::optional<Limiter<D>> limiter_;
  ShockBand<D> band_;
  int freezes_ = 0;
  VirtualCells<D> beyond_;
  Snapshot<D> accepted_;
  Snapshot<D> trial_;
  Array<State<D>> between_;
  Array<State<D>> latest_;
  Array<State<D>> means_;
  Array<Index> failed_;
  std::optional<StepClasses> classes_;
  std::vector<Group> groups_;
  std::optional<InterfaceStorage<D>> interface_storage_;
};

}  // namespace coppice::detail
