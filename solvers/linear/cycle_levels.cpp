#include <coppice/solvers/linear/cycle_levels.hpp>

#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/solvers/linear/smoothed_aggregation.hpp>

namespace coppice::detail {
namespace {

// What becomes of a level's matrix.
enum class Use { exact, factored, smoothed, algebraic };

// Convection and a negative reaction outweigh diffusion more on each coarser level, until no
// smoother converges. Against convection, a level gets a share of the streamline diffusion that
// suits its cells. The reaction changes its sign in the rows that are too coarse for its waves.
SparseMatrix stabilised(const Level& level, MatrixKind kind, Use use) {
  const char* label = "coppice::solvers::stabilise";
  if (kind == MatrixKind::positive_definite) return level.matrix;
  constexpr std::array<double, 4> streamline_shares = {0, 0.25, 0.5, 1};
  const bool has_waves = kind == MatrixKind::indefinite;
  const double factor = has_waves
                            ? static_cast<double>(use >= Use::smoothed)
                            : std::ldexp(streamline_shares[static_cast<int>(use)], -level.number);
  const bool spares_resolved = has_waves && use == Use::smoothed;
  const SparseRows pairs = level.matrix.rows;
  const SparseRows rows{{pairs.begins, pairs.ends, pairs.columns},
                        allocate<double>(label, pairs.columns.extent(0))};
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index row) {
        const double* const diagonal = pairs.at(rows.begin(row));
        const double share = spares_resolved && diagonal[1] < 0.5 * diagonal[0] ? 0 : factor;
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          rows.values(e) = pairs.at(e)[0] + share * pairs.at(e)[1];
        }
      });
  return {rows, level.matrix.halo};
}

// The polynomials read ghosts that are zero. The other smoothers must not see them at all.
SparseMatrix without_exchanges(SparseMatrix matrix, const MultigridSettings& settings) {
  if (settings.kind >= SmootherKind::gauss_seidel || settings.kernels != Kernels::coppice) {
    return owned_block(matrix);
  }
  matrix.halo = Halo::empty(matrix.halo.routes().comm);
  return matrix;
}

// `kept` is given if the level is the coarse mesh, and its solver is to be kept.
CoarseSolve solver_for(const LinearSystem& system, const VertexHierarchy& hierarchy,
                       const Level& level, Use use, const MultigridSettings& settings,
                       WholeMatrix* kept) {
  const Array<Index> vertices = slice(level.vertices, 0, level.matrix.rows.size());
  const Array<std::uint64_t> keys = hierarchy.sort_keys(vertices);
  const int block = level.matrix.rows.block();
  const Array<double> positions =
      use == Use::algebraic && block > 1
          ? gather("coppice::solvers::positions", system.positions, widened(vertices, block))
          : Array<double>{};
  SparseMatrix matrix = stabilised(level, system.kind, use);
  if (use == Use::algebraic && settings.algebraic == AlgebraicMethod::aggregation) {
    if (kept != nullptr && settings.is_reproducible)
      matrix = agreed_with(*kept, matrix, level.frozen, keys);
    return [cycle = std::make_shared<SmoothedAggregation>(matrix, level.frozen, system.kind,
                                                          positions, keys)](
               const auto& b, const auto& x, bool is_cheap) { cycle->apply(b, x, is_cheap); };
  }
  using Method = CoarseSolver::Method;
  const Method method = use == Use::algebraic                          ? Method::boomeramg
                        : system.kind == MatrixKind::positive_definite ? Method::cholesky
                                                                       : Method::lu;
  WholeMatrix passing;
  return [solver = std::make_shared<CoarseSolver>(matrix, level.frozen, method, positions, keys,
                                                  kept != nullptr ? *kept : passing)](
             const auto& b, const auto& x, bool) { solver->solve(b, x); };
}

template <int B>
void prolong(const Array<Tuple<Index, 2>>& prolongation, const Array<double>& correction,
             const Array<double>& finer) {
  for_each(
      "coppice::solvers::prolong", length(prolongation), KOKKOS_LAMBDA(Index row) {
        const Tuple<Index, 2> ends = prolongation(row);
        for (int c = 0; c < B; ++c) {
          finer(row * B + c) += 0.5 * (correction(ends[0] * B + c) + correction(ends[1] * B + c));
        }
      });
}

}  // namespace

void restrict_defect(const CycleLevel& level, const Array<double>& fine,
                     const Array<double>& finer) {
  const char* label = "coppice::solvers::restrict";
  const Array<Index> rows = level.entering;
  const Array<Index> unknowns = level.entering_unknowns;
  const Array<double> defect = level.defect;
  multiply_components(level.restriction, level.block, finer, defect);
  for_each(
      label, length(rows), KOKKOS_LAMBDA(Index i) { defect(rows(i)) = fine(unknowns(i)); });
}

void add_prolonged(const CycleLevel& level, const Array<double>& finer) {
  const auto add = level.block == 1 ? prolong<1> : level.block == 2 ? prolong<2> : prolong<3>;
  add(level.prolongation, level.correction, finer);
}

