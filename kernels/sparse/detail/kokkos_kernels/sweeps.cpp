#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/detail/kokkos_kernels/handle.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>

#include <KokkosSparse_gauss_seidel.hpp>

namespace coppice::detail::kokkos_kernels {
namespace {

constexpr const char* sweeps_label = "coppice::kernels::kokkos_gauss_seidel";

// A frozen row becomes that of the identity, and its right side its own value.
SparseRows with_identity_rows(SparseRows rows, const Array<Index>& frozen) {
  if (length(frozen) == 0) return rows;
  rows.values = extended(sweeps_label, rows.values, rows.values.extent(0));
  for_each(
      sweeps_label, length(frozen), KOKKOS_LAMBDA(Index i) {
        const Index begin = rows.begin(frozen(i));
        for (Index e = begin; e < rows.end(frozen(i)); ++e) rows.values(e) = e == begin ? 1 : 0;
      });
  return rows;
}

void copy_at(const Array<Index>& positions, const Array<double>& from, const Array<double>& to) {
  for_each(
      sweeps_label, length(positions),
      KOKKOS_LAMBDA(Index i) { to(positions(i)) = from(positions(i)); });
}

class Sweeps : public Relaxation {
 public:
  Sweeps(const SparseMatrix& matrix, const Array<Index>& frozen, int sweeps)
      : rows_(with_identity_rows(matrix.rows, frozen)),
        columns_(matrix.column_count()),
        halo_(matrix.halo),
        frozen_(frozen),
        sweeps_(sweeps) {
    if (rows_.size() == 0) return;
    constexpr bool is_symmetric = false;  // Zeros have been dropped.
    handle_.create_gs_handle(KokkosSparse::GS_DEFAULT);
    sparse::gauss_seidel_symbolic(&handle_, rows_.size(), columns_, rows_.begins, rows_.columns,
                                  is_symmetric);
    sparse::gauss_seidel_numeric(&handle_, rows_.size(), columns_, rows_.begins, rows_.columns,
                                 rows_.values, is_symmetric);
  }

  void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    clear(x);
    sweep(true, b, x, spare);
  }

  void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    sweep(false, b, x, spare);
  }

 private:
  void sweep(bool is_forward, const Array<double>& given, const Array<double>& whole,
             const Array<double>& spare) const {
    const Index n = rows_.size();
    const Array<double> x = slice(whole, 0, columns_);
    Array<double> b = slice(given, 0, n);
    if (length(frozen_) > 0) {
      combine(1, b, 0, spare);
      copy_at(frozen_, x, spare);
      b = slice(spare, 0, n);
    }
    // Each call permutes the vectors, so one rank alone makes only one.
    const int per_call = halo_.routes().comm.size() == 1 ? sweeps_ : 1;
    for (int done = 0; done < sweeps_; done += per_call) {
      halo_.update(x);
      if (n == 0) continue;
      ++device_use().launches;
      if (is_forward) {
        sparse::forward_sweep_gauss_seidel_apply(&handle_, n, columns_, rows_.begins, rows_.columns,
                                                 rows_.values, x, b, false, done == 0, 1.0,
                                                 per_call);
      } else {
        sparse::backward_sweep_gauss_seidel_apply(&handle_, n, columns_, rows_.begins,
                                                  rows_.columns, rows_.values, x, b, false,
                                                  done == 0, 1.0, per_call);
      }
    }
  }

  SparseRows rows_;
  Index columns_;
  Halo halo_;
  Array<Index> frozen_;
  int sweeps_;
  mutable Handle handle_;
};

}  // namespace

std::unique_ptr<Relaxation> gauss_seidel(const SparseMatrix& matrix,
                                         const Array<std::uint8_t>& frozen, int sweeps) {
  const Array<Index> held = select(
      sweeps_label, length(frozen), KOKKOS_LAMBDA(Index row) { return frozen(row) != 0; });
  return std::make_unique<Sweeps>(matrix, held, sweeps);
}

Array<Index> colour(const Array<Index>& offsets, const Array<Index>& neighbours) {
  const Index count = length(offsets) - 1;
  if (count == 0) return {};
  Handle handle;
  handle.create_graph_coloring_handle();
  KokkosGraph::Experimental::graph_color(&handle, count, count, offsets, neighbours);
  return handle.get_graph_coloring_handle()->get_vertex_colors();
}

}  // namespace coppice::detail::kokkos_kernels
