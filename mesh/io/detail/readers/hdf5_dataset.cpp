#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/hdf5_handle.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

#include <filesystem>

namespace coppice::detail {

Numbers read_dataset(const std::string& file, const std::string& dataset) {
  std::error_code failure;
  const std::uintmax_t bytes = std::filesystem::file_size(file, failure);
  if (failure) {
    throw Error(
        fmt::format("{}: cannot read the mesh's HDF5 file: {}; keep it beside the XDMF file", file,
                    failure.message()));
  }
  const Silence silence;
  const Handle opened(H5Fopen(file.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  if (*opened < 0) {
    throw Error(file +
                ": this HDF5 file is damaged, or still being written; save or copy it again");
  }
  Numbers numbers{fmt::format("{}: dataset '{}'", file, excerpt(dataset))};
  const Handle table(H5Dopen2(*opened, dataset.c_str(), H5P_DEFAULT));
  const Handle space(H5Dget_space(*table));
  const hssize_t count = H5Sget_simple_extent_npoints(*space);
  if (count < 0) numbers.refuse("it is missing");
  if (static_cast<std::uintmax_t>(count) > most_numbers_per_byte * bytes) {
    numbers.refuse("it announces more numbers than the file can hold");
  }
  numbers.values.resize(count);
  if (H5Dread(*table, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, numbers.values.data()) <
      0) {
    numbers.refuse("it is damaged, or has a compression other than gzip");
  }
  return numbers;
}

}  // namespace coppice::detail
