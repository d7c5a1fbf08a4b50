#include <coppice/solvers/detail/multigrid.hpp>

namespace coppice::detail {
namespace {

// Rows that the finer level has take its remaining defect; those that enter here take the fine one.
void restrict_defect(const Level& level, const Array<double>& fine, const Array<double>& finer,
                     const Array<double>& defect) {
  const Ragged<Index> restriction = level.restriction;
  const Array<Index> vertices = level.vertices;
  for_each(
      "coppice::solvers::restrict", length(defect), KOKKOS_LAMBDA(Index row) {
        const Index begin = restriction.begin(row);
        const Index end = restriction.end(row);
        double children = 0;
        for (Index m = begin + 1; m < end; ++m) children += finer(restriction.entries(m));
        defect(row) =
            begin == end ? fine(vertices(row)) : finer(restriction.entries(begin)) + 0.5 * children;
      });
}

void add_prolonged(const Level& level, const Array<double>& coarser,
                   const Array<double>& correction) {
  const Array<Tuple<Index, 2>> prolongation = level.prolongation;
  for_each(
      "coppice::solvers::prolong", level.matrix.rows.size(), KOKKOS_LAMBDA(Index row) {
        correction(row) += 0.5 * (coarser(prolongation(row)[0]) + coarser(prolongation(row)[1]));
      });
}

// No finer level changes the entering rows, so their corrections are final.
void deliver(const Level& level, const Array<double>& correction, const Array<double>& z) {
  const Array<Index> entering = level.entering;
  const Array<Index> vertices = level.vertices;
  for_each(
      "coppice::solvers::deliver", length(entering),
      KOKKOS_LAMBDA(Index i) { z(vertices(entering(i))) = correction(entering(i)); });
}

}  // namespace

MultigridSettings MultigridSettings::for_dimension(int dimension) {
  return dimension == 2 ? MultigridSettings{2, 0.2} : MultigridSettings{3, 0.08};
}

Multigrid::Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
                     const MultigridSettings& settings)
    : levels_(make_levels(system, hierarchy, settings.coarse_limit)),
      coarse_solver_(levels_.back().matrix, levels_.back().frozen) {
  const char* label = "coppice::solvers::level_vectors";
  for (const Level& level : levels_) {
    const Index columns = level.matrix.column_count();
    smoothers_.emplace_back(level.matrix, level.frozen, settings.degree, settings.lowest);
    vectors_.push_back({allocate<double>(label, level.matrix.rows.size()),
                        filled(label, columns, 0.0), filled(label, columns, 0.0)});
  }
}

void Multigrid::apply(const Array<double>& r, const Array<double>& z) {
  const std::size_t coarsest = levels_.size() - 1;
  for (std::size_t k = 0; k <= coarsest; ++k) {
    auto& [defect, correction, spare] = vectors_[k];
    restrict_defect(levels_[k], r, k == 0 ? r : vectors_[k - 1].spare, defect);
    if (k == coarsest) break;
    smoothers_[k].smooth_from_zero(defect, correction, spare);
    residual(levels_[k].matrix, correction, defect, spare);
    levels_[k].matrix.halo.update(spare);
  }
  coarse_solver_.solve(vectors_[coarsest].defect, vectors_[coarsest].correction);
  deliver(levels_[coarsest], vectors_[coarsest].correction, z);
  for (std::size_t k = coarsest; k-- > 0;) {
    auto& [defect, correction, spare] = vectors_[k];
    levels_[k + 1].matrix.halo.update(vectors_[k + 1].correction);
    add_prolonged(levels_[k], vectors_[k + 1].correction, correction);
    smoothers_[k].smooth(defect, correction, spare);
    deliver(levels_[k], correction, z);
  }
}

}  // namespace coppice::detail
