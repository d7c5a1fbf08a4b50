#include <coppice/solvers/elliptic/detail/vertex_rows.hpp>

#include <coppice/kernels/comm/ranges.hpp>

namespace coppice::detail {

template <int D>
std::pair<Array<Index>, Index> row_offsets(const Cells<D>& cells, bool counts_all) {
  const char* label = "coppice::solvers::row_lengths";
  const Ragged<Incidence> stars = cells.stars;
  const auto offsets = allocate<Index>(label, cells.owned_vertices + 1);
  for_each(
      label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        const Index around = stars.end(v) - stars.begin(v);
        offsets(v) = 1 + (D == 2 ? around : around / 2 + 2);  // By Euler's formula.
      });

  const auto is_any = KOKKOS_LAMBDA(Index) {
    return true;
  };
  const Array<Index> counted =
      counts_all ? count_up_to(label, cells.owned_vertices) : facet_vertices(label, cells, is_any);
  // Each cell of a star brings at most D new columns. This room may outgrow 32 bits.
  const auto room = offsets_of<GlobalIndex>(
      label, length(counted), KOKKOS_LAMBDA(Index i) {
        return GlobalIndex{D} * (stars.end(counted(i)) - stars.begin(counted(i)));
      });
  const Array<GlobalIndex> starts = room.first;
  const auto found = allocate<Index>(label, room.second);
  const NeighbourTerms<D> terms{cells};
  constexpr Index grain = on_host ? 256 : 1;
  for_each(
      label, (length(counted) + grain - 1) / grain, KOKKOS_LAMBDA(Index task) {
        RowCollector<0> collector;
        for (Index i = task * grain, end = min(length(counted), i + grain); i < end; ++i) {
          offsets(counted(i)) =
              1 + collector.collect([&](const auto& add) { terms(counted(i), add); }, INT32_MAX,
                                    found.data() + starts(i));
        }
      });
  return {offsets, exclusive_scan(label, offsets)};
}

template std::pair<Array<Index>, Index> row_offsets(const Cells<2>&, bool);
template std::pair<Array<Index>, Index> row_offsets(const Cells<3>&, bool);

}  // namespace coppice::detail
