#include <coppice/solvers/linear/cycle_levels.hpp>

#include <coppice/kernels/comm/ranges.hpp>
#include <coppice/kernels/core/reduce.hpp>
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
  const double factor = has_waves ? static_cast<double>(use >= Use::smoothed)
                                  : std::ldexp(streamline_shares[static_cast<int>(use)],
                                               -level.local.value_or(LocalLevel{}).number);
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
CoarseSolve solver_for(const LinearSystem& system, const Level& level, Use use,
                       const MultigridSettings& settings, WholeMatrix* kept) {
  const Array<Index> vertices = slice(level.vertices, 0, level.matrix.rows.size());
  const Array<std::uint64_t> keys = level.tables.sort_keys(vertices);
  const int block = level.matrix.rows.block();
  const Array<double> positions =
      use == Use::algebraic && block > 1
          ? gather("coppice::solvers::positions", level.tables.positions, widened(vertices, block))
          : Array<double>{};
  SparseMatrix matrix = stabilised(level, system.kind, use);
  if (use == Use::algebraic && settings.algebraic == AlgebraicMethod::aggregation) {
    if (kept != nullptr && settings.is_reproducible)
      matrix = agreed_with(*kept, matrix, level.frozen, keys);
    const auto cycle =
        std::make_shared<SmoothedAggregation>(matrix, level.frozen, system.kind, positions, keys);
    return {[cycle](const auto& b, const auto& x, bool is_cheap) { cycle->apply(b, x, is_cheap); },
            cycle->row_balance()};
  }
  using Method = CoarseSolver::Method;
  const Method method = use == Use::algebraic                          ? Method::boomeramg
                        : system.kind == MatrixKind::positive_definite ? Method::cholesky
                                                                       : Method::lu;
  WholeMatrix passing;
  const auto solver = std::make_shared<CoarseSolver>(matrix, level.frozen, method, positions, keys,
                                                     kept != nullptr ? *kept : passing);
  return {[solver](const auto& b, const auto& x, bool) { solver->solve(b, x); },
          RowBalance::of(system.comm(), {length(level.frozen)}, method != Method::boomeramg)};
}

constexpr const char* cycle_label = "coppice::solvers::level_vectors";

// One for each column, and the same on any ranks.
Array<std::uint64_t> global_priorities(const Level& level) {
  const Array<std::uint64_t> keys = level.tables.sort_keys(level.vertices);
  auto priorities = tabulate<std::uint64_t>(
      cycle_label, level.matrix.column_count(),
      KOKKOS_LAMBDA(Index i) { return i < length(keys) ? mix(keys(i)) : 0; });
  level.matrix.halo.update(priorities);
  return priorities;
}

Array<Index> reading_ghosts(const Array<Tuple<Index, 2>>& prolongation, Index rows) {
  return select(
      cycle_label, length(prolongation),
      KOKKOS_LAMBDA(Index i) { return max(prolongation(i)[0], prolongation(i)[1]) >= rows; });
}

// `had` is the number of rows that this rank had before.
CycleLevel::Gathering gathering_of(const Halo& halo, Index rows, Index had, int block) {
  const Array<Index> targets = halo.targets();
  const Halo owned = halo.only(tabulate<std::uint8_t>(
      cycle_label, length(targets), KOKKOS_LAMBDA(Index i) { return targets(i) < rows + had; }));
  return {GhostExchange(owned.reversed().widened(block)), GhostExchange(halo.widened(block))};
}

// The part of the finer level's halo whose ghosts are children of this rank's `rows`.
Halo child_ghosts(const CycleLevel& finer, const Array<Tuple<Index, 2>>& prolongation, Index rows) {
  const Array<Index> targets = finer.exchange.halo().targets();
  const int block = finer.block;
  return finer.exchange.halo().only(tabulate<std::uint8_t>(
      cycle_label, length(targets), KOKKOS_LAMBDA(Index i) {
        const Tuple<Index, 2> ends = prolongation(targets(i) / block);
        return min(ends[0], ends[1]) < rows;
      }));
}

}  // namespace

