// Sparse matrices in sliced ELLPACK form, and products with them.
#pragma once

#include <coppice/kernels/comm/ghost_exchange.hpp>
#include <coppice/kernels/sparse/sparse_matrix.hpp>

#include <optional>

namespace coppice::detail {

constexpr int slice_height = on_host ? 8 : 32;
constexpr int hints_per_slice = on_host ? 2 : 0;
/// How far ahead of its rows a product fetches x unasked.
constexpr unsigned near_columns = 1024;

/// In the `plain` form, each value multiplies its entry of x. In that of `differences`, the first
/// value of a row is the sum of all its values, or 0 if that is only round-off, and the others
/// multiply their entry of x less the first one. So rounding to single precision changes each
/// coupling by a relative 1e-7 and keeps constants in the kernel, however much the coefficients
/// vary. That loses digits where the unknowns differ in scale, as those of a caller's matrix may.
enum class RowForm : std::uint8_t { differences, plain };

/// Nearby rows of like length form a slice, which is padded to its longest and stored column by
/// column. A CPU then has vector sums and loops that it predicts, and a GPU coalesced loads. A row
/// keeps the order of its entries, so no sum depends on the slicing.
template <class Value>
struct SlicedRows {
  Index count = 0;       ///< Of rows. The last one also fills the remaining places.
  Array<Index> offsets;  ///< Of each slice, in columns of slice_height entries.
  Array<Index> columns;
  Array<Value> values;
  double unit = 1;  ///< A power of two by which to multiply the values.
  RowForm form = RowForm::differences;
  /// The row at each place. Empty if that is always its first column.
  Array<Index> rows;
  /// For each slice, far entries of x that slices a little later will be the first to read.
  Array<Index> hints;

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index slice_count() const { return length(offsets) - 1; }
  [[nodiscard]] Index places() const { return slice_count() * slice_height; }

  [[nodiscard]] KOKKOS_INLINE_FUNCTION Index row(Index place) const {
    return length(rows) > 0 ? rows(place) : columns(begin(place));
  }

  /// A place's entries are those from `begin` to before `end`, in steps of slice_height.
  [[nodiscard]] KOKKOS_INLINE_FUNCTION std::size_t begin(Index place) const {
    return std::size_t{slice_height} * offsets(place / slice_height) + place % slice_height;
  }
  [[nodiscard]] KOKKOS_INLINE_FUNCTION std::size_t end(Index place) const {
    return std::size_t{slice_height} * offsets(place / slice_height + 1);
  }
};

/// The unit that puts the largest value high in the range of single precision, which leaves more
/// room below.
double single_precision_unit(double largest);

/// The rows `members` of a matrix, or all rows. Zeros are left out, and in single precision also
/// what is round-off beside the diagonal.
template <class Value>
SlicedRows<Value> slice_rows(const SparseRows& rows, const Array<Index>* members = nullptr,
                             RowForm form = RowForm::differences);

/// The same for groups of rows, each of which fills slices of its own by repeating a row. Sets the
/// first slice of each group, and the end of the last.
template <class Value>
SlicedRows<Value> slice_groups(const SparseRows& rows, const Ragged<Index>& groups, RowForm form,
                               Array<Index>& first_slices);

/// The same for a pattern with no values and no diagonal: each row's first entry is to be 1, and
/// its others `weight`. No member may be empty.
SlicedRows<float> slice_pattern(const SparseRows& rows, double weight,
                                const Array<Index>* members = nullptr);

/// All rows of a matrix that has no diagonal, in the plain form. None may be empty.
SlicedRows<float> slice_rectangular(const SparseRows& rows);

/// Rows, and how the ghosts that they read arrive. Neighbours must make the same calls.
template <class Value>
struct SlicedMatrix {
  explicit SlicedMatrix(const SparseMatrix& matrix, RowForm form = RowForm::differences);

  /// For rows whose columns are ghosts from `owned_columns` on.
  SlicedMatrix(SlicedRows<Value> sliced, GhostExchange for_columns, Index owned_columns);

  /// From now on, calls that return Ghosts also pack their results for that exchange. Its sources
  /// must be among the rows, and it must be the only one of the result that follows.
  void pack_for(const GhostExchange& for_rows);

  SlicedRows<Value> rows;
  GhostExchange exchange;
  OverlapPlan overlap;  ///< Of slices.
  std::optional<GhostExchange> next_exchange;
  Ragged<Index> packed_slots;  ///< For each slice, which of that exchange's sources it has.
};

// Each updates the ghosts of x, given their state. Some return that of the result's.

/// y = A x, in the rows that A has.
template <class Value>
void multiply(const SlicedMatrix<Value>& matrix, const Array<double>& x, const Array<double>& y,
              Ghosts ghosts = Ghosts::stale);

/// y += A x.
void add_product(const SlicedMatrix<float>& matrix, const Array<double>& x, const Array<double>& y);

/// r = b - A x.
Ghosts residual(const SlicedMatrix<float>& matrix, const Array<double>& x, const Array<double>& b,
                const Array<double>& r, Ghosts ghosts = Ghosts::stale);

/// next = x + step S (b - A x), where the diagonal S has an entry for each place, times A's unit.
template <class Value>
Ghosts relax(const SlicedMatrix<Value>& matrix, double step, const Array<Value>& scaling,
             const Array<double>& b, const Array<double>& x, const Array<double>& next,
             Ghosts ghosts = Ghosts::stale);

/// b = A x, and first = step S b, where the diagonal S has an entry for each row.
Ghosts multiply_and_scale(const SlicedMatrix<float>& matrix, const Array<double>& x,
                          const Array<double>& b, double step, const Array<float>& scaling,
                          const Array<double>& first, Ghosts ghosts);

/// y = A x, with no exchange.
void multiply(const SlicedRows<float>& rows, const Array<double>& x, const Array<double>& y);

/// The same with step 1, in place and with no exchange, for rows that are not coupled.
template <class Value>
void relax(const SlicedRows<Value>& rows, const Array<Value>& scaling, const Array<double>& b,
           const Array<double>& x);

/// Stretches of slices. The rows of tile t lie near row t `size`.
struct SweepTiles {
  static constexpr Index size = 4096;

  Array<Index> first_slices;  ///< And the end of the last.
  Index per_task;
};

/// The same slice after slice, on a host. No row may be coupled to one of its own slice, or of
/// another task's tiles.
template <class Value>
void relax_in_turn(const SlicedRows<Value>& rows, const SweepTiles& tiles, bool is_reversed,
                   const Array<Value>& scaling, const Array<double>& b, const Array<double>& x);

}  // namespace coppice::detail
