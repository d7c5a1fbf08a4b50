#include <coppice/mesh/io/matrix_market.hpp>

#include <coppice/kernels/core/text.hpp>
#include <coppice/kernels/sparse/triplets.hpp>
#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>

namespace coppice {
namespace {

constexpr const char* matrix_writer_label = "coppice::mesh::write_matrix";

// Appends line(i, emit) for i in [0, count). A rank writes all its lines before the next does, so
// their pieces, which keep the offsets in 32 bits, are first joined on the host.
template <class Line>
void append_text_lines(detail::OutputFile& file, Index count, const Line& line) {
  constexpr Index piece = 1 << 22;
  std::string text;
  for (GlobalIndex start = 0; start < count; start += piece) {
    const auto first = static_cast<Index>(start);
    const std::vector<char> letters =
        to_host(detail::build_rows<char>(
                    matrix_writer_label, std::min(piece, count - first),
                    KOKKOS_LAMBDA(Index i, detail::Emitter<char> & emit) { line(first + i, emit); })
                    .entries);
    text.append(letters.data(), letters.size());
  }
  file.append(text);
}

}  // namespace

void write_matrix(const std::filesystem::path& path, const CsrMatrix& matrix) {
  const detail::Triplets entries = detail::triplets_of(matrix);
  detail::OutputFile file(matrix.comm(), path);
  file.append_once(fmt::format("%%MatrixMarket matrix coordinate real general\n{0} {0} {1}\n",
                               matrix.global_rows(),
                               matrix.comm().sum<GlobalIndex>(length(entries.values))));
  append_text_lines(
      file, length(entries.values), KOKKOS_LAMBDA(Index e, detail::Emitter<char> & emit) {
        detail::print_integer(emit, entries.rows(e) + 1);
        emit(' ');
        detail::print_integer(emit, entries.columns(e) + 1);
        emit(' ');
        detail::print_real(emit, entries.values(e));
        emit('\n');
      });
  file.commit();
}

void write_vector(const Communicator& comm, const std::filesystem::path& path,
                  const Array<double>& owned) {
  detail::OutputFile file(comm, path);
  file.append_once(fmt::format("%%MatrixMarket matrix array real general\n{} 1\n",
                               comm.sum<GlobalIndex>(length(owned))));
  append_text_lines(
      file, length(owned), KOKKOS_LAMBDA(Index i, detail::Emitter<char> & emit) {
        detail::print_real(emit, owned(i));
        emit('\n');
      });
  file.commit();
}

}  // namespace coppice
