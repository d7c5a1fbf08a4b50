#include <coppice/solvers/elliptic/detail/fudop.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/multigrid.hpp>

namespace coppice::detail {
namespace {

constexpr const char* fudop_label = "coppice::solvers::plan_fudop";

MultigridSettings settings_for(const Subdomain& subdomain, const SolverOptions& options) {
  MultigridSettings settings =
      MultigridSettings::for_system(subdomain.dimension, subdomain.system, options);
  settings.coarsening = LevelCoarsening::local;
  settings.coarse_limit = 0;  // Only the coarse mesh is the same on all ranks.
  if (subdomain.system.kind != MatrixKind::nonsymmetric) {  // No Krylov method helps this cycle.
    const bool is_elastic = subdomain.system.matrix.rows.block() > 1;
    settings.sweeps += is_elastic ? 4 : 1;
    settings.lowest /= is_elastic ? 4 : 2;
  }
  return settings;
}

// The rows of a level that other ranks may have too, and that this rank owns or does not.
NamedEntries shared_rows(const Overlap& overlap, const Array<Index>& numbers,
                         const Array<Index>& vertices, bool owned) {
  const Array<std::uint8_t> is_shared = overlap.is_shared;
  const Array<Index> rows = select(
      fudop_label, length(vertices), KOKKOS_LAMBDA(Index row) {
        return is_shared(vertices(row)) != 0 && (numbers(vertices(row)) != none) == owned;
      });
  return {rows, gather(fudop_label, overlap.names, gather(fudop_label, vertices, rows))};
}

// b -= A z, for z that is zero but at the owned unknowns. Their cells are the global mesh's, so the
// ranks' results add up to the global product.
void subtract_product(const SparseRows& rows, const Array<Index>& vertices, const Array<double>& z,
                      const Array<double>& b) {
  const int block = rows.block();
  for_each(
      "coppice::solvers::fudop_residual", length(vertices), KOKKOS_LAMBDA(Index item) {
        const Index v = vertices(item);
        if (block == 1) {
          double sum = 0;
          for (Index e = rows.begin(v), end = rows.end(v); e < end; ++e) {
            sum += rows.values(e) * z(rows.columns(e));
          }
          b(v) -= sum;
          return;
        }
        for (Index e = rows.begin(v); e < rows.end(v); ++e) {
          for (int k = 0; k < rows.width; ++k) {
            b(v * block + k / block) -= rows.at(e)[k] * z(rows.columns(e) * block + k % block);
          }
        }
      });
}

}  // namespace

FullDomainMultigrid::FullDomainMultigrid(Subdomain subdomain, const SolverOptions& options)
    : subdomain_(std::move(subdomain)),
      restriction_(subdomain_.overlap, subdomain_.overlap.near,
                   subdomain_.system.matrix.rows.block()),
      solution_(allocate<double>(fudop_label, length(subdomain_.system.load))) {
  const Overlap& overlap = subdomain_.overlap;
  const Array<Index> numbers = invert(fudop_label, overlap.owned, length(overlap.names));
  std::vector<std::pair<NamedEntries, NamedEntries>> shared;
  const auto note_rows = [&](const Level& level) {
    const int number = level.local.value_or(LocalLevel{}).number;
    shared.resize(std::max<std::size_t>(shared.size(), number + 1));
    if (length(overlap.owned) == 0) return;
    shared[number] = {shared_rows(overlap, numbers, level.vertices, true),
                      shared_rows(overlap, numbers, level.vertices, false)};
  };
  overlap.comm.together([&] {
    levels_.emplace(subdomain_.system, overlap.hierarchy, settings_for(subdomain_, options),
                    nullptr, note_rows);
  });
  shared.resize(overlap.comm.max(static_cast<int>(shared.size())));
  std::vector<Halo> plans;
  for (const auto& [offered, taken] : shared) {
    plans.insert(plans.end(), 2,
                 match_names(overlap.comm, offered, taken).widened(levels_->front().block));
  }
  from_owners_.emplace(overlap.comm, plans);
}

void FullDomainMultigrid::restrict_residual(const Array<double>& r) {
  embed(subdomain_, r, subdomain_.system.load);
  restriction_.gather(subdomain_.system.load);
}

void FullDomainMultigrid::cycle(const Array<double>& z) {
  const auto coarsest_first = levels_->rbegin();
  const auto count = static_cast<int>(levels_->size());
  descend(*levels_, subdomain_.system.load);
  for (int k = 0; k < count; ++k) {
    from_owners_->pack(2 * k, coarsest_first[k].defect);
    from_owners_->pack(2 * k + 1, coarsest_first[k].correction);
  }
  from_owners_->exchange();
  for (int k = 0; k < count; ++k) {
    from_owners_->copy_to(2 * k, coarsest_first[k].defect);
    from_owners_->copy_to(2 * k + 1, coarsest_first[k].correction);
  }
  ascend(*levels_, solution_);
  extract(subdomain_, solution_, z);
}

void FullDomainMultigrid::apply(const Array<double>& r, const Array<double>& z) {
  restrict_residual(r);
  cycle(z);
}

void FullDomainMultigrid::advance(const Array<double>& r, const Array<double>& z, bool is_first) {
  const LinearSystem& system = subdomain_.system;
  if (is_first) restrict_residual(r);
  cycle(z);
  embed(subdomain_, z, solution_);
  embed(subdomain_, r, system.load);
  subtract_product(system.matrix.rows, subdomain_.overlap.near, solution_, system.load);
  restriction_.gather(system.load);
  extract(subdomain_, system.load, r);
}

}  // namespace coppice::detail
