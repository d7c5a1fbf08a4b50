#include <coppice/kernels/core/lanes.hpp>
#include <coppice/kernels/sparse/sliced_matrix.hpp>

namespace coppice::detail {
namespace {

constexpr int places_per_thread = on_host ? slice_height : 1;
constexpr int groups = places_per_thread / lane_count;

// How far ahead a CPU asks for the matrix and the vectors, in entries.
constexpr int lead = 384;

// What becomes of the product of a row: each of these gives its result.

struct Keep {
  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index /*place*/) const {}
  KOKKOS_FORCEINLINE_FUNCTION Lanes operator()(Index /*place*/, const Index* /*rows*/, Lanes /*x*/,
                                               Lanes product) const {
    return product;
  }
};

struct Subtract {
  Array<double> b;

  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index place) const { prefetch(b.data() + place); }
  KOKKOS_FORCEINLINE_FUNCTION Lanes operator()(Index /*place*/, const Index* rows, Lanes /*x*/,
                                               Lanes product) const {
    return gather_lanes(b.data(), rows) - product;
  }
};

struct AddTo {
  Array<double> y;

  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index /*place*/) const {}
  KOKKOS_FORCEINLINE_FUNCTION Lanes operator()(Index /*place*/, const Index* rows, Lanes /*x*/,
                                               Lanes product) const {
    return gather_lanes(y.data(), rows) + product;
  }
};

template <class Value>
struct Relax {
  Subtract defect;
  Array<Value> scaling;
  double step;

  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index place) const {
    defect.prepare(place);
    prefetch(scaling.data() + place);
  }
  KOKKOS_FORCEINLINE_FUNCTION Lanes operator()(Index place, const Index* rows, Lanes x,
                                               Lanes product) const {
    return x + step * load_lanes(&scaling(place)) * defect(place, rows, x, product);
  }
};

struct KeepAndScale {
  Array<double> kept;
  Array<float> scaling;
  double step;

  KOKKOS_FORCEINLINE_FUNCTION void prepare(Index place) const {
    prefetch(kept.data() + place);
    prefetch(scaling.data() + place);
  }
  KOKKOS_FORCEINLINE_FUNCTION Lanes operator()(Index /*place*/, const Index* rows, Lanes /*x*/,
                                               Lanes product) const {
    for (int l = 0; l < lane_count; ++l) kept(rows[l]) = lane(product, l);
    return lanes_of([&](int l) { return step * scaling(rows[l]); }) * product;
  }
};

// Copies results to the buffer of the next exchange, if there is one.
struct Packing {
  Ragged<Index> slots{};
  Array<Index> sources{};
  double* outgoing = nullptr;

  template <class Value>
  KOKKOS_FORCEINLINE_FUNCTION void operator()(const SlicedRows<Value>& sliced, Index place,
                                              const double* y) const {
    if (outgoing == nullptr) return;
    const Index slice = place / slice_height;
    for (Index k = slots.begin(slice), end = slots.end(slice); k < end; ++k) {
      const Index row = sources(slots.entries(k));
      if (on_host || row == sliced.row(place)) outgoing[slots.entries(k)] = y[row];
    }
  }
};

// It prefetches the matrix so many entries `ahead`.
template <class Value, class Result>
KOKKOS_FORCEINLINE_FUNCTION void multiply_places(const SlicedRows<Value>& sliced, Index place,
                                                 int ahead, const double* x, const Result& result,
                                                 double* y) {
  const Index* const columns = sliced.columns.data();
  const Value* const values = sliced.values.data();
  const std::size_t begin = sliced.begin(place);
  const std::size_t end = sliced.end(place);
  for (int k = 0; k < hints_per_slice; ++k) {
    prefetch(x + sliced.hints(place / slice_height * hints_per_slice + k));
  }

  Lanes first[groups];
  Lanes anchors[groups];
  Lanes sums[groups];
  prefetch(columns + begin + ahead);
  prefetch(values + begin + ahead);
  for (int g = 0; g < groups; ++g) {
    first[g] = gather_lanes(x, columns + begin + g * lane_count);
    anchors[g] = sliced.form == RowForm::plain ? Lanes{} : first[g];
    sums[g] = load_lanes(values + begin + g * lane_count) * first[g];
  }
  for (std::size_t e = begin + slice_height; e < end; e += slice_height) {
    prefetch(columns + e + ahead);
    prefetch(values + e + ahead);
    for (int g = 0; g < groups; ++g) {
      sums[g] += load_lanes(values + e + g * lane_count) *
                 (gather_lanes(x, columns + e + g * lane_count) - anchors[g]);
    }
  }

  const Index* const rows = length(sliced.rows) > 0 ? &sliced.rows(place) : columns + begin;
  for (int g = 0; g < groups; ++g) {
    sums[g] =
        result(place + g * lane_count, rows + g * lane_count, first[g], sliced.unit * sums[g]);
  }
  for (int k = 0; k < places_per_thread; ++k)
    y[rows[k]] = lane(sums[k / lane_count], k % lane_count);
}

