// The operator, smoother and transfers at each degree. Their meshes have about three times the
// unknowns of the linear one, so that the large ones are out of cache at every degree.
#include <coppice/drivers/bench/plain_loops.hpp>
#include <coppice/kernels/sparse/conversions.hpp>
#include <coppice/solvers/elliptic/detail/high_order/degree_transfer.hpp>
#include <coppice/solvers/elliptic/detail/high_order/p_multigrid.hpp>
#include <coppice/solvers/linear/two_level.hpp>

#include <fmt/format.h>

#include "harness.hpp"

namespace coppice::bench {
namespace {

template <int D>
struct HighOrder {
  detail::Space<D> space;
  detail::Operator<D, 1> op;
  Array<double> x;
  Array<double> y;

  static std::shared_ptr<HighOrder> like(const Workload<D>& w, int degree) {
    const auto cells = static_cast<GlobalIndex>(3 * w.forest.global_cells() / std::pow(degree, D));
    const LeafMesh<D> mesh = make_leaf_mesh(random_forest<D>(w.mesh.comm(), cells));
    const auto space = detail::Space<D>::on(mesh, detail::CellDegrees::all(degree), 1);
    return std::make_shared<HighOrder>(HighOrder{
        space, detail::Operator<D, 1>::of(space, w.problem, sample_coefficients(mesh, w.problem)),
        tabulate<double>(
            "coppice::bench::x", space.vector_length(),
            KOKKOS_LAMBDA(Index i) { return detail::mix(i) % 3 - 1.0; }),
        filled("coppice::bench::y", space.vector_length(), 0.0)});
  }

  [[nodiscard]] double unknowns() const { return space.owned_length(); }

  [[nodiscard]] double product_bytes() const {
    double bytes = bytes_of(x, y);
    for (const auto& group : op.groups) bytes += bytes_of(group.nodes, group.laws);
    return bytes;
  }

  // To the slopes' modes, the law on each, back, and the sum over the cells.
  [[nodiscard]] double product_flops() const {
    const detail::Element<D>& e = space.groups.at(0).element;
    const auto& [even, odd] = e.halves.slopes;
    return length(space.cells) *
           (4.0 * (even.rows * even.columns + odd.rows * odd.columns) + 4 * e.halves.pairs +
            (2 * D * D + 3 * D - 4) * e.slope_modes + e.size);
  }
};

template <int D>
Kernel apply_operator(const Workload<D>& w, int degree) {
  const auto h = HighOrder<D>::like(w, degree);
  return {h->unknowns(),
          h->product_bytes(),
          [h] { h->op.multiply(h->x, h->y); },
          {},
          h->product_flops()};
}

template <int D>
Kernel multiply_assembled(const Workload<D>& w, int degree) {
  const auto h = HighOrder<D>::like(w, degree);
  const CsrMatrix matrix = as_csr(assembled(h->op, h->space.numbering, degree));
  Kernel kernel = entry_named(matrix_kernels(), "spmv").make(matrix, Kernels::kokkos_kernels);
  const Array<double> y = plain_product(matrix, h->x);
  h->op.multiply(h->x, h->y);
  if (!w.mesh.comm().any(!agree(matrix, y, h->y, 1e-11))) return kernel;
  throw Error("the matrix differs from the operator");
}

// The second half of a cycle's smoothing: two products and two steps.
template <int D>
Kernel smooth_with_operator(const Workload<D>& w, int degree) {
  const auto h = HighOrder<D>::like(w, degree);
  const auto fixed = filled<std::uint8_t>("coppice::bench::fixed", h->space.owned_length(), 0);
  const Array<double> diagonal = h->op.diagonal();
  const auto equations =
      equations_of(h->op, detail::MatrixKind::positive_definite, fixed, diagonal);
  const Array<double> inverse = detail::inverted_diagonal(diagonal, fixed);
  const detail::OperatorSmoother smoother(
      equations, inverse,
      greatest_eigenvalue(equations, inverse, node_names(h->space.mesh, h->space.nodes())), 2);
  return {h->unknowns(),
          2 * (h->product_bytes() + 3 * bytes_of(inverse)),
          [h, smoother] { smoother.smooth(h->y, h->x, false); },
          {},
          2 * (h->product_flops() + 6 * h->unknowns())};
}

template <int D>
Kernel transfer_in_degree(const Workload<D>& w, int degree, bool prolongs) {
  const auto h = HighOrder<D>::like(w, degree);
  const detail::DegreeTransfer<D, 1> transfer(h->space);
  const auto coarse = filled("coppice::bench::coarse", transfer.coarse_length(), 1.0);
  const detail::CellNodes<D>& nodes = h->space.nodes();
  return {
      h->unknowns(),
      bytes_of(h->x, coarse, nodes.places, nodes.led, h->space.mesh.cells.vertices),
      [=] { prolongs ? transfer.add_prolonged(coarse, h->x) : transfer.restrict_to(h->x, coarse); },
      {},
      2 * (D + 1) * h->unknowns()};
}

template <int D>
using AtDegree = std::function<Kernel(const Workload<D>&, int)>;

template <int D>
AtDegree<D> transferring(bool prolongs) {
  return [=](const Workload<D>& w, int degree) { return transfer_in_degree(w, degree, prolongs); };
}

bool add_degrees(const char* name, const AtDegree<2>& in_plane, const AtDegree<3>& in_space,
                 int most = AdaptOptions::most_degree(2)) {
  for (int degree = 2; degree <= most; ++degree) {
    MakeKernel<3> make;
    if (degree <= AdaptOptions::most_degree(3))
      make = [=](const auto& w) { return in_space(w, degree); };
    add(
        fmt::format("{}_degree{}", name, degree),
        [=](const auto& w) { return in_plane(w, degree); }, make);
  }
  return true;
}

const bool has_high_order_benchmarks =
    add_degrees("solvers/operator", apply_operator<2>, apply_operator<3>) &&
    (!is_available(Kernels::kokkos_kernels) ||
     add_degrees("kokkos_kernels/operator", multiply_assembled<2>, multiply_assembled<3>, 4)) &&
    add_degrees("solvers/smoother", smooth_with_operator<2>, smooth_with_operator<3>) &&
    add_degrees("solvers/prolong", transferring<2>(true), transferring<3>(true)) &&
    add_degrees("solvers/restrict", transferring<2>(false), transferring<3>(false));

}  // namespace
}  // namespace coppice::bench
