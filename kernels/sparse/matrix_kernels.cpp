#include <coppice/kernels/sparse/matrix_kernels.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/kernels/sparse/relaxation.hpp>

#include <fmt/format.h>

namespace coppice {
namespace {

constexpr const char* matrix_kernels_label = "coppice::kernels::work_vector";

void check_options(const SmootherOptions& options) {
  const bool is_chebyshev = options.kind == SmootherKind::chebyshev;
  if (options.sweeps < 1 || (is_chebyshev && options.sweeps > SmootherOptions::most_degree)) {
    throw Error(
        fmt::format("the smoother has {} sweeps; give it 1 or more, and Chebyshev at most {}",
                    options.sweeps, SmootherOptions::most_degree));
  }
  if (!(options.lowest > 0 && options.lowest <= 1)) {
    throw Error("the smoother's 'lowest' is out of range; make it more than 0 and at most 1");
  }
  if (options.damping && options.kind != SmootherKind::jacobi) {
    throw Error("only Jacobi takes a damping; leave it out");
  }
  if (options.damping && !(*options.damping > 0 && *options.damping < 2)) {
    throw Error("the damping is out of range; make it more than 0 and less than 2");
  }
  detail::check_fill(options.fill);
  detail::check_available(options.kernels);
}

}  // namespace

detail::GhostRoom::GhostRoom(const CsrMatrix& matrix, Index columns)
    : rows_(matrix.owned_rows()),
      matrix_columns_(matrix.column_count()),
      columns_(columns),
      longer_(filled(matrix_kernels_label, columns > rows_ ? columns : 0, 0.0)) {}

void detail::GhostRoom::check(const Array<double>& input, const Array<double>& output) const {
  for (const Index given : {length(input), length(output)}) {
    if (given == rows_ || given == matrix_columns_) continue;
    throw Error(
        fmt::format("a vector has {} entries; give one for each of the {} owned rows, or {} "
                    "with the ghosts",
                    given, rows_, matrix_columns_));
  }
  if (rows_ > 0 && input.data() == output.data()) {
    throw Error("a sparse kernel's input and output are one vector; give it two");
  }
}

Array<double> detail::GhostRoom::of(const Array<double>& x, bool keeps_values) const {
  if (length(x) >= columns_) return x;
  if (keeps_values) combine(1, slice(x, 0, rows_), 0, longer_);
  return longer_;
}

void detail::GhostRoom::deliver(const Array<double>& result, const Array<double>& x) const {
  if (result.data() != x.data()) combine(1, slice(result, 0, rows_), 0, x);
}

Spmv::Spmv(const CsrMatrix& matrix, Kernels kernels)
    : room_(matrix, matrix.column_count()),
      multiply_(
          detail::product_with(detail::diagonal_first(matrix), kernels, detail::RowForm::plain)) {}

void Spmv::operator()(const Array<double>& x, const Array<double>& y) const {
  room_.check(x, y);
  multiply_(room_.of(x, true), y);
}

Smoother::Smoother(const CsrMatrix& matrix, const SmootherOptions& options)
    : sweeps_back_(options.kind == SmootherKind::gauss_seidel) {
  check_options(options);
  const detail::SparseMatrix regular = detail::with_regular_diagonal(
      matrix,
      fmt::format("the smoother '{}'", smoother_names[static_cast<std::size_t>(options.kind)]));
  relaxation_ = detail::exact_smoother(regular, {options.kind, options.sweeps, options.lowest,
                                                 options.kernels, options.fill, options.damping});
  room_ = {matrix, regular.column_count()};
  spare_ = filled(matrix_kernels_label, regular.column_count(), 0.0);
}

void Smoother::smooth(const Array<double>& b, const Array<double>& x) const {
  room_.check(b, x);
  Array<double> result = room_.of(x, true);
  Array<double> spare = spare_;
  relaxation_->postsmooth(b, result, spare);
  room_.deliver(result, x);
}

void Smoother::operator()(const Array<double>& b, const Array<double>& x) const {
  room_.check(b, x);
  Array<double> result = room_.of(x, false);
  Array<double> spare = spare_;
  relaxation_->presmooth(b, result, spare);
  if (sweeps_back_) relaxation_->postsmooth(b, result, spare);
  room_.deliver(result, x);
}

IncompleteLu::IncompleteLu(const CsrMatrix& matrix, int fill, Kernels kernels) {
  detail::check_fill(fill);
  const detail::SparseMatrix regular = detail::with_regular_diagonal(matrix, "ILU");
  solve_ = detail::incomplete_inverse(
      regular, filled<std::uint8_t>(matrix_kernels_label, matrix.owned_rows(), 0), fill, kernels);
  room_ = {matrix, regular.column_count()};
}

void IncompleteLu::operator()(const Array<double>& b, const Array<double>& x) const {
  room_.check(b, x);
  const Array<double> result = room_.of(x, false);
  solve_(b, result);
  room_.deliver(result, x);
}

}  // namespace coppice
