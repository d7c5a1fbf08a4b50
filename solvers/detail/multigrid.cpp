#include <coppice/solvers/detail/multigrid.hpp>

namespace coppice::detail {
namespace {

// No finer level changes the entering rows, so their corrections are final.
void deliver(const Level& level, const Array<double>& correction, const Array<double>& z) {
  const Array<Index> entering = level.entering;
  const Array<Index> vertices = level.vertices;
  for_each(
      "coppice::solvers::deliver", length(entering),
      KOKKOS_LAMBDA(Index i) { z(vertices(entering(i))) = correction(entering(i)); });
}

std::unique_ptr<Smoother> make_smoother(const Level& level, const VertexHierarchy& hierarchy,
                                        const MultigridSettings& settings) {
  if (settings.smoother == SmootherKind::gauss_seidel) {
    return gauss_seidel_smoother(
        level.matrix, level.frozen, settings.sweeps,
        gather("coppice::solvers::priorities", hierarchy.names, level.vertices));
  }
  const auto make =
      settings.smoother == SmootherKind::jacobi ? jacobi_smoother : chebyshev_smoother;
  return make(level.matrix, level.frozen, settings.sweeps, settings.lowest);
}

}  // namespace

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

MultigridSettings MultigridSettings::for_dimension(int dimension, SmootherKind smoother) {
  if (smoother == SmootherKind::gauss_seidel) return {smoother, 1, 0};
  return dimension == 2 ? MultigridSettings{smoother, 2, 0.2}
                        : MultigridSettings{smoother, 3, 0.08};
}

Multigrid::Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
                     const MultigridSettings& settings)
    : levels_(make_levels(system, hierarchy, settings.coarse_limit)),
      coarse_solver_(levels_.back().matrix, levels_.back().frozen) {
  const char* label = "coppice::solvers::level_vectors";
  for (const Level& level : levels_) {
    const Index columns = level.matrix.column_count();
    if (&level != &levels_.back()) smoothers_.push_back(make_smoother(level, hierarchy, settings));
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
    smoothers_[k]->presmooth(defect, correction, spare);
    residual(levels_[k].matrix, correction, defect, spare);
    levels_[k].matrix.halo.update(spare);
  }
  coarse_solver_.solve(vectors_[coarsest].defect, vectors_[coarsest].correction);
  deliver(levels_[coarsest], vectors_[coarsest].correction, z);
  for (std::size_t k = coarsest; k-- > 0;) {
    auto& [defect, correction, spare] = vectors_[k];
    levels_[k + 1].matrix.halo.update(vectors_[k + 1].correction);
    add_prolonged(levels_[k], vectors_[k + 1].correction, correction);
    smoothers_[k]->postsmooth(defect, correction, spare);
    deliver(levels_[k], correction, z);
  }
}

}  // namespace coppice::detail
