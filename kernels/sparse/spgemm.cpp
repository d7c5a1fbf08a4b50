#include <coppice/kernels/sparse/spgemm.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/core/heap_sort.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/core/row_index.hpp>
#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* product_label = "coppice::kernels::spgemm";
constexpr const char* transpose_label = "coppice::kernels::transpose";

// Column owned + i has the global number foreign(i), which may repeat or be this rank's own. It
// renumbers the columns in place, and keeps only the ghosts that are used.
RectangularMatrix with_ghosts(const Communicator& comm, const BlockRows& rows, Index owned,
                              const Array<GlobalIndex>& foreign) {
  const Array<Index> columns = rows.columns;
  const Index entries = length(foreign) > 0 ? length(columns) : 0;
  const auto used = filled<GlobalIndex>(product_label, length(foreign), none);
  for_each(
      product_label, entries, KOKKOS_LAMBDA(Index e) {
        if (columns(e) >= owned) used(columns(e) - owned) = foreign(columns(e) - owned);
      });
  const LocalIndices local = local_indices(comm, owned, used);
  const Array<Index> indices = local.indices;
  for_each(
      product_label, entries, KOKKOS_LAMBDA(Index e) {
        if (columns(e) >= owned) columns(e) = indices(columns(e) - owned);
      });
  return {rows, owned, local.halo};
}

Array<GlobalIndex> column_numbers(const RectangularMatrix& matrix) {
  return global_numbers(matrix.halo, matrix.owned_columns, matrix.column_count());
}

Array<GlobalIndex> ghost_numbers(const RectangularMatrix& matrix) {
  return slice(column_numbers(matrix), matrix.owned_columns, matrix.column_count());
}

// With a further row for each of the halo's ghosts. Its rows are not packed.
RectangularMatrix with_ghost_rows(const RectangularMatrix& matrix, const Halo& halo) {
  if (matrix.comm().size() == 1 && length(halo.targets()) == 0) return matrix;
  const BlockRows own = matrix.rows;
  const Array<GlobalIndex> numbers = column_numbers(matrix);
  const Array<Index> sources = halo.sources();
  const Array<Index> targets = halo.targets();
  const BlockRows sent = BlockRows::with_offsets(
      offsets_of(
          product_label, length(sources),
          KOKKOS_LAMBDA(Index i) { return own.end(sources(i)) - own.begin(sources(i)); }),
      own.height, own.width);
  for_each(
      product_label, length(sources), KOKKOS_LAMBDA(Index i) {
        for (Index e = own.begin(sources(i)), to = sent.begin(i); to < sent.end(i); ++e, ++to)
          sent.set(to, own.columns(e), own.at(e));
      });
  const std::pair<Array<Index>, Routes> arriving = halo.routes().for_entries(sent.begins);
  const Array<Index> offsets = arriving.first;
  const Array<GlobalIndex> arrived =
      arriving.second.send(gather(product_label, numbers, sent.columns));

  const Index entries = length(own.columns);
  const Index known = matrix.column_count();
  const std::size_t count = own.size() + length(targets);
  const BlockRows all{
      {extended(product_label, slice(own.begins, 0, own.size()), count),
       extended(product_label, own.ends, count),
       tabulate<Index>(
           product_label, entries + length(arrived),
           KOKKOS_LAMBDA(Index e) { return e < entries ? own.columns(e) : known + e - entries; })},
      joined(product_label, own.values, arriving.second.send(sent.values, own.block_size())),
      own.height,
      own.width};
  for_each(
      product_label, length(targets), KOKKOS_LAMBDA(Index i) {
        all.begins(targets(i)) = entries + offsets(i);
        all.ends(targets(i)) = entries + offsets(i + 1);
      });
  return with_ghosts(matrix.comm(), all, matrix.owned_columns,
                     joined(product_label, slice(numbers, matrix.owned_columns, known), arrived));
}

