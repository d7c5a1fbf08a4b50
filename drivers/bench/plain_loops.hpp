// What the sparse kernels are checked against: loops that share no code with them. Vectors have
// room for ghosts, and every call is collective.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>

namespace coppice::bench {

/// Whole numbers from -3 to 4, by a hash of each column's global number.
Array<double> rough_vector(const CsrMatrix& matrix, std::uint64_t seed);

Array<double> plain_product(const CsrMatrix& matrix, const Array<double>& x);

/// x + (b - A x) / (root times the row's sum of magnitudes, with the diagonal's sign).
Array<double> plain_jacobi_step(const CsrMatrix& matrix, double root, const Array<double>& b,
                                const Array<double>& x);

/// In place, from the last of the colours to the first.
void plain_gauss_seidel_sweep(const CsrMatrix& matrix, const Array<int>& colours,
                              const Array<double>& b, const Array<double>& x);

/// Whether no owned entry is off by more than `tolerance` times the largest expected one.
bool agree(const CsrMatrix& matrix, const Array<double>& found, const Array<double>& expected,
           double tolerance);

/// The same pattern with ones on the diagonal, and in each row other entries whose magnitudes add
/// up to about `coupling`, none of them between ranks. Any order of ILU(0), or of two Gauss-Seidel
/// sweeps, then solves it to the square of that.
CsrMatrix weakly_coupled(const CsrMatrix& matrix, double coupling);

}  // namespace coppice::bench
