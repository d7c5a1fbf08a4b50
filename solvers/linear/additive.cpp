#include <coppice/solvers/linear/additive.hpp>

#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* additive_label = "coppice::solvers::plan_additive";

MultigridSettings additive_settings(MultigridSettings settings) {
  settings.is_additive = true;
  settings.lowest /= 2;  // With no second smoothing, more of the spectrum is left to this one.
  return settings;
}

Ragged<Index> find_ghost_uses(const CycleLevel& level) {
  const Array<Tuple<Index, 2>> prolongation = level.prolongation;
  const Index rows = level.rows;
  const Index ghosts = length(level.exchange.halo().targets()) / level.block;
  return positions_by_key(
      additive_label,
      tabulate<Index>(
          additive_label, ghosts > 0 ? 2 * length(prolongation) : 0,
          KOKKOS_LAMBDA(Index i) { return max(prolongation(i / 2)[i % 2] - rows, none); }),
      ghosts);
}

void restrict_to_ghosts(const CycleLevel& level, const Ragged<Index>& uses,
                        const Array<double>& finer) {
  const Array<double> defect = level.defect;
  const int block = level.block;
  const Index first = level.rows * block;
  for_each(
      "coppice::solvers::restrict_to_ghosts", length(level.exchange.halo().targets()),
      KOKKOS_LAMBDA(Index i) {
        double sum = 0;
        for (Index e = uses.begin(i / block); e < uses.end(i / block); ++e) {
          sum += finer(uses.entries(e) / 2 * block + i % block);
        }
        defect(first + i) = 0.5 * sum;
      });
}

// The halo of the ghosts whose defect is not zero.
Halo reached_ghosts(const CycleLevel& level) {
  const Array<double> defect = level.defect;
  const Array<Index> targets = level.exchange.halo().targets();
  return level.exchange.halo().only(tabulate<std::uint8_t>(
      additive_label, length(targets), KOKKOS_LAMBDA(Index i) { return defect(targets(i)) != 0; }));
}

}  // namespace

AdditiveMultigrid::AdditiveMultigrid(const LinearSystem& system, const VertexHierarchy& hierarchy,
                                     const MultigridSettings& settings, KeptCoarse* kept)
    : levels_(system, hierarchy, additive_settings(settings), kept),
      sweeps_back_(settings.kind == SmootherKind::gauss_seidel) {
  for (const CycleLevel& level : levels_) ghost_uses_.push_back(find_ghost_uses(level));
  // Only the ancestors of owned vertices take part, and a positive defect finds them.
  restrict_to_all(filled(additive_label, length(system.load), 1.0));
  std::vector<Halo> outwards;
  std::vector<Halo> inwards;
  for (const CycleLevel& level : levels_) {
    inwards.push_back(outwards.emplace_back(reached_ghosts(level)).reversed());
  }
  to_owners_.emplace(system.comm(), inwards);
  to_ghosts_.emplace(system.comm(), outwards);
}

void AdditiveMultigrid::restrict_to_all(const Array<double>& r) const {
  for (std::size_t k = 0; k < levels_.size(); ++k) {
    const Array<double>& finer = k == 0 ? r : levels_[k - 1].defect;
    restrict_defect(levels_[k], r, finer, Ghosts::current);
    restrict_to_ghosts(levels_[k], ghost_uses_[k], finer);
  }
}

void AdditiveMultigrid::apply(const Array<double>& r, const Array<double>& z) {
  const std::size_t count = levels_.size();
  restrict_to_all(r);
  for (std::size_t k = 0; k < count; ++k) to_owners_->pack(k, levels_[k].defect);
  to_owners_->exchange();
  for (std::size_t k = 0; k < count; ++k) {
    CycleLevel& level = levels_[k];
    to_owners_->add_to(k, level.defect);
    clear(level.correction, level.rows * level.block);
    if (k + 1 == count) {
      levels_.solve_coarsest();
    } else {
      const Relaxation& smoother = *level.matrix.smoother;
      smoother.presmooth(level.defect, level.correction, level.spare);
      if (sweeps_back_) smoother.postsmooth(level.defect, level.correction, level.spare);
    }
    to_ghosts_->pack(k, level.correction);
  }
  to_ghosts_->exchange();
  for (std::size_t k = count; k-- > 0;) {
    to_ghosts_->add_to(k, levels_[k].correction);
    if (k + 1 < count) add_prolonged(levels_[k + 1], levels_[k].correction, Ghosts::current);
    deliver(levels_[k], z);
  }
}

}  // namespace coppice::detail
