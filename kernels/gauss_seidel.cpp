#include <coppice/kernels/colouring.hpp>
#include <coppice/kernels/reduce.hpp>
#include <coppice/kernels/smoothers.hpp>

namespace coppice::detail {
namespace {

// The rows of one colour, copied so that a sweep reads them in one stream.
struct Colour {
  Array<Index> members;
  SparseRows rows;
};

Colour copy_colour(const SparseRows& rows, const Array<int>& colours, int colour) {
  const char* label = "coppice::kernels::copy_colour";
  const Array<Index> members = select(
      label, rows.size(), KOKKOS_LAMBDA(Index row) { return colours(row) == colour; });
  const auto scanned = offsets_of(
      label, length(members),
      KOKKOS_LAMBDA(Index i) { return rows.end(members(i)) - rows.begin(members(i)); });
  const SparseRows copy{scanned.first, allocate<Index>(label, scanned.second),
                        allocate<double>(label, scanned.second)};
  for_each(
      label, length(members), KOKKOS_LAMBDA(Index i) {
        for (Index e = copy.begin(i), from = rows.begin(members(i)); e < copy.end(i); ++e, ++from) {
          copy.columns(e) = rows.columns(from);
          copy.values(e) = rows.values(from);
        }
      });
  return {members, copy};
}

std::vector<Colour> split_by_colour(const SparseMatrix& matrix, const Array<int>& colours) {
  const int last = matrix.halo.routes().comm.max(maximum<int>(
      "coppice::kernels::count_colours", matrix.rows.size(),
      KOKKOS_LAMBDA(Index row) { return colours(row); }));
  std::vector<Colour> result;
  for (int colour = 0; colour <= last; ++colour)
    result.push_back(copy_colour(matrix.rows, colours, colour));
  return result;
}

void relax(const Colour& colour, const Array<double>& b, const Array<double>& x) {
  for_each(
      "coppice::kernels::gauss_seidel", length(colour.members), KOKKOS_LAMBDA(Index i) {
        const Index row = colour.members(i);
        x(row) += (b(row) - colour.rows.dot(i, x)) / colour.rows.values(colour.rows.begin(i));
      });
}

void clear(const Array<double>& x) {
  for_each(
      "coppice::kernels::clear", length(x), KOKKOS_LAMBDA(Index i) { x(i) = 0; });
}

class GaussSeidel : public Smoother {
 public:
  GaussSeidel(const SparseMatrix& matrix, const Array<int>& colours, int sweeps)
      : halo_(matrix.halo), colours_(split_by_colour(matrix, colours)), sweeps_(sweeps) {}

  void presmooth(const Array<double>& b, Array<double>& x,
                 Array<double>& /*spare*/) const override {
    clear(x);
    sweep(colours_.begin(), colours_.end(), b, x);
  }

  void postsmooth(const Array<double>& b, Array<double>& x,
                  Array<double>& /*spare*/) const override {
    sweep(colours_.rbegin(), colours_.rend(), b, x);
  }

 private:
  template <class Iterator>
  void sweep(Iterator first, Iterator last, const Array<double>& b, const Array<double>& x) const {
    for (int done = 0; done < sweeps_; ++done) {
      for (Iterator colour = first; colour != last; ++colour) {
        halo_.update(x);
        relax(*colour, b, x);
      }
    }
  }

  Halo halo_;
  std::vector<Colour> colours_;
  int sweeps_;
};

}  // namespace

std::unique_ptr<Smoother> gauss_seidel_smoother(const SparseMatrix& matrix,
                                                const Array<std::uint8_t>& frozen, int sweeps,
                                                const Array<std::uint64_t>& priorities) {
  return std::make_unique<GaussSeidel>(matrix, colour_rows(matrix, priorities, frozen), sweeps);
}

}  // namespace coppice::detail
