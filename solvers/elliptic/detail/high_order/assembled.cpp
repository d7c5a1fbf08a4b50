// The matrix of the operator, from its products with each cell's basis functions in turn.
#include <coppice/solvers/elliptic/detail/high_order/operator.hpp>

#include <coppice/kernels/core/short_sort.hpp>
#include <coppice/kernels/core/sort.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* assembled_label = "coppice::solvers::assemble_operator";

// Some cells, or facets of cells, with the rows of those cells' nodes.
struct Items {
  int width;
  Array<Index> nodes;
  Ragged<Index> at_nodes;  // For each owned node, the positions in those rows that have it.

  template <int D>
  static Items of(const CellNodes<D>& all, int width, const Array<Index>& cells) {
    const Array<Index> nodes = rows_of(all, width, cells);
    const Index owned = all.owned;
    const auto keys = tabulate<Index>(
        assembled_label, length(nodes),
        KOKKOS_LAMBDA(Index i) { return nodes(i) < owned ? nodes(i) : none; });
    return {width, nodes, positions_by_key(assembled_label, keys, owned)};
  }
};

// Each row merges the sorted rows of its cells, which `heads` walk through.
template <int D>
Pattern pattern_of(const CellNodes<D>& nodes) {
  const auto sorted = extended(assembled_label, nodes.numbers, nodes.numbers.extent(0));
  const auto keys = allocate<Index>(assembled_label, sorted.extent(0));
  const auto cells = allocate<Index>(assembled_label, sorted.extent(0));
  for_each(
      assembled_label, length(nodes.orders), KOKKOS_LAMBDA(Index cell) {
        sort_stretch(sorted, nodes.start(cell), nodes.start(cell + 1),
                     [](Index node) { return node; });
        for (Index i = nodes.start(cell); i < nodes.start(cell + 1); ++i) {
          keys(i) = sorted(i) < nodes.owned ? sorted(i) : none;
          cells(i) = cell;
        }
      });
  const Ragged<Index> around = positions_by_key(assembled_label, keys, nodes.owned);
  const auto heads = allocate<int>(assembled_label, around.entries.extent(0));
  const Ragged<Index> rows = build_rows<Index>(
      assembled_label, length(around.offsets) - 1, KOKKOS_LAMBDA(Index row, Emitter<Index> & emit) {
        for (Index k = around.begin(row); k < around.end(row); ++k) heads(k) = 0;
        emit(row);
        for (Index last = none;;) {
          Index next = INT32_MAX;
          for (Index k = around.begin(row); k < around.end(row); ++k) {
            const Index cell = cells(around.entries(k));
            const Index* const own = &sorted(nodes.start(cell));
            const int width = nodes.width(cell);
            while (heads(k) < width && own[heads(k)] == last) ++heads(k);
            if (heads(k) < width) next = min(next, own[heads(k)]);
          }
          if (next == INT32_MAX) return;
          if (next != row) emit(next);
          last = next;
        }
      });
  return SparseRows::packed(rows.offsets, rows.entries, {});
}

// `blocks` has, for each of the items' nodes, its coupling with the items' node j.
void add_column(const Items& items, int j, const Array<double>& blocks, const SparseRows& rows) {
  for_each(
      assembled_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index k = items.at_nodes.begin(row); k < items.at_nodes.end(row); ++k) {
          const Index position = items.at_nodes.entries(k);
          const Index column = items.nodes(position / items.width * items.width + j);
          double* const entry = rows.at(
              column == row ? rows.begin(row)
                            : partition_point(rows.begin(row) + 1, rows.end(row),
                                              [&](Index e) { return rows.columns(e) < column; }));
          for (int c = 0; c < rows.width; ++c) {
            entry[c] += blocks(static_cast<std::size_t>(position) * rows.width + c);
          }
        }
      });
}

