// The divisions of the solvers that work on each rank's full-domain mesh.
#include <coppice/drivers/predict/divisions.hpp>
#include <coppice/kernels/core/histogram.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/mesh/forest/prune.hpp>

namespace coppice::detail::model {
namespace {

constexpr const char* full_domain_label = "coppice::solvers::divide_full_domain";
constexpr int most_samples = 32;

// The vertices at which each part tells all others its residual; see Restriction.
struct Offers {
  Array<Holding> foreign;  // Besides those that it owns.
  Array<GlobalIndex> by_vertex;

  static Offers of(const Array<Holding>& ghosts, const PartitionCounts& part_counts,
                   const Levels& levels) {
    const Array<int> owners = part_counts.vertex_owners;
    const Array<Holding> elders = foreign_parents(owners, levels.hierarchy);
    const Array<Holding> foreign = filter(
        full_domain_label,
        with_ancestors(joined(full_domain_label, ghosts, elders), levels.hierarchy),
        KOKKOS_LAMBDA(const Holding& held) { return owners(held.entity) != held.part; });
    return {foreign,
            histogram(
                full_domain_label, length(foreign), length(owners), KOKKOS_LAMBDA(Index i) {
                  return Deposit{foreign(i).entity, 1};
                })};
  }

  // What the part with these vertices receives. It has all that it offers.
  [[nodiscard]] double items_for(int part, const Array<Index>& vertices, double owned) const {
    const Array<GlobalIndex> counts = by_vertex;
    const Array<Holding> all = foreign;
    const auto offered = integer_sum<GlobalIndex>(
        full_domain_label, length(vertices),
        KOKKOS_LAMBDA(Index i) { return 1 + counts(vertices(i)); });
    const auto own = integer_sum<GlobalIndex>(
        full_domain_label, length(all),
        KOKKOS_LAMBDA(Index i) { return all(i).part == part ? 1 : 0; });
    return static_cast<double>(offered - own) - owned;
  }
};

// One part's full-domain mesh.
struct Sample {
  Array<Index> vertices;  // In the whole mesh.
  Array<int> last;
};

template <int D>
Sample sample_of(const LeafMesh<D>& mesh, const PartitionCounts& part_counts, int part) {
  const Forest<D>& forest = mesh.forest;
  const Pruned<D> pruned = prune_to_cells(
      forest.trees(),
      extended(full_domain_label, part_counts.cell_owners, part_counts.cell_owners.extent(0)),
      part);
  const LeafMesh<D> own = make_leaf_mesh(
      forest.with(pruned.trees, filled(full_domain_label, pruned.trees.leaf_count(), 0)));
  const Array<Index> numbers = pruned.kept_vertices.pick(
      full_domain_label, invert(full_domain_label, mesh.vertex_to_forest, forest.vertex_count()));
  return {gather(full_domain_label, numbers, own.vertex_to_forest), last_levels(own)};
}

// For each part, the rows of its own vertices on all levels.
Array<GlobalIndex> own_rows(const PartitionCounts& part_counts, const Levels& levels) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> last = levels.last_refined;
  const Array<int> owners = part_counts.vertex_owners;
  return histogram(
      full_domain_label, length(last), part_counts.parts, KOKKOS_LAMBDA(Index v) {
        return Deposit{owners(v), last(v) - generations(v) + 1};
      });
}

// The rows on all levels of those of the vertices that `part` does not own.
double foreign_rows(const Sample& sample, const PartitionCounts& part_counts, const Levels& levels,
                    int part) {
  const Array<std::uint8_t> generations = levels.hierarchy.generations;
  const Array<int> owners = part_counts.vertex_owners;
  return static_cast<double>(integer_sum<GlobalIndex>(
      full_domain_label, length(sample.vertices), KOKKOS_LAMBDA(Index i) {
        const Index v = sample.vertices(i);
        return owners(v) == part ? 0 : sample.last(i) - generations(v) + 1;
      }));
}

double count_used(const Array<GlobalIndex>& counts) {
  return integer_sum<int>(
      full_domain_label, length(counts), KOKKOS_LAMBDA(Index i) { return counts(i) > 0 ? 1 : 0; });
}

template <int D>
Array<Holding> corners_of_others(const Cells<D>& cells, const PartitionCounts& part_counts) {
  const Array<int> cell_owners = part_counts.cell_owners;
  const Array<int> owners = part_counts.vertex_owners;
  return merged(build_rows<Holding>(
                    full_domain_label, cells.cell_count(),
                    KOKKOS_LAMBDA(Index cell, Emitter<Holding> & emit) {
                      for (int k = 0; k <= D; ++k) {
                        const Index v = cells.vertices(cell)[k];
                        if (owners(v) != cell_owners(cell)) emit({cell_owners(cell), v, 0});
                      }
                    })
                    .entries);
}

}  // namespace

