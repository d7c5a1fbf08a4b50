#include <coppice/mesh/io/matrix_market.hpp>

#include <coppice/kernels/graph/weight_sums.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>
#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace coppice {
namespace detail {
namespace {

constexpr const char* matrix_reader_label = "coppice::mesh::read_matrix";

// A matrix may have so many more rows than its file has bytes, all of them empty.
constexpr GlobalIndex most_empty_rows = 1'000'000;

class MatrixMarketFile {
 public:
  MatrixMarketFile(std::string_view text, const std::string& source)
      : scanner_(source, text, Scanner::Comments::after_percent, "matrix") {
    read_banner(text.substr(0, text.find_first_of("\r\n")));
    scanner_.enter("the line of sizes");
    scanner_.at_end();
    scanner_.stay_on_line(true);
    rows_ = size();
    columns_ = size();
    entries_ = is_array_ ? 0 : static_cast<GlobalIndex>(scanner_.count(8));
    end_line("the line of sizes");
    if (mirror_ != 0 && rows_ != columns_) {
      fail(
          fmt::format("a symmetric or skew matrix is square, and this one is {} by {}; correct the "
                      "first line or the sizes",
                      rows_, columns_));
    }
  }

  [[nodiscard]] GlobalIndex rows() const { return rows_; }
  [[nodiscard]] GlobalIndex columns() const { return columns_; }
  [[noreturn]] void fail(std::string_view cause) const { scanner_.fail(cause); }

  // Calls visit(row, column, value), counting from 0, for the entries and their mirror images.
  template <class Visit>
  void for_entries(const Visit& visit) {
    scanner_.enter("the entries");
    const auto mirrored = [&](GlobalIndex i, GlobalIndex j, double value) {
      visit(i, j, value);
      if (mirror_ != 0 && i != j) visit(j, i, mirror_ * value);
    };
    if (is_array_) {
      scanner_.stay_on_line(false);
      for (GlobalIndex j = 0; j < columns_; ++j) {
        for (GlobalIndex i = mirror_ == 0 ? 0 : mirror_ > 0 ? j : j + 1; i < rows_; ++i) {
          if (const double value = next_value(); value != 0) mirrored(i, j, value);
        }
      }
    }
    for (GlobalIndex k = 0; k < entries_; ++k) {
      scanner_.at_end();
      const GlobalIndex i = position("row", rows_);
      const GlobalIndex j = position("column", columns_);
      const double value = is_pattern_ ? 1 : next_value();
      check_side(i, j, value);
      end_line("an entry");
      mirrored(i, j, value);
    }
    if (scanner_.at_end()) return;
    fail("the file has more entries than its sizes say; correct the line of sizes");
  }

 private:
  void read_banner(std::string_view line) {
    Scanner banner("", line);
    const auto next = [&] { return banner.at_end() ? "" : lower_case(banner.word()); };
    const auto choose = [&](const char* what, const std::vector<std::string>& known) {
      std::string word = next();
      if (std::find(known.begin(), known.end(), word) != known.end()) return word;
      fail(fmt::format("'{}' is no {} of Matrix Market. {}", excerpt(word), what,
                       suggest(word, known)));
    };
    if (const std::string first = next(); first != "%%matrixmarket" && first != "%matrixmarket") {
      fail(
          "this is no Matrix Market file, as it does not start with %%MatrixMarket; save the "
          "matrix "
          "in that format");
    }
    choose("object", {"matrix"});
    is_array_ = choose("format", {"coordinate", "array"}) == "array";
    const std::string field = choose("field", {"real", "double", "integer", "pattern", "complex"});
    if (field == "complex") {
      fail(
          "the matrix is complex, and Coppice solves only real ones; write its real and imaginary "
          "parts as one real system of twice the size");
    }
    is_pattern_ = field == "pattern";
    if (is_pattern_ && is_array_) fail("an array cannot be a pattern; correct the first line");
    const std::string symmetry =
        choose("symmetry", {"general", "symmetric", "skew-symmetric", "hermitian"});
    mirror_ = symmetry == "general" ? 0 : symmetry == "skew-symmetric" ? -1 : 1;
  }

  GlobalIndex size() {
    const GlobalIndex count = scanner_.integer(8);
    if (count < 1)
      fail(fmt::format("a size is {}; a matrix needs at least one row and column", count));
    return count;
  }

