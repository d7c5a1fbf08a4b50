// Small operations on vectors and index lists that several solvers share.
#pragma once

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/scan.hpp>

namespace coppice::detail {

/// Sets the entries from `first` on to zero.
void clear(const Array<double>& x, Index first = 0);

/// Sets the entries to zero whose flags are set.
void clear_where(const Array<std::uint8_t>& flags, const Array<double>& x);

/// y = a x + b y, in the entries that x has. A zero b ignores what y held.
void combine(double a, const Array<double>& x, double b, const Array<double>& y);

/// An array for each of the components that stand side by side in `values`, and the other way.
std::vector<Array<double>> split_components(const Array<double>& values, int components);
Array<double> join_components(const std::vector<Array<double>>& components);

/// For each key in [0, count), the positions that have it, ascending. `none` is passed over.
Ragged<Index> positions_by_key(const char* label, const Array<Index>& keys, Index count);

/// The position of one of each number, in the order of the numbers.
Array<Index> distinct_in_order(const char* label, const Array<Index>& numbers);

/// The table from each name to its position; if it repeats, to one of them.
HashTable index_of(const Array<std::uint64_t>& names);

}  // namespace coppice::detail
