// Matrices and vectors in Matrix Market files, plain or compressed by gzip. Every call is
// collective.
#pragma once

#include <coppice/kernels/sparse/csr_matrix.hpp>

#include <filesystem>
#include <string_view>

namespace coppice {

/// Reads a square matrix, and gives each rank an even stretch of the rows. The file may be in
/// coordinates or an array; real, integer or a pattern of ones; general, symmetric or skew. Entries
/// of one place add up. Every rank holds the file's text while it reads. Throws Error.
[[nodiscard]] CsrMatrix read_matrix(const Communicator& comm, const std::filesystem::path& path);

/// The same from text that all ranks have. `source` names it in messages.
[[nodiscard]] CsrMatrix parse_matrix(const Communicator& comm, std::string_view text,
                                     const std::string& source);

/// The owned entries of a file of one column, or one row, that is as long as the matrix.
[[nodiscard]] Array<double> read_vector(const std::filesystem::path& path, const CsrMatrix& matrix);

/// Both write values that read back to the bit. A failure leaves an existing file as it was.
void write_matrix(const std::filesystem::path& path, const CsrMatrix& matrix);
void write_vector(const Communicator& comm, const std::filesystem::path& path,
                  const Array<double>& owned);

}  // namespace coppice