void deliver(const CycleLevel& level, const Array<double>& z) {
  const Array<Index> rows = level.entering;
  const Array<Index> unknowns = level.entering_unknowns;
  const Array<double> correction = level.correction;
  for_each(
      "coppice::solvers::deliver", length(rows),
      KOKKOS_LAMBDA(Index i) { z(unknowns(i)) = correction(rows(i)); });
}

MultigridSettings MultigridSettings::for_dimension(int dimension, SmootherKind smoother) {
  MultigridSettings settings = dimension == 2 ? MultigridSettings{{smoother, 2, 0.2}, 10'000}
                                              : MultigridSettings{{smoother, 3, 0.08}, 2'000};
  if (smoother >= SmootherKind::gauss_seidel) settings.sweeps = 1;
  return settings;
}

MultigridSettings MultigridSettings::for_system(int dimension, const LinearSystem& system,
                                                const SolverOptions& options) {
  MultigridSettings settings = for_dimension(dimension);
  if (system.kind == MatrixKind::nonsymmetric) {
    settings.kind = SmootherKind::jacobi;
    settings.sweeps = 8;
    settings.lowest = 0.2;
    settings.coarse_limit = settings.direct_limit = dimension == 2 ? 5'000 : 2'000;
  } else if (system.kind == MatrixKind::indefinite) {  // The coarsest level must resolve the waves.
    settings.coarse_limit = settings.direct_limit = dimension == 2 ? 10'000 : 3'000;
  } else if (system.is_anisotropic) {
    settings.sweeps = 8;
    settings.lowest = 0.01;
  } else if (system.matrix.rows.block() > 1) {
    settings.sweeps = 3;
    settings.lowest = 0.07;
    settings.direct_limit = dimension == 2 ? 50'000 : 5'000;
  } else if (system.has_inner_jumps) {
    settings.sweeps *= 2;
    settings.lowest /= 4.5;
  }
  settings.kind = options.smoother.value_or(settings.kind);
  settings.kernels = options.kernels;
  settings.fill = options.fill;
  settings.algebraic = options.algebraic;
  if (settings.kind == SmootherKind::gauss_seidel) settings.sweeps /= 2;
  if (settings.kind == SmootherKind::ilu) settings.sweeps = 1;
  return settings;
}

CycleLevels::CycleLevels(const LinearSystem& system, const VertexHierarchy& hierarchy,
                         const MultigridSettings& settings, KeptCoarse* kept,
                         const std::function<void(const Level&)>& visit) {
  const char* label = "coppice::solvers::level_vectors";
  const int block = system.matrix.rows.block();
  const auto names =
      settings.kind == SmootherKind::gauss_seidel ? hierarchy.names() : Array<std::uint64_t>{};
  for_each_level(system, hierarchy, settings.coarse_limit, [&](const Level& level) {
    if (visit) visit(level);
    const Index rows = level.matrix.rows.size();
    const Index prolonged =
        empty() || settings.is_additive ? length(level.prolongation) : back().rows;
    push_back({rows, block, level.matrix.halo.widened(block),
               slice_pattern(level.restriction, 0.5, level.inherited),
               slice(level.prolongation, 0, prolonged), widened(level.entering, block),
               widened(gather(label, level.vertices, level.entering), block)});
    if (!level.is_coarsest) {
      const SparseMatrix matrix = stabilised(level, system.kind, Use::smoothed);
      back().matrix = smooth_level(
          settings.is_additive ? without_exchanges(matrix, settings) : matrix, level.frozen,
          settings, [&] { return gather("coppice::solvers::priorities", names, level.vertices); });
      return;
    }
    const auto all_rows = system.comm().sum<GlobalIndex>(rows);
    const bool is_small = all_rows <= settings.direct_limit;
    is_direct_ = is_small && size() == 1;
    const Use use = is_direct_ ? Use::exact : is_small ? Use::factored : Use::algebraic;
    is_coarsest_cheap_ = 2 * all_rows <= system.comm().sum<GlobalIndex>(system.matrix.rows.size());
    const auto make = [&](WholeMatrix* whole) {
      return solver_for(system, hierarchy, level, use, settings, whole);
    };
    if (kept == nullptr || all_rows <= settings.coarse_limit) {
      coarse_solver_ = make(nullptr);
      return;
    }
    const auto vertices = gather(label, hierarchy.coarse_vertices, slice(level.vertices, 0, rows));
    if (!kept->solver) kept->solver.emplace(make(&kept->matrix), system.comm(), vertices, block);
    kept_ = &*kept->solver;
    kept_->serve(vertices);
  });
  // Only now, so that they take the place of the compressed rows.
  for (CycleLevel& level : *this) {
    level.defect = allocate<double>(label, level.rows * block + length(level.halo.targets()));
    level.correction = filled(label, length(level.defect), 0.0);
    level.spare = filled(label, length(level.defect), 0.0);
  }
}

void CycleLevels::solve_coarsest() {
  kept_ != nullptr ? kept_->solve(back().defect, back().correction, is_coarsest_cheap_)
                   : coarse_solver_(back().defect, back().correction, is_coarsest_cheap_);
}

}  // namespace coppice::detail
