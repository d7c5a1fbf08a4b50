#include <coppice/solvers/detail/multigrid.hpp>

namespace coppice::detail {
namespace {

// No finer level changes the entering rows, so their corrections are final.
void deliver(const CycleLevel& level, const Array<double>& z) {
  const Array<Index> rows = level.entering;
  const Array<Index> vertices = level.entering_vertices;
  const Array<double> correction = level.correction;
  for_each(
      "coppice::solvers::deliver", length(rows),
      KOKKOS_LAMBDA(Index i) { z(vertices(i)) = correction(rows(i)); });
}

std::unique_ptr<Smoother> make_smoother(const Level& level, const SlicedMatrix<float>& sliced,
                                        const Array<std::uint64_t>& names,
                                        const MultigridSettings& settings) {
  if (level.is_coarsest) return nullptr;
  if (settings.smoother == SmootherKind::gauss_seidel) {
    return gauss_seidel_smoother(level.matrix, level.frozen, settings.sweeps,
                                 gather("coppice::solvers::priorities", names, level.vertices));
  }
  const auto make =
      settings.smoother == SmootherKind::jacobi ? jacobi_smoother : chebyshev_smoother;
  return make(sliced, level.frozen, settings.sweeps, settings.lowest);
}

}  // namespace

void restrict_defect(const CycleLevel& level, const Array<double>& fine,
                     const Array<double>& finer) {
  const char* label = "coppice::solvers::restrict";
  const Array<Index> rows = level.entering;
  const Array<Index> vertices = level.entering_vertices;
  const Array<double> defect = level.defect;
  multiply(level.restriction, finer, defect);
  for_each(
      label, length(rows), KOKKOS_LAMBDA(Index i) { defect(rows(i)) = fine(vertices(i)); });
}

void add_prolonged(const CycleLevel& level, const Array<double>& finer) {
  const Array<Tuple<Index, 2>> prolongation = level.prolongation;
  const Array<double> correction = level.correction;
  for_each(
      "coppice::solvers::prolong", length(prolongation), KOKKOS_LAMBDA(Index row) {
        finer(row) += 0.5 * (correction(prolongation(row)[0]) + correction(prolongation(row)[1]));
      });
}

MultigridSettings MultigridSettings::for_dimension(int dimension, SmootherKind smoother) {
  if (smoother == SmootherKind::gauss_seidel) return {smoother, 1, 0};
  return dimension == 2 ? MultigridSettings{smoother, 2, 0.2}
                        : MultigridSettings{smoother, 3, 0.08};
}

Multigrid::Multigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
                     const MultigridSettings& settings) {
  const char* label = "coppice::solvers::level_vectors";
  const auto names =
      settings.smoother == SmootherKind::gauss_seidel ? hierarchy.names() : Array<std::uint64_t>{};
  for_each_level(system, hierarchy, settings.coarse_limit, [&](const Level& level) {
    if (level.is_coarsest) coarse_solver_.emplace(level.matrix, level.frozen);
    const SlicedMatrix<float> sliced(level.matrix);
    levels_.push_back(
        {sliced,
         make_smoother(level, sliced, names, settings),
         slice_pattern(level.restriction, 0.5, level.inherited),
         slice(level.prolongation, 0, levels_.empty() ? 0 : levels_.back().matrix.rows.count),
         level.entering,
         gather(label, level.vertices, level.entering),
         {},
         {},
         {}});
  });
  // Only now, so that they take the place of the compressed rows.
  for (CycleLevel& level : levels_) {
    const Index columns = level.matrix.rows.count + length(level.matrix.halo.targets());
    level.defect = allocate<double>(label, level.matrix.rows.count);
    level.correction = filled(label, columns, 0.0);
    level.spare = filled(label, columns, 0.0);
  }
}

void Multigrid::apply(const Array<double>& r, const Array<double>& z) {
  const std::size_t coarsest = levels_.size() - 1;
  for (std::size_t k = 0; k <= coarsest; ++k) {
    CycleLevel& level = levels_[k];
    restrict_defect(level, r, k == 0 ? r : levels_[k - 1].spare);
    if (k == coarsest) break;
    level.smoother->presmooth(level.defect, level.correction, level.spare);
    residual(level.matrix, level.correction, level.defect, level.spare);
    level.matrix.halo.update(level.spare);
  }
  coarse_solver_->solve(levels_[coarsest].defect, levels_[coarsest].correction);
  deliver(levels_[coarsest], z);
  for (std::size_t k = coarsest; k-- > 0;) {
    CycleLevel& level = levels_[k];
    levels_[k + 1].matrix.halo.update(levels_[k + 1].correction);
    add_prolonged(levels_[k + 1], level.correction);
    level.smoother->postsmooth(level.defect, level.correction, level.spare);
    deliver(level, z);
  }
}

}  // namespace coppice::detail