  GlobalIndex position(const char* what, GlobalIndex count) {
    const GlobalIndex number = scanner_.integer(8);
    if (number >= 1 && number <= count) return number - 1;
    fail(fmt::format("there is no {} {}; count them from 1 to {}", what, number, count));
  }

  double next_value() {
    const double value = scanner_.fortran_real();
    if (std::isfinite(value)) return value;
    fail("this value is not finite; correct it");
  }

  // A file that calls itself symmetric and has both triangles would have its entries doubled.
  void check_side(GlobalIndex i, GlobalIndex j, double value) {
    if (mirror_ < 0 && i == j && value != 0) {
      fail(
          "a skew matrix has zeros on its diagonal; correct this entry, or call the matrix "
          "general");
    }
    if (mirror_ == 0 || i == j) return;
    const int side = i > j ? 1 : -1;
    if (std::exchange(side_, side) != -side) return;
    fail(
        "a symmetric or skew file holds one triangle, and this one has entries in both; call the "
        "matrix general, or leave one triangle out");
  }

  void end_line(const char* what) {
    if (scanner_.at_end_of_line()) return;
    fail(fmt::format("{} has more numbers than the first line allows; correct one of the two",
                     what));
  }

  Scanner scanner_;
  bool is_array_ = false;
  bool is_pattern_ = false;
  int mirror_ = 0;  // The factor of an entry's mirror image.
  int side_ = 0;    // Of the diagonal, on which the entries have been.
  GlobalIndex rows_ = 0;
  GlobalIndex columns_ = 0;
  GlobalIndex entries_ = 0;
};

}  // namespace
}  // namespace detail

// Every rank parses the same bytes, so all fail alike.
CsrMatrix parse_matrix(const Communicator& comm, std::string_view text, const std::string& source) {
  detail::MatrixMarketFile file(text, source);
  const GlobalIndex size = file.rows();
  if (size != file.columns()) {
    file.fail(
        fmt::format("the matrix is not square: it has {} rows and {} columns; give a square one",
                    size, file.columns()));
  }
  if (size > static_cast<GlobalIndex>(text.size()) + detail::most_empty_rows) {
    file.fail(fmt::format("{} rows are far more than this file can fill; correct the sizes", size));
  }
  if (size / comm.size() >= INT32_MAX / 2) {
    throw Error(source + ": a rank would have 2^30 rows or more; use more ranks",
                Error::Kind::limit);
  }
  const GlobalIndex first = detail::even_start(size, comm.rank(), comm.size());
  const GlobalIndex end = detail::even_start(size, comm.rank() + 1, comm.size());
  std::vector<GlobalIndex> rows;
  std::vector<GlobalIndex> columns;
  std::vector<double> values;
  file.for_entries([&](GlobalIndex row, GlobalIndex column, double value) {
    if (row < first || row >= end) return;
    rows.push_back(row);
    columns.push_back(column);
    values.push_back(value);
  });
  detail::check_local_count(static_cast<long long>(values.size()), "entries of the matrix");
  const char* label = detail::matrix_reader_label;
  return CsrMatrix::from_triplets(comm, static_cast<Index>(end - first), to_device(label, rows),
                                  to_device(label, columns), to_device(label, values));
}

CsrMatrix read_matrix(const Communicator& comm, const std::filesystem::path& path) {
  return parse_matrix(comm, detail::read_file(comm, path, "matrix file"), path.string());
}

Array<double> read_vector(const std::filesystem::path& path, const CsrMatrix& matrix) {
  const std::string text = detail::read_file(matrix.comm(), path, "vector file");
  detail::MatrixMarketFile file(text, path.string());
  if (std::min(file.rows(), file.columns()) != 1 ||
      std::max(file.rows(), file.columns()) != matrix.global_rows()) {
    file.fail(
        fmt::format("this is {} by {}, and the matrix has {} rows; give one column of as many",
                    file.rows(), file.columns(), matrix.global_rows()));
  }
  const GlobalIndex first = matrix.comm().sum_before(matrix.owned_rows());
  std::vector<double> values(matrix.owned_rows());
  file.for_entries([&](GlobalIndex row, GlobalIndex column, double value) {
    const GlobalIndex at = row + column - first;
    if (at >= 0 && at < matrix.owned_rows()) values[at] += value;
  });
  return to_device(detail::matrix_reader_label, values);
}

}  // namespace coppice
