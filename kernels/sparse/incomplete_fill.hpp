// The entries that ILU(k) keeps.
#pragma once

#include <coppice/kernels/sparse/incomplete_ordering.hpp>

namespace coppice::detail {

/// The columns that are eliminated before each row and after it. Both lists are in that order,
/// so a triangular solve comes last to the column that it waits longest for.
struct FactorPattern {
  Ragged<Index> lower;
  Ragged<Index> upper;
};

/// The matrix's entries, whose pattern must be symmetric, and the fill of level `fill` or less.
/// Only couplings within the rank make fill. Throws Error, on this rank alone, if there are too
/// many entries to count.
FactorPattern factor_pattern(const Unknowns& unknowns, const EliminationOrder& order, int fill);

}  // namespace coppice::detail
