// Multicolour Gauss-Seidel. A sweep by whole colours would draw the vectors into a CPU's cache once
// for each. So a host goes tile by tile, and puts off a row to the last tile that it waits for. The
// rows that wait for another thread or rank follow, colour by colour. Each row sees the same values
// in either order.
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/graph/colouring.hpp>
#include <coppice/kernels/sparse/relaxation.hpp>

namespace coppice::detail {
namespace {

constexpr const char* gauss_seidel_label = "coppice::kernels::plan_gauss_seidel";
constexpr Index after_tiles = INT32_MAX;

// Rows that are copied so that a sweep reads them in one stream.
template <class Value>
struct SweptRows {
  SlicedRows<Value> rows;
  Array<Value> inverse_diagonal;
};

template <class Value>
SweptRows<Value> with_diagonal(const SlicedRows<Value>& sliced, const SparseRows& rows) {
  return {sliced, tabulate<Value>(
                      gauss_seidel_label, sliced.places(), KOKKOS_LAMBDA(Index place) {
                        const Index row = sliced.columns(sliced.begin(place));
                        return static_cast<Value>(sliced.unit / rows.values(rows.begin(row)));
                      })};
}

// For each row with a colour, its tile or `after_tiles`.
Array<Index> assign_tiles(const Pattern& rows, const Array<int>& colours,
                          const std::vector<Array<Index>>& members, Index tiles_per_task) {
  auto tiles = filled(gauss_seidel_label, length(colours), after_tiles);
  const Index per_task = tiles_per_task * SweepTiles::size;
  for (std::size_t colour = 0; on_host && colour < members.size(); ++colour) {
    const Array<Index> chosen = members[colour];
    for_each(
        gauss_seidel_label, length(chosen), KOKKOS_LAMBDA(Index i) {
          const Index row = chosen(i);
          const Index first = row - row % per_task;
          Index tile = row / SweepTiles::size;
          for (Index e = rows.begin(row); e < rows.end(row); ++e) {
            const Index other = rows.columns(e);
            if (static_cast<unsigned>(colours(other)) >= colour) continue;
            tile =
                other < first || other - first >= per_task ? after_tiles : max(tile, tiles(other));
          }
          tiles(row) = tile;
        });
  }
  return tiles;
}

template <class Value>
struct SweepPlan {
  SweptRows<Value> tiled;
  SweepTiles tiles;
  std::vector<SweptRows<Value>> colours;
};

template <class Value>
SweepPlan<Value> plan_sweep(const SparseMatrix& matrix, RowForm form, const Array<int>& colours) {
  const SparseRows& rows = matrix.rows;
  const int colour_count = 1 + matrix.halo.routes().comm.max(
                                   max(-1, maximum<int>(
                                               gauss_seidel_label, rows.size(),
                                               KOKKOS_LAMBDA(Index row) { return colours(row); })));
  std::vector<Array<Index>> members(colour_count);
  for (int colour = 0; colour < colour_count; ++colour) {
    members[colour] = select(
        gauss_seidel_label, rows.size(),
        KOKKOS_LAMBDA(Index row) { return colours(row) == colour; });
  }
  const Index tile_count = on_host ? (rows.size() + SweepTiles::size - 1) / SweepTiles::size : 0;
  const Index per_task = max(1, (tile_count + host_threads() - 1) / host_threads());
  const Array<Index> tiles = assign_tiles(rows, colours, members, per_task);

  const auto keys = tabulate<Index>(
      gauss_seidel_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        return tiles(row) == after_tiles ? none : tiles(row) * colour_count + colours(row);
      });
  Array<Index> firsts;
  const auto tiled = slice_groups<Value>(
      rows, positions_by_key(gauss_seidel_label, keys, tile_count * colour_count), form, firsts);
  SweepPlan<Value> plan{with_diagonal(tiled, rows),
                        {tabulate<Index>(
                             gauss_seidel_label, tile_count + 1,
                             KOKKOS_LAMBDA(Index tile) { return firsts(tile * colour_count); }),
                         per_task},
                        {}};
  for (const Array<Index>& all : members) {
    const Array<Index> rest = filter(
        gauss_seidel_label, all, KOKKOS_LAMBDA(Index row) { return tiles(row) == after_tiles; });
    plan.colours.push_back(with_diagonal(slice_rows<Value>(rows, &rest, form), rows));
  }
  return plan;
}

template <class Value>
class GaussSeidel : public Relaxation {
 public:
  GaussSeidel(SweepPlan<Value> plan, Halo halo, int sweeps)
      : plan_(std::move(plan)), halo_(std::move(halo)), sweeps_(sweeps) {}

  void presmooth(const Array<double>& b, Array<double>& x,
                 Array<double>& /*spare*/) const override {
    clear(x);
    for (int done = 0; done < sweeps_; ++done) {
      relax_tiles(false, b, x);
      relax_colours(plan_.colours.begin(), plan_.colours.end(), b, x);
    }
  }

  void postsmooth(const Array<double>& b, Array<double>& x,
                  Array<double>& /*spare*/) const override {
    for (int done = 0; done < sweeps_; ++done) {
      relax_colours(plan_.colours.rbegin(), plan_.colours.rend(), b, x);
      relax_tiles(true, b, x);
    }
  }

 private:
  void relax_tiles(bool is_reversed, const Array<double>& b, const Array<double>& x) const {
    if (!on_host) return;
    halo_.update(x);
    relax_in_turn(plan_.tiled.rows, plan_.tiles, is_reversed, plan_.tiled.inverse_diagonal, b, x);
  }

  template <class Iterator>
  void relax_colours(Iterator first, Iterator last, const Array<double>& b,
                     const Array<double>& x) const {
    for (; first != last; ++first) {
      halo_.update(x);
      relax(first->rows, first->inverse_diagonal, b, x);
    }
  }

  SweepPlan<Value> plan_;
  Halo halo_;
  int sweeps_;
};

}  // namespace

template <class Value>
std::unique_ptr<Relaxation> gauss_seidel_smoother(const SparseMatrix& matrix, RowForm form,
                                                  const Array<std::uint8_t>& frozen, int sweeps,
                                                  const Array<std::uint64_t>& priorities) {
  const Array<int> colours = colour_rows(matrix.rows, matrix.halo, priorities, frozen);
  return std::make_unique<GaussSeidel<Value>>(plan_sweep<Value>(matrix, form, colours), matrix.halo,
                                              sweeps);
}

#define INSTANTIATE(Value)                                           \
  template std::unique_ptr<Relaxation> gauss_seidel_smoother<Value>( \
      const SparseMatrix&, RowForm, const Array<std::uint8_t>&, int, const Array<std::uint64_t>&);
INSTANTIATE(float)
INSTANTIATE(double)
#undef INSTANTIATE

}  // namespace coppice::detail
