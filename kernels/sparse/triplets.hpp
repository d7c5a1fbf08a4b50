// Between compressed rows and lists of entries.
#pragma once

#include <coppice/kernels/graph/pattern.hpp>
#include <coppice/kernels/sparse/csr_matrix.hpp>

namespace coppice::detail {

/// By global numbers.
struct Triplets {
  Array<GlobalIndex> rows;
  Array<GlobalIndex> columns;
  Array<double> values;
};

/// The entries of the owned rows, in their order. It shares the values. Collective.
Triplets triplets_of(const CsrMatrix& matrix);

/// The row of each entry of rows that have no room between them.
Array<Index> rows_of_entries(const Pattern& rows);

struct CompressedRows {
  Array<Index> offsets;
  Array<GlobalIndex> columns;
  Array<double> values;
};

/// `count` rows whose columns ascend strictly. Entries of one place are added in their order.
CompressedRows compress(Index count, const Array<Index>& rows, const Array<GlobalIndex>& columns,
                        const Array<double>& values);

}  // namespace coppice::detail
