#include <coppice/mesh/detail/flat/star.hpp>

#include <coppice/kernels/reduce.hpp>

namespace coppice::detail {
namespace {

// One thread needs no atomics, and so can add 0 where a branch would be mispredicted.
template <int D>
Ragged<Incidence> stars_by_one_thread(const Array<Simplex<D>>& corners, const Array<Index>& cells,
                                      const Array<std::uint8_t>& flags) {
  const char* label = "coppice::mesh::flat_stars";
  const auto next = filled<Index>(label, length(flags) + 2, 0);
  for_each(
      "coppice::mesh::count_flat_stars", length(cells), KOKKOS_LAMBDA(Index i) {
        const Simplex<D> own = corners(cells(i));
        for (const Index v : own.values) next(v + 1) += flags(v);
      });
  const Index total = exclusive_scan(label, next);
  const auto entries = allocate<Incidence>(label, total + 1);
  for_each(
      "coppice::mesh::fill_flat_stars", length(cells), KOKKOS_LAMBDA(Index i) {
        const Index cell = cells(i);
        const Simplex<D> own = corners(cell);
        for (int k = 0; k <= D; ++k) {
          const Index flag = flags(own[k]);
          const Index at = next(own[k] + 1);
          next(own[k] + 1) = at + flag;
          entries(total + (-flag & (at - total))) = Incidence::of(cell, k);
        }
      });
  return {slice(next, 0, flags.extent(0) + 1), slice(entries, 0, total)};
}

}  // namespace

template <int D>
Ragged<Incidence> stars_at(const FlatCells<D>& mesh, const Array<std::uint8_t>& flags) {
  const char* label = "coppice::mesh::flat_stars";
  const Array<Simplex<D>> corners = mesh.corners;
  const Array<Index> cells = select(
      label, length(corners), KOKKOS_LAMBDA(Index cell) {
        const Simplex<D> own = corners(cell);
        unsigned any = flags(max<Index>(own[0], 0));
        for (int k = 1; k <= D; ++k) any |= flags(own[k]);
        return (static_cast<unsigned>(own[0] != none) & any) != 0;
      });
  if (on_host && host_threads() == 1) return stars_by_one_thread<D>(corners, cells, flags);
  const auto offsets = filled<Index>(label, length(flags) + 1, 0);
  const auto tickets = tabulate<Simplex<D>>(
      "coppice::mesh::count_flat_stars", length(cells), KOKKOS_LAMBDA(Index i) {
        Simplex<D> ticket;
        for (int k = 0; k <= D; ++k) {
          const Index v = corners(cells(i))[k];
          ticket[k] = flags(v) != 0 ? Kokkos::atomic_fetch_add(&offsets(v), 1) : none;
        }
        return ticket;
      });
  const auto entries = allocate<Incidence>(label, exclusive_scan(label, offsets));
  for_each(
      "coppice::mesh::fill_flat_stars", length(cells), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k <= D; ++k) {
          if (tickets(i)[k] == none) continue;
          entries(offsets(corners(cells(i))[k]) + tickets(i)[k]) = Incidence::of(cells(i), k);
        }
      });
  return {offsets, entries};
}

template <int D>
void sort_stars(const FlatCells<D>& mesh, const Ragged<Incidence>& stars) {
  const char* label = "coppice::mesh::sort_flat_stars";
  const auto keys = allocate<std::int64_t>(label, stars.entries.extent(0));
  const Array<Incidence> unsorted = extended(label, stars.entries, stars.entries.extent(0));
  for_each(
      label, length(stars.offsets) - 1, KOKKOS_LAMBDA(Index v) {
        const Index begin = stars.begin(v);
        const Index end = stars.end(v);
        for (Index e = begin; e < end; ++e) {
          std::uint64_t key = 0;
          for (const Index u : mesh.corners(unsorted(e).cell()).values) key += mesh.name(u);
          keys(e) = static_cast<std::int64_t>(key);
        }
        // Counting has no branch to mispredict.
        for (Index e = begin; e < end; ++e) {
          std::int64_t place = begin;
          for (Index other = begin; other < end; ++other)
            place += static_cast<int>(keys(other) < keys(e));
          stars.entries(place) = unsorted(e);
        }
      });
}

template <int D>
Array<std::uint8_t> flag_poor_cells(const FlatMesh<D>& flat, double quality) {
  const FlatCells<D> mesh = flat.cells();
  return flag_corners(
      "coppice::mesh::find_poor_cells", flat, KOKKOS_LAMBDA(Index cell) {
        return score(mesh, mesh.corners(cell)) < score_for(quality) ? (2U << D) - 1 : 0U;
      });
}

template <int D>
double worst_quality(const FlatMesh<D>& flat) {
  const FlatCells<D> mesh = flat.cells();
  return std::cbrt(flat.comm().min(minimum<double>(
      "coppice::mesh::worst_quality", mesh.cell_count(), KOKKOS_LAMBDA(Index cell) {
        return mesh.is_there(cell) ? score(mesh, mesh.corners(cell)) : 1;
      })));
}

#define INSTANTIATE(D)                                                                  \
  template Ragged<Incidence> stars_at(const FlatCells<D>&, const Array<std::uint8_t>&); \
  template void sort_stars(const FlatCells<D>&, const Ragged<Incidence>&);              \
  template Array<std::uint8_t> flag_poor_cells(const FlatMesh<D>&, double);             \
  template double worst_quality(const FlatMesh<D>&);
INSTANTIATE(2)
INSTANTIATE(3)

}  // namespace coppice::detail
