#include <coppice/solvers/elliptic/detail/high_order/degree_transfer.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {
namespace {

template <int D>
Array<Index> sorted_vertices(const Space<D>& space) {
  const Array<Simplex<D>> vertices = space.mesh.cells.vertices;
  const Array<CornerOrder> orders = space.nodes().orders;
  auto result = allocate<Index>("coppice::solvers::sorted_vertices", vertices.extent(0) * (D + 1));
  for_each(
      "coppice::solvers::sorted_vertices", length(vertices), KOKKOS_LAMBDA(Index cell) {
        for (int k = 0; k <= D; ++k) result(cell * (D + 1) + k) = vertices(cell)[orders(cell)[k]];
      });
  return result;
}

// Each node has the coefficient of its entity's degree.
template <int D>
Array<std::uint16_t> embedding_columns(const CellNodes<D>& nodes, int least) {
  if (!nodes.is_mixed()) return nodes.places;
  const char* label = "coppice::solvers::embedding_columns";
  const auto firsts = by_degree(least, max_table_degree, [&](int degree) {
    auto own = EntityLayout<D>::of_degree(degree).firsts;
    for (int& first : own.values) first += functions_below<D>(degree, least);
    return own;
  });
  auto columns = allocate<std::uint16_t>(label, nodes.count);
  for_each(
      label, length(nodes.orders), KOKKOS_LAMBDA(Index cell) {
        const EntityDegrees<D> own = nodes.degrees(cell);
        const auto& layout = firsts[own.cell()];
        for (Index node = nodes.led(cell), entity = 0; node < nodes.led(cell + 1); ++node) {
          const int column = layout[0] + nodes.places(node);
          while (column >= layout[entity + 1]) ++entity;
          columns(node) = firsts[own[entity]][entity] + column - layout[entity];
        }
      });
  return columns;
}

// A cell has W coarse nodes.
template <int W, int B, int D>
void prolong_in_degree(const CellNodes<D>& nodes, const Array<Index>& cells, const Table& table,
                       const Array<std::uint16_t>& columns, const Array<Index>& rows,
                       const Array<double>& coarse, const Array<double>& fine) {
  for_each(
      "coppice::solvers::prolong_in_degree", length(cells), KOKKOS_LAMBDA(Index item) {
        const Index first = nodes.led(cells(item));
        const Index end = min(nodes.led(cells(item) + 1), nodes.owned);
        Point<W> values[B];
        for (int k = 0; k < W; ++k) {
          for (int c = 0; c < B; ++c) values[c][k] = coarse(rows(item * W + k) * B + c);
        }
        for (Index node = first; node < end; ++node) {
          const double* const weights = table.values + columns(node) * W;
          for (int c = 0; c < B; ++c) {
            double sum = weights[0] * values[c][0];
            for (int k = 1; k < W; ++k) sum = multiply_add(weights[k], values[c][k], sum);
            fine(node * B + c) += sum;
          }
        }
      });
}

template <int W, int B, int D>
void restrict_in_degree(const CellNodes<D>& nodes, const Array<Index>& cells, const Table& table,
                        const Array<std::uint16_t>& columns, const OrderedSum& sum,
                        const Array<double>& fine, const Array<double>& coarse) {
  sum.add<B>(
      "coppice::solvers::restrict_in_degree", coarse,
      KOKKOS_LAMBDA(Index batch, const OrderedSum::Sink<B>& sink) {
        const BatchItems items(batch, length(cells));
        for (Index item = items.first; item < items.first + items.count; ++item) {
          Point<W> terms[B] = {};
          for (Index node = nodes.led(cells(item)), end = nodes.led(cells(item) + 1); node < end;
               ++node) {
            const double* const weights = table.values + columns(node) * W;
            for (int c = 0; c < B; ++c) {
              const double value = fine(node * B + c);
              for (int k = 0; k < W; ++k)
                terms[c][k] = multiply_add(weights[k], value, terms[c][k]);
            }
          }
          sink.add(item, [&](int k, int c) { return terms[c][k]; });
        }
      });
}

}  // namespace

template <int D, int B>
DegreeTransfer<D, B>::DegreeTransfer(const Space<D>& space, int degree, const Array<Index>& numbers,
                                     Index owned, Index count, const Halo& halo)
    : nodes_(space.nodes()),
      cells_(space.cells),
      fine_halo_(space.halo),
      embedding_(embedding<D>(degree, space.degrees.least, space.degrees.greatest)),
      columns_(embedding_columns(nodes_, space.degrees.least)),
      coarse_rows_(rows_of(numbers, embedding_.rows, cells_)),
      coarse_count_(count),
      coarse_halo_(halo.widened(B)),
      sum_(coarse_rows_, embedding_.rows, owned, count) {
  if (nodes_.count == nodes_.owned) return;
  with_ghosts_ = allocate<double>("coppice::solvers::level_vectors", space.vector_length());
}

template <int D, int B>
DegreeTransfer<D, B>::DegreeTransfer(const Space<D>& space)
    : DegreeTransfer(space, 1, sorted_vertices(space), space.mesh.cells.owned_vertices,
                     space.mesh.cells.vertex_count(), space.mesh.vertex_halo) {}

template <int D, int B>
DegreeTransfer<D, B>::DegreeTransfer(const Space<D>& space, const Numbering<D>& quadratic)
    : DegreeTransfer(space, 2, quadratic.nodes.numbers, quadratic.nodes.owned,
                     quadratic.nodes.count, quadratic.halo) {}

template <int D, int B>
void DegreeTransfer<D, B>::add_prolonged(const Array<double>& coarse,
                                         const Array<double>& fine) const {
  coarse_halo_.update(coarse);
  (embedding_.rows == D + 1 ? prolong_in_degree<D + 1, B, D>
                            : prolong_in_degree<node_count(D, 2), B, D>)(nodes_, cells_, embedding_,
                                                                         columns_, coarse_rows_,
                                                                         coarse, fine);
}

template <int D, int B>
void DegreeTransfer<D, B>::restrict_to(const Array<double>& fine,
                                       const Array<double>& coarse) const {
  const bool has_ghosts = length(with_ghosts_) > 0;
  if (has_ghosts) combine(1, slice(fine, 0, nodes_.owned * B), 0, with_ghosts_);
  const Array<double>& whole = has_ghosts ? with_ghosts_ : fine;
  fine_halo_.update(whole);
  clear(coarse);
  (embedding_.rows == D + 1 ? restrict_in_degree<D + 1, B, D>
                            : restrict_in_degree<node_count(D, 2), B, D>)(nodes_, cells_,
                                                                          embedding_, columns_,
                                                                          sum_, whole, coarse);
}

#define INSTANTIATE(D, B) template class DegreeTransfer<D, B>;
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