// The rows of a product with W values for each entry: 1, or none for its pattern alone. Their
// columns are in the order that they first come, and there is room between them. The rows of a
// thread share their room, which on a host is at first far less than all their terms would take.
template <int W>
BlockRows collected_rows(const BlockRows& a, const BlockRows& b, Index columns,
                         bool diagonal_first) {
  constexpr Index grain = on_host ? 256 : 1;
  const Index tasks = (a.size() + grain - 1) / grain;
  for (bool is_thrifty = on_host;; is_thrifty = false) {
    const auto room = offsets_of(
        product_label, a.size(), KOKKOS_LAMBDA(Index row) {
          GlobalIndex terms = 1;
          for (Index e = a.begin(row); e < a.end(row); ++e)
            terms += b.end(a.columns(e)) - b.begin(a.columns(e));
          if (is_thrifty) terms = min(terms, 16 + terms / 4);
          return static_cast<Index>(min<GlobalIndex>(terms, columns));
        });
    const Array<Index> offsets = room.first;
    BlockRows rows{
        {allocate<Index>(product_label, a.size()), allocate<Index>(product_label, a.size()),
         allocate<Index>(product_label, room.second)},
        allocate<double>(product_label, W * room.second)};
    const auto overflows = KOKKOS_LAMBDA(Index task) {
      RowCollector<W> collector;
      const Index last_row = min(a.size(), (task + 1) * grain);
      Index next = offsets(task * grain);
      for (Index row = task * grain; row < last_row && next <= offsets(last_row); ++row) {
        const auto terms = [&](const auto& add) {
          if (diagonal_first) add(row, 0);
          for (Index e = a.begin(row), last = a.end(row); e < last; ++e) {
            const double left = W > 0 ? a.values(e) : 0;
            for (Index f = b.begin(a.columns(e)), end = b.end(a.columns(e)); f < end; ++f)
              add(b.columns(f), W > 0 ? left * b.values(f) : 0);
          }
        };
        rows.begins(row) = next;
        rows.ends(row) = next +=
            collector.collect(terms, offsets(last_row) - next, rows.columns.data() + next,
                              rows.values.data() + W * next);
      }
      return next > offsets(last_row);
    };
    if (find_first(product_label, tasks, overflows) == none) return rows;
  }
}

void pack_rows(const BlockRows& rows, const BlockRows& packed) {
  for_each(
      product_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row), to = packed.begin(row); e < rows.end(row); ++e, ++to) {
          packed.columns(to) = rows.columns(e);
          packed.values(to) = rows.values(e);
        }
      });
}

template <int H, int K, int W>
void sum_products(const BlockRows& a, const BlockRows& b, const Pattern& pattern,
                  const BlockRows& result) {
  for_each(
      "coppice::kernels::sum_products", a.size(), KOKKOS_LAMBDA(Index row) {
        const Index count = result.end(row) - result.begin(row);
        Index* const columns = result.columns.data() + result.begin(row);
        double* const sums = result.at(result.begin(row));
        for (Index k = 0; k < count; ++k) columns[k] = pattern.columns(pattern.begin(row) + k);
        for (Index k = 0; k < count * H * W; ++k) sums[k] = 0;
        const RowIndex index(columns, count);
        for (Index e = a.begin(row), last = a.end(row); e < last; ++e) {
          double left[H * K];
          for (int k = 0; k < H * K; ++k) left[k] = a.values(std::size_t{H} * K * e + k);
          for (Index f = b.begin(a.columns(e)), end = b.end(a.columns(e)); f < end; ++f) {
            const double* __restrict__ const right = b.values.data() + std::size_t{K} * W * f;
            double* __restrict__ const sum = sums + std::size_t{H} * W * index.find(b.columns(f));
            for (int i = 0; i < H; ++i) {
              for (int k = 0; k < K; ++k) {
                for (int j = 0; j < W; ++j) sum[i * W + j] += left[i * K + k] * right[k * W + j];
              }
            }
          }
        }
      });
}

auto summation_for(const BlockRows& a, const BlockRows& b) {
  switch (100 * a.height + 10 * a.width + b.width) {
    case 223: return sum_products<2, 2, 3>;
    case 323: return sum_products<3, 2, 3>;
    case 333: return sum_products<3, 3, 3>;
    case 336: return sum_products<3, 3, 6>;
    case 636: return sum_products<6, 3, 6>;
    case 666: return sum_products<6, 6, 6>;
    default: throw std::logic_error("there is no SpGEMM for blocks of these sizes");
  }
}

// An entry on its way to the owner of its column.
struct TransposedEntry {
  Index row;
  GlobalIndex column;
  std::uint64_t key;
};

}  // namespace

BlockRows BlockRows::with_offsets(const std::pair<Array<Index>, Index>& offsets, int height,
                                  int width) {
  const char* label = "coppice::kernels::block_rows";
  return {Pattern::packed(offsets.first, allocate<Index>(label, offsets.second)),
          allocate<double>(label, static_cast<std::size_t>(offsets.second) * height * width),
          height, width};
}