MultigridSettings MultigridSettings::for_dimension(int dimension, SmootherKind smoother) {
  MultigridSettings settings = dimension == 2 ? MultigridSettings{{smoother, 2, 0.2}, 10'000}
                                              : MultigridSettings{{smoother, 3, 0.08}, 2'000};
  if (smoother >= SmootherKind::gauss_seidel) settings.sweeps = 1;
  if (dimension == 2) settings.cheap_limit = 3000;
  settings.spares_a_step = dimension == 3;
  return settings;
}

RelaxationSettings MultigridSettings::smoothing(LevelCoarsening levels) const {
  RelaxationSettings result = *this;
  if (spares_a_step && kind == SmootherKind::chebyshev && levels == LevelCoarsening::global) {
    result.sweeps -= 1;
    result.lowest *= 1.4;
  }
  return result;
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
  if (system.matrix.rows.block() > 1) settings.cheap_limit = 0;
  settings.spares_a_step &=
      system.matrix.rows.block() == 1 && !system.is_anisotropic && !system.has_inner_jumps;
  settings.kind = options.smoother.value_or(settings.kind);
  settings.kernels = options.kernels;
  settings.fill = options.fill;
  settings.algebraic = options.algebraic;
  settings.coarsening = options.cycle;
  if (settings.kind == SmootherKind::gauss_seidel) settings.sweeps /= 2;
  if (settings.kind == SmootherKind::ilu) settings.sweeps = 1;
  return settings;
}

LevelCoarsening chosen_coarsening(const LinearSystem& system, const VertexHierarchy& hierarchy,
                                  const MultigridSettings& settings) {
  if (settings.is_additive || system.kind != MatrixKind::positive_definite)
    return LevelCoarsening::local;
  if (settings.coarsening) return *settings.coarsening;
  const Array<std::uint8_t> generations = hierarchy.generations;
  std::vector<GlobalIndex> counts = {
      integer_sum<Index>(
          cycle_label, hierarchy.owned,
          KOKKOS_LAMBDA(Index v) { return generations(v) == 0 ? 1 : 0; }),
      hierarchy.owned};
  system.comm().reduce(counts, MPI_SUM);
  return counts[0] <= settings.coarse_limit || counts[1] >= 8 * counts[0] ? LevelCoarsening::global
                                                                          : LevelCoarsening::local;
}

void for_each_level(const LinearSystem& system, const VertexHierarchy& hierarchy,
                    const MultigridSettings& settings, LevelCoarsening coarsening,
                    const LevelVisitor& visit) {
  if (coarsening == LevelCoarsening::local)
    return for_each_local_level(system, hierarchy, settings.coarse_limit, visit);
  const GlobalIndex negligible = system.comm().sum<GlobalIndex>(hierarchy.owned) / 400;
  for_each_global_level(system, hierarchy,
                        max(settings.coarse_limit, min(settings.cheap_limit, negligible)), visit);
}

CycleLevels::CycleLevels(const LinearSystem& system, const VertexHierarchy& hierarchy,
                         const MultigridSettings& settings, KeptCoarse* kept,
                         const LevelVisitor& visit) {
  const LevelCoarsening coarsening = chosen_coarsening(system, hierarchy, settings);
  const bool is_global = coarsening == LevelCoarsening::global;
  const auto names = settings.kind == SmootherKind::gauss_seidel && !is_global
                         ? hierarchy.names()
                         : Array<std::uint64_t>{};
  const auto add = [&](const Level& level) {
    if (visit) visit(level);
    add_level(level, settings.is_additive);
    if (level.is_coarsest)
      return set_up_coarsest(system, hierarchy, level, settings, is_global ? nullptr : kept);
    CycleLevel& made = back();
    const SparseMatrix whole = stabilised(level, system.kind, Use::smoothed);
    const SparseMatrix matrix = settings.is_additive ? without_exchanges(whole, settings) : whole;
    made.matrix = smooth_level(
        matrix,
        settings.is_additive ? GhostExchange(matrix.halo.widened(made.block)) : made.exchange,
        level.frozen, settings.smoothing(coarsening), [&] {
          return is_global ? global_priorities(level) : gather(cycle_label, names, level.vertices);
        });
    if (made.restricts_at_once() && made.restriction) made.restriction->pack_for(made.exchange);
  };
  for_each_level(system, hierarchy, settings, coarsening, add);
  // Only now, so that they take the place of the compressed rows.
  for (CycleLevel& level : *this) {
    level.correction = filled(cycle_label, level.columns * level.block, 0.0);
    if (is_global && size() > 1 && &level == &front()) continue;
    level.defect = allocate<double>(cycle_label, length(level.correction));
    level.spare = filled(cycle_label, length(level.correction), 0.0);
  }
}

void CycleLevels::add_level(const Level& level, bool is_additive) {
  const Index rows = level.matrix.rows.size();
  const int block = level.matrix.rows.block();
  const Index room = level.before_gathering ? length(level.before_gathering->targets()) : 0;
  CycleLevel made{rows, std::max({level.matrix.column_count(), rows + room, 1}), block,
                  GhostExchange(level.cycle_halo().widened(block)), !level.local};
  if (level.local) {
    made.entering = widened(level.local->entering, block);
    made.entering_unknowns =
        widened(gather(cycle_label, level.vertices, level.local->entering), block);
  } else if (empty() && level.is_coarsest) {
    made.entering = made.entering_unknowns = count_up_to(cycle_label, rows * block);
  }
  if (level.before_gathering)
    made.gathering = gathering_of(*level.before_gathering, rows, level.restriction.size(), block);
  if (!empty()) {
    const CycleLevel& finer = back();
    // Below, the bytes that it would spare cost less than a launch to pack them.
    made.receives_only_children = made.is_global && size() == 1;
    made.restriction.emplace(
        slice_pattern(level.restriction, 0.5, level.local ? &level.local->inherited : nullptr),
        made.receives_only_children
            ? GhostExchange(child_ghosts(finer, level.prolongation, level.restriction.size()))
            : finer.exchange,
        finer.rows);
    made.prolongation =
        level.local && !is_additive ? slice(level.prolongation, 0, finer.rows) : level.prolongation;
    if (!is_additive && finer.rows >= OverlapPlan::fewest_rows &&
        level.matrix.column_count() > rows)
      made.prolonged_border = reading_ghosts(made.prolongation, rows);
  }
  push_back(std::move(made));
}

void CycleLevels::set_up_coarsest(const LinearSystem& system, const VertexHierarchy& hierarchy,
                                  const Level& level, const MultigridSettings& settings,
                                  KeptCoarse* kept) {
  const Index rows = level.matrix.rows.size();
  std::vector<GlobalIndex> all_rows = {rows, system.matrix.rows.size()};
  system.comm().reduce(all_rows, MPI_SUM);
  const bool is_small = all_rows[0] <= settings.direct_limit;
  is_direct_ = is_small && size() == 1;
  is_coarsest_cheap_ = 2 * all_rows[0] <= all_rows[1];
  const Use use = is_direct_ ? Use::exact : is_small ? Use::factored : Use::algebraic;
  if (kept == nullptr || all_rows[0] <= settings.coarse_limit) {
    coarse_solver_ = solver_for(system, level, use, settings, nullptr);
    return;
  }
  const auto vertices =
      gather(cycle_label, hierarchy.coarse_vertices, slice(level.vertices, 0, rows));
  if (!kept->solver) {
    kept->solver.emplace(solver_for(system, level, use, settings, &kept->matrix), system.comm(),
                         vertices, level.matrix.rows.block());
  }
  kept_ = &*kept->solver;
  kept_->serve(vertices);
}

void CycleLevels::solve_coarsest() {
  kept_ != nullptr ? kept_->solve(back().defect, back().correction, is_coarsest_cheap_)
                   : coarse_solver_.apply(back().defect, back().correction, is_coarsest_cheap_);
}

RowBalance CycleLevels::row_balance() const {
  std::vector<std::int64_t> rows;
  for (const CycleLevel& level : *this) rows.push_back(std::int64_t{level.rows} * level.block);
  rows.pop_back();
  return RowBalance::of(front().exchange.halo().routes().comm, rows) +
         (kept_ != nullptr ? kept_->rows() : coarse_solver_.rows);
}

}  // namespace coppice::detail