template <int D>
FullDomainDivisions FullDomainDivisions::of(const LeafMesh<D>& mesh,
                                            const PartitionCounts& part_counts,
                                            const Levels& levels, int block) {
  const int parts = part_counts.parts;
  const Offers near = Offers::of(part_counts.border_vertices, part_counts, levels);
  const Offers owned = Offers::of({}, part_counts, levels);
  const Array<GlobalIndex> sizes = counts_by_part(part_counts.vertex_owners, parts);
  const double senders = count_used(sizes) - 1;

  const int samples = min(parts, most_samples);
  const auto enter = [&](Load& load, double messages, double items) {
    load.messages += messages * parts / samples;
    load.items += items * parts / samples;
    load.most_messages = max(load.most_messages, messages);
    load.most_items = max(load.most_items, items);
  };
  Load cycle_residual;
  Load cycle_rows;
  Load residual;
  for (int k = 0; k < samples; ++k) {
    const int part = (2 * k + 1) * parts / (2 * samples);
    const auto own = static_cast<double>(read(sizes, part));
    if (own == 0) continue;
    const Sample sample = sample_of(mesh, part_counts, part);
    const double shadows = foreign_rows(sample, part_counts, levels, part);
    const Array<int> owners = gather(full_domain_label, part_counts.vertex_owners, sample.vertices);
    enter(cycle_residual, senders, near.items_for(part, sample.vertices, own));
    enter(cycle_rows, count_used(counts_by_part(owners, parts)) - 1, 2 * shadows);
    enter(residual, senders, owned.items_for(part, sample.vertices, own));
  }

  const Array<GlobalIndex> rows = own_rows(part_counts, levels);
  FullDomainDivisions result;
  result.fudop.parts = parts;
  result.fudop.shadow_work = cycle_rows.most_items / 2 / total(rows);
  result.fudop.work = greatest(rows) / total(rows) + result.fudop.shadow_work;
  const double bytes = 8 * block;
  const int level_count = levels.finest + 1;
  result.fudop.level.launches = 2 * levels.settings.sweeps + 8;
  result.averaged = result.fudop;
  add_exchanges(result.averaged, residual, 1, bytes);
  result.schwarz = result.averaged;
  add_exchanges(result.schwarz, residual, 1, bytes);
  add_exchanges(
      result.averaged,
      tally(links_of(corners_of_others(mesh.cells, part_counts), part_counts.vertex_owners), parts),
      1, bytes);
  add_exchanges(result.fudop, cycle_residual, 1, bytes);
  add_exchanges(result.fudop, cycle_rows, 1, bytes);
  if (parts == 1) return result;
  // Each level's defect and correction are packed and unpacked; each restriction fixes the shared.
  result.fudop.counts.launches += 4 * level_count;
  result.averaged.counts.launches += 2;
  result.schwarz.counts.launches += 4;
  return result;
}

template FullDomainDivisions FullDomainDivisions::of(const LeafMesh<2>&, const PartitionCounts&,
                                                     const Levels&, int);
template FullDomainDivisions FullDomainDivisions::of(const LeafMesh<3>&, const PartitionCounts&,
                                                     const Levels&, int);

}  // namespace coppice::detail::model
