#include <coppice/solvers/detail/galerkin.hpp>

#include <coppice/kernels/row_index.hpp>

namespace coppice::detail {
namespace {

HashTable index_ghosts(const Array<Address>& owners, Index first_ghost) {
  HashTable table(length(owners));
  for_each(
      "coppice::solvers::index_ghosts", length(owners), KOKKOS_LAMBDA(Index i) {
        table.value(table.insert(pack_pair(owners(i).rank, owners(i).index)).slot) =
            first_ghost + i;
      });
  return table;
}

}  // namespace

Galerkin::Galerkin(SparseRows fine, const VertexHierarchy& hierarchy, LevelRanges ranges,
                   Array<Index> column_of)
    : fine_(std::move(fine)),
      ranges_(std::move(ranges)),
      column_of_(std::move(column_of)),
      ghost_owners_(hierarchy.ghost_owners),
      ghost_at_(index_ghosts(hierarchy.ghost_owners, hierarchy.owned)) {}

Ragged<Galerkin::SplitEntry<Index>> Galerkin::ghost_rows(int level, const Level& finer) const {
  const char* label = "coppice::solvers::ghost_rows";
  const int rank = finer.matrix.halo.routes().comm.rank();
  const Index owned = fine_.size();
  const LevelRanges ranges = ranges_;
  const Array<Address> owners = ghost_owners_;
  const SparseRows rows = finer.matrix.rows;
  const Array<Index> vertices = finer.vertices;
  const Array<Index> sources = finer.matrix.halo.sources();
  const auto arrived = finer.matrix.halo.routes().send(build_rows<SplitEntry<Address>>(
      label, length(sources), KOKKOS_LAMBDA(Index i, Emitter<SplitEntry<Address>> & emit) {
        if (ranges.generations(vertices(sources(i))) != level + 1) return;
        const auto address = [&](Index v) {
          return v < owned ? Address{rank, v} : owners(v - owned);
        };
        for (Index e = rows.begin(sources(i)); e < rows.end(sources(i)); ++e) {
          const Tuple<Index, 2> ends = ranges.ends(vertices(rows.columns(e)), level + 1);
          emit({{{address(ends[0]), address(ends[1])}}, rows.values(e)});
        }
      }));

  // Only a row that is no owned vertex's child can have columns that this rank does not know.
  const HashTable ghost_at = ghost_at_;
  const Array<Index> column_of = column_of_;
  return {arrived.offsets,
          tabulate<SplitEntry<Index>>(
              label, length(arrived.entries), KOKKOS_LAMBDA(Index e) {
                SplitEntry<Index> entry{{}, arrived.entries(e).value};
                for (int k = 0; k < 2; ++k) {
                  const Address at = arrived.entries(e).columns[k];
                  const Index v =
                      at.rank == rank ? at.index : ghost_at.lookup(pack_pair(at.rank, at.index));
                  entry.columns[k] = v == none ? none : column_of(v);
                }
                return entry;
              })};
}

SparseRows Galerkin::rows_of(int level, const Array<Index>& vertices,
                             const Ragged<Index>& restriction, const Level* finer) const {
  const SparseRows fine = fine_;
  const Array<Index> column_of = column_of_;
  const Array<std::uint8_t> last_smoothed = ranges_.last_smoothed;
  const SparseRows above = finer != nullptr ? finer->matrix.rows : SparseRows{};
  const auto prolongation = finer != nullptr ? finer->prolongation : Array<Tuple<Index, 2>>{};
  const auto ghosts = finer != nullptr ? ghost_rows(level, *finer) : Ragged<SplitEntry<Index>>{};

  // An edge at a vertex either stays on the finer level, or leads there to a child. So the coarse
  // neighbours are the old neighbours and the children's other parents, each once.
  const Ragged<Index> pattern = build_rows<Index>(
      "coppice::solvers::level_pattern", length(restriction.offsets) - 1,
      KOKKOS_LAMBDA(Index row, Emitter<Index> & emit) {
        const Index v = vertices(row);
        if (last_smoothed(v) <= level) {
          for (Index e = fine.begin(v); e < fine.end(v); ++e) {
            if (column_of(fine.columns(e)) != none) emit(column_of(fine.columns(e)));
          }
          return;
        }
        const Index self = restriction.entries(restriction.begin(row));
        for (Index e = above.begin(self); e < above.end(self); ++e) {
          const Tuple<Index, 2> ends = prolongation(above.columns(e));
          if (ends[0] == ends[1] || ends[0] == row || ends[1] == row) {
            emit(ends[0] == row ? ends[1] : ends[0]);
          }
        }
      });

  const char* label = "coppice::solvers::level_values";
  SparseRows rows{pattern.offsets, pattern.entries, filled(label, length(pattern.entries), 0.0)};
  for_each(
      label, rows.size(), KOKKOS_LAMBDA(Index row) {
        const Index v = vertices(row);
        if (last_smoothed(v) <= level) {
          for (Index e = fine.begin(v), next = rows.begin(row); e < fine.end(v); ++e) {
            if (column_of(fine.columns(e)) != none) rows.values(next++) = fine.values(e);
          }
          return;
        }
        const RowIndex index(&rows.columns(rows.begin(row)), rows.end(row) - rows.begin(row));
        double* const values = &rows.values(rows.begin(row));
        for (Index m = restriction.begin(row); m < restriction.end(row); ++m) {
          const double weight = m == restriction.begin(row) ? 0.5 : 0.25;
          const auto add = [&](const Tuple<Index, 2>& ends, double value) {
            const Index first = index.find(ends[0]);
            const Index second = index.find(ends[1]);
            values[first] += weight * value;
            values[second] += weight * value;
          };
          const Index member = restriction.entries(m);
          if (member < above.size()) {
            for (Index e = above.begin(member); e < above.end(member); ++e) {
              add(prolongation(above.columns(e)), above.values(e));
            }
          } else {
            const Index ghost = member - above.size();
            for (Index e = ghosts.begin(ghost); e < ghosts.end(ghost); ++e) {
              add(ghosts.entries(e).columns, ghosts.entries(e).value);
            }
          }
        }
      });
  return rows;
}

}  // namespace coppice::detail
