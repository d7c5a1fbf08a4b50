// What the reader of Exodus needs of a netCDF file.
#pragma once

#include <coppice/mesh/io/detail/readers/numbers.hpp>

#include <memory>

namespace coppice::detail {

class NetcdfFile {
 public:
  NetcdfFile() = default;
  NetcdfFile(const NetcdfFile&) = delete;
  NetcdfFile& operator=(const NetcdfFile&) = delete;
  virtual ~NetcdfFile() = default;

  /// 0 if it is missing.
  [[nodiscard]] virtual std::size_t dimension(const std::string& name) const = 0;

  [[nodiscard]] virtual bool has(const std::string& name) const = 0;
  /// Throws Error if the variable is missing.
  [[nodiscard]] virtual Numbers numbers(const std::string& name) const = 0;
  /// The rows of a table of letters. Empty ones if it is missing.
  [[nodiscard]] virtual std::vector<std::string> names(const std::string& name,
                                                       std::size_t rows) const = 0;
  /// A variable's attribute, or nothing.
  [[nodiscard]] virtual std::string text(const std::string& name, const char* attribute) const = 0;
};

/// Throws Error if the bytes are no such file, or if this build has no netCDF.
std::unique_ptr<NetcdfFile> open_netcdf(std::string_view contents, const std::string& source);

}  // namespace coppice::detail