template <int D, int B>
void add_cells(const CellGroup<D, B>& group, const Items& items, const Table& embedded,
               const SparseRows& rows) {
  const auto blocks = allocate<double>(assembled_label, items.nodes.extent(0) * B * B);
  const int size = group.element.size;
  const int width = items.width;
  for (int j = 0; j < width; ++j) {
    for_each(
        assembled_label, batches_of(length(group.cells)), KOKKOS_LAMBDA(Index batch) {
          const BatchItems cells(batch, length(group.cells));
          for (int trial = 0; trial < B; ++trial) {
            Batch x[B * most_nodes<D>];
            Batch restricted[most_nodes<D>];
            set_zero(x, B * size);
            for (int i = 0; i < size; ++i) x[trial * size + i] = Batch::of(embedded(j, i));
            if (width == size) group.template conform<Conform::expand>(cells, x);
            group.apply(batch, x);
            if (width == size) group.template conform<Conform::condense>(cells, x);
            for (int c = 0; c < B; ++c) {
              if (width < size) multiply(embedded, x + c * size, restricted);
              const Batch* const terms = width < size ? restricted : x + c * size;
              for (int l = 0; l < cells.count; ++l) {
                const std::size_t first = static_cast<std::size_t>(cells[l]) * width;
                for (int i = 0; i < width; ++i)
                  blocks(((first + i) * B + c) * B + trial) = terms[i][l];
              }
            }
          }
        });
    add_column(items, j, blocks, rows);
  }
}

template <int D, int B>
void add_facets(const ConditionFacets<D, B>& group, const CellNodes<D>& nodes,
                const Table& embedded, const SparseRows& rows) {
  const Items items =
      Items::of(nodes, embedded.rows,
                tabulate<Index>(
                    assembled_label, length(group.facets),
                    KOKKOS_LAMBDA(Index item) { return group.facets(item).cell(); }));
  const auto blocks = allocate<double>(assembled_label, items.nodes.extent(0) * B * B);
  const int width = items.width;
  for (int j = 0; j < width; ++j) {
    for_each(
        assembled_label, length(group.facets), KOKKOS_LAMBDA(Index item) {
          const int size = group.element.size;
          const std::uint8_t* const places =
              group.element.places + group.facets(item).corner() * size;
          double terms[most_facet_nodes<D>];
          for (int i = 0; i < size; ++i) terms[i] = embedded(j, places[i]);
          if (width == embedded.columns) group.template conform<Conform::expand>(item, terms);
          group.apply(item, terms);
          if (width == embedded.columns) group.template conform<Conform::condense>(item, terms);
          for (int i = 0; i < width; ++i) {
            double sum = 0;
            for (int k = 0; k < size; ++k) sum += embedded(i, places[k]) * terms[k];
            double* const block = &blocks((static_cast<std::size_t>(item) * width + i) * B * B);
            for (int c = 0; c < B * B; ++c) block[c] = c % (B + 1) == 0 ? sum : 0;
          }
        });
    add_column(items, j, blocks, rows);
  }
}

}  // namespace

template <int D, int B>
SparseMatrix assembled(const Operator<D, B>& op, const Numbering<D>& numbering, int degree) {
  const CellNodes<D> nodes = numbering.nodes;
  const Pattern pattern = pattern_of(nodes);
  check_local_count(GlobalIndex{length(pattern.columns)} * B * B, "entries of the matrix");
  const SparseRows rows{pattern, filled(assembled_label, length(pattern.columns) * B * B, 0.0),
                        B * B};
  const auto embedded_in = [&](const Element<D>& element) {
    return embedding<D>(min(degree, element.degree), element.degree, element.degree);
  };
  const bool has_ghosts = length(op.space.cells) > op.space.mesh.cells.owned_cells;
  for (const auto& group :
       has_ghosts ? group_cells(op.space, op.problem, op.coefficients, {}, true) : op.groups) {
    const Table embedded = embedded_in(group.element);
    add_cells(group, Items::of(nodes, embedded.rows, group.cells), embedded, rows);
  }
  for (std::size_t g = 0; op.problem.has_robin && g < op.facets.size(); ++g)
    add_facets(op.facets[g], nodes, embedded_in(op.space.groups[g].element), rows);

  const CellNodes<D> fine = op.space.nodes();
  const Array<Index> ties = op.ties;
  const Array<double> springs = op.springs;
  for_each(
      assembled_label, length(ties), KOKKOS_LAMBDA(Index i) {
        const Index leader = partition_point(0, length(fine.orders),
                                             [&](Index c) { return fine.led(c + 1) <= ties(i); });
        rows.values(rows.begin(nodes.of(leader)[fine.places(ties(i))])) += springs(i);
      });
  return {rows, numbering.halo};
}

#define INSTANTIATE(D, B) \
  template SparseMatrix assembled(const Operator<D, B>&, const Numbering<D>&, int);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
