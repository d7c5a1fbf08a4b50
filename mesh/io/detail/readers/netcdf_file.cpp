#include <coppice/mesh/io/detail/readers/netcdf_file.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

#ifdef COPPICE_HAS_NETCDF
#include <netcdf.h>
#include <netcdf_mem.h>
#endif

namespace coppice::detail {

#ifdef COPPICE_HAS_NETCDF
namespace {

class FileInMemory final : public NetcdfFile {
 public:
  FileInMemory(std::string_view contents, std::string source)
      : source_(std::move(source)),
        bytes_(contents),
        most_numbers_(most_numbers_per_byte * contents.size()) {
    if (nc_open_mem("mesh", NC_NOWRITE, bytes_.size(), bytes_.data(), &id_) == NC_NOERR) return;
    throw Error(source_ + ": this is no Exodus file, or it is cut off; save or copy it again");
  }
  ~FileInMemory() override { nc_close(id_); }

  [[nodiscard]] std::size_t dimension(const std::string& name) const override {
    int dimension = 0;
    std::size_t length = 0;
    if (nc_inq_dimid(id_, name.c_str(), &dimension) == NC_NOERR)
      nc_inq_dimlen(id_, dimension, &length);
    return length;
  }

  [[nodiscard]] bool has(const std::string& name) const override { return variable(name) >= 0; }

  [[nodiscard]] Numbers numbers(const std::string& name) const override {
    Numbers result{fmt::format("{}: variable '{}'", source_, name)};
    if (!has(name)) result.refuse("it is missing");
    result.values.resize(size_of(variable(name), result));
    if (nc_get_var_double(id_, variable(name), result.values.data()) != NC_NOERR)
      result.refuse("it is cut off or damaged");
    return result;
  }

  [[nodiscard]] std::vector<std::string> names(const std::string& name,
                                               std::size_t rows) const override {
    std::vector<std::string> result(rows);
    if (!has(name) || rows == 0) return result;
    const Numbers table{fmt::format("{}: variable '{}'", source_, name)};
    std::string letters(size_of(variable(name), table), '\0');
    if (nc_get_var_text(id_, variable(name), letters.data()) != NC_NOERR)
      table.refuse("it is cut off or damaged");
    const std::size_t width = letters.size() / rows;
    for (std::size_t row = 0; row < rows; ++row)
      result[row] = up_to_zero(letters.substr(row * width, width));
    return result;
  }

  [[nodiscard]] std::string text(const std::string& name, const char* attribute) const override {
    std::size_t length = 0;
    nc_inq_attlen(id_, variable(name), attribute, &length);
    std::string letters(length, '\0');
    nc_get_att_text(id_, variable(name), attribute, letters.data());
    return up_to_zero(letters);
  }

 private:
  static std::string up_to_zero(std::string_view letters) {
    return std::string(trimmed(letters.substr(0, letters.find('\0'))));
  }

  [[nodiscard]] int variable(const std::string& name) const {
    int found = 0;
    return nc_inq_varid(id_, name.c_str(), &found) == NC_NOERR ? found : -1;
  }

  [[nodiscard]] std::size_t size_of(int variable, const Numbers& array) const {
    int rank = 0;
    nc_inq_varndims(id_, variable, &rank);
    std::vector<int> dimensions(rank);
    nc_inq_vardimid(id_, variable, dimensions.data());
    std::size_t size = 1;
    for (const int dimension : dimensions) {
      std::size_t length = 0;
      nc_inq_dimlen(id_, dimension, &length);
      if (size > 0 && length > most_numbers_ / size)
        array.refuse("it announces more numbers than the file can hold");
      size *= length;
    }
    return size;
  }

  std::string source_;
  std::string bytes_;
  std::size_t most_numbers_;
  int id_ = -1;
};

}  // namespace

std::unique_ptr<NetcdfFile> open_netcdf(std::string_view contents, const std::string& source) {
  return std::make_unique<FileInMemory>(contents, source);
}
#else
std::unique_ptr<NetcdfFile> open_netcdf(std::string_view /*contents*/, const std::string& source) {
  throw Error(fmt::format(
      "{0}: this build has no netCDF, which Exodus files need; build Coppice with it, or convert "
      "it with 'coppice-convert {0} OUT.msh', which loses the side sets",
      source));
}
#endif

}  // namespace coppice::detail