RectangularMatrix product(const RectangularMatrix& a, const RectangularMatrix& b,
                          bool diagonal_first) {
  const RectangularMatrix right = with_ghost_rows(b, a.halo);
  const bool has_blocks = a.rows.block_size() * b.rows.block_size() > 1;
  const BlockRows pattern =
      (has_blocks ? collected_rows<0> : collected_rows<1>)(a.rows, right.rows, right.column_count(),
                                                           diagonal_first);
  const BlockRows rows = BlockRows::with_offsets(
      offsets_of(
          product_label, pattern.size(),
          KOKKOS_LAMBDA(Index row) { return pattern.end(row) - pattern.begin(row); }),
      a.rows.height, b.rows.width);
  has_blocks ? summation_for(a.rows, b.rows)(a.rows, right.rows, pattern, rows)
             : pack_rows(pattern, rows);
  return with_ghosts(a.comm(), rows, b.owned_columns, ghost_numbers(right));
}

RectangularMatrix transpose(const RectangularMatrix& matrix, const Array<std::uint64_t>& keys) {
  const BlockRows rows = matrix.rows;
  const Index owned = matrix.owned_columns;
  const Index entries = length(rows.columns);
  const auto row_of = allocate<Index>(transpose_label, entries);
  for_each(
      transpose_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) row_of(e) = row;
      });

  const Array<Index> leaving = select(
      transpose_label, entries, KOKKOS_LAMBDA(Index e) { return rows.columns(e) >= owned; });
  const Array<Address> owners = OwnerRanges(matrix.comm(), owned)
                                    .owners(gather(transpose_label, column_numbers(matrix),
                                                   gather(transpose_label, rows.columns, leaving)));
  const Post post = Post::to(matrix.comm(), tabulate<int>(
                                                transpose_label, length(owners),
                                                KOKKOS_LAMBDA(Index i) { return owners(i).rank; }));
  const GlobalIndex first = matrix.comm().sum_before(rows.size());
  const auto arrived = post.send(tabulate<TransposedEntry>(
      transpose_label, length(leaving), KOKKOS_LAMBDA(Index i) {
        const Index row = row_of(leaving(i));
        return TransposedEntry{owners(i).index, first + row, keys(row)};
      }));
  const Array<double> arrived_values = post.routes.send(
      gather(transpose_label, rows.values,
             widened(gather(transpose_label, leaving, post.order), rows.block_size())),
      rows.block_size());

  // The arrived entries count on from this rank's own.
  const Ragged<Index> by_column =
      positions_by_key(transpose_label,
                       tabulate<Index>(
                           transpose_label, entries + length(arrived),
                           KOKKOS_LAMBDA(Index e) {
                             return e >= entries              ? arrived(e - entries).row
                                    : rows.columns(e) < owned ? rows.columns(e)
                                                              : none;
                           }),
                       owned);
  const BlockRows result = BlockRows::with_offsets({by_column.offsets, length(by_column.entries)},
                                                   rows.width, rows.height);
  for_each(
      transpose_label, owned, KOKKOS_LAMBDA(Index row) {
        sort_shuffled_stretch(
            by_column.entries, by_column.begin(row), by_column.end(row),
            [&](Index e) { return e < entries ? keys(row_of(e)) : arrived(e - entries).key; });
        for (Index to = by_column.begin(row); to < by_column.end(row); ++to) {
          const Index e = by_column.entries(to);
          result.columns(to) = e < entries ? row_of(e) : rows.size() + e - entries;
          const double* const block =
              e < entries
                  ? rows.at(e)
                  : &arrived_values(static_cast<std::size_t>(e - entries) * rows.block_size());
          for (int i = 0; i < rows.height; ++i) {
            for (int j = 0; j < rows.width; ++j)
              result.at(to)[j * rows.height + i] = block[i * rows.width + j];
          }
        }
      });
  return with_ghosts(
      matrix.comm(), result, rows.size(),
      tabulate<GlobalIndex>(
          transpose_label, length(arrived), KOKKOS_LAMBDA(Index i) { return arrived(i).column; }));
}

Array<double> mirror_values(const RectangularMatrix& matrix) {
  const BlockRows rows = matrix.rows;
  const BlockRows all = with_ghost_rows(matrix, matrix.halo).rows;
  auto mirrored = filled(transpose_label, length(rows.columns), 0.0);
  for_each(
      transpose_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          for (Index f = all.begin(rows.columns(e)); f < all.end(rows.columns(e)); ++f) {
            if (all.columns(f) == row) mirrored(e) = all.values(f);
          }
        }
      });
  return mirrored;
}

}  // namespace coppice::detail