// For the given slices; with none, for all.
template <class Value, class Result>
void multiply_slices(const char* label, const SlicedRows<Value>& sliced, const Array<Index>& slices,
                     const Array<double>& x, const Result& result, const Array<double>& y,
                     const Packing& pack = {}) {
  constexpr int threads = slice_height / places_per_thread;
  for_each(
      label, threads * (length(slices) > 0 ? length(slices) : sliced.slice_count()),
      KOKKOS_LAMBDA(Index task) {
        const Index slice = length(slices) > 0 ? slices(task / threads) : task / threads;
        const Index place = slice * slice_height + task % threads * places_per_thread;
        prefetch(x.data() + place + near_columns + lead);
        prefetch(y.data() + place + lead);
        result.prepare(place + lead);
        if (place >= sliced.count) return;
        multiply_places(sliced, place, lead, x.data(), result, y.data());
        pack(sliced, place, y.data());
      });
}

template <class Value, class Result>
Ghosts multiply_across_ranks(const char* label, const SlicedMatrix<Value>& matrix,
                             const Array<double>& x, Ghosts ghosts, const Result& result,
                             const Array<double>& y) {
  const std::optional<GhostExchange>& next = matrix.next_exchange;
  matrix.overlap.run(matrix.exchange, x, ghosts, [&](const Array<Index>& slices) {
    multiply_slices(
        label, matrix.rows, slices, x, result, y,
        next ? Packing{matrix.packed_slots, next->halo().sources(), next->outgoing()} : Packing{});
  });
  return next ? Ghosts::packed : Ghosts::stale;
}

}  // namespace

template <class Value>
void multiply(const SlicedMatrix<Value>& matrix, const Array<double>& x, const Array<double>& y,
              Ghosts ghosts) {
  multiply_across_ranks("coppice::kernels::multiply", matrix, x, ghosts, Keep{}, y);
}

void multiply(const SlicedRows<float>& rows, const Array<double>& x, const Array<double>& y) {
  multiply_slices("coppice::kernels::multiply_rows", rows, {}, x, Keep{}, y);
}

void add_product(const SlicedMatrix<float>& matrix, const Array<double>& x,
                 const Array<double>& y) {
  multiply_across_ranks("coppice::kernels::add_product", matrix, x, Ghosts::stale, AddTo{y}, y);
}

Ghosts multiply_and_scale(const SlicedMatrix<float>& matrix, const Array<double>& x,
                          const Array<double>& b, double step, const Array<float>& scaling,
                          const Array<double>& first, Ghosts ghosts) {
  return multiply_across_ranks("coppice::kernels::multiply_and_scale", matrix, x, ghosts,
                               KeepAndScale{b, scaling, step}, first);
}

Ghosts residual(const SlicedMatrix<float>& matrix, const Array<double>& x, const Array<double>& b,
                const Array<double>& r, Ghosts ghosts) {
  return multiply_across_ranks("coppice::kernels::residual", matrix, x, ghosts, Subtract{b}, r);
}

template <class Value>
Ghosts relax(const SlicedMatrix<Value>& matrix, double step, const Array<Value>& scaling,
             const Array<double>& b, const Array<double>& x, const Array<double>& next,
             Ghosts ghosts) {
  return multiply_across_ranks("coppice::kernels::relax", matrix, x, ghosts,
                               Relax<Value>{{b}, scaling, step / matrix.rows.unit}, next);
}

template <class Value>
void relax(const SlicedRows<Value>& rows, const Array<Value>& scaling, const Array<double>& b,
           const Array<double>& x) {
  multiply_slices("coppice::kernels::relax_colour", rows, {}, x,
                  Relax<Value>{{b}, scaling, 1 / rows.unit}, x);
}

// A tile has about a slice for each cache line of the vectors, so each fetches one for the next.
template <class Value>
void relax_in_turn(const SlicedRows<Value>& rows, const SweepTiles& tiles, bool is_reversed,
                   const Array<Value>& scaling, const Array<double>& b, const Array<double>& x) {
  const Relax<Value> result{{b}, scaling, 1 / rows.unit};
  const Index count = length(tiles.first_slices) - 1;
  const int step = is_reversed ? -1 : 1;
  for_each(
      "coppice::kernels::relax_tiles", (count + tiles.per_task - 1) / tiles.per_task,
      KOKKOS_LAMBDA(Index task) {
        const Index first = task * tiles.per_task;
        const Index last = min(count, first + tiles.per_task) - 1;
        for (Index k = first; k <= last; ++k) {
          const Index tile = is_reversed ? first + last - k : k;
          const Index begin = tiles.first_slices(tile);
          const Index end = tiles.first_slices(tile + 1);
          for (Index s = 0; s < end - begin; ++s) {
            const Index place = (is_reversed ? end - 1 - s : begin + s) * slice_height;
            const Index soon = (tile + step) * SweepTiles::size + s * slice_height;
            prefetch(x.data() + soon);
            prefetch(b.data() + soon);
            prefetch(scaling.data() + place + step * lead);
            multiply_places(rows, place, step * lead, x.data(), result, x.data());
          }
        }
      });
}

#define INSTANTIATE(Value)                                                                         \
  template void multiply(const SlicedMatrix<Value>&, const Array<double>&, const Array<double>&,   \
                         Ghosts);                                                                  \
  template Ghosts relax(const SlicedMatrix<Value>&, double, const Array<Value>&,                   \
                        const Array<double>&, const Array<double>&, const Array<double>&, Ghosts); \
  template void relax(const SlicedRows<Value>&, const Array<Value>&, const Array<double>&,         \
                      const Array<double>&);                                                       \
  template void relax_in_turn(const SlicedRows<Value>&, const SweepTiles&, bool,                   \
                              const Array<Value>&, const Array<double>&, const Array<double>&);
INSTANTIATE(float)
INSTANTIATE(double)
#undef INSTANTIATE

}  // namespace coppice::detail
