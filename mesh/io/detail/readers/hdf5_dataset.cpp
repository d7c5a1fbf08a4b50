#include <coppice/kernels/core/error.hpp>
#include <coppice/mesh/io/detail/hdf5_handle.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

#include <filesystem>

namespace coppice::detail {

Numbers read_dataset(const std::string& file, const std::string& dataset,
                     const NumberRange& range) {
  std::error_code failure;
  const std::uintmax_t bytes = std::filesystem::file_size(file, failure);
  if (failure) {
    throw Error(
        fmt::format("{}: cannot read the mesh's HDF5 file: {}; keep it beside the XDMF file", file,
                    failure.message()));
  }
  const Silence silence;
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_file_locking(*access, true, true);  // Parallel file systems often have no locks.
  const Handle opened(H5Fopen(file.c_str(), H5F_ACC_RDONLY, *access));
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
  const auto [first, end] = range(count);
  numbers.skipped_before = first;
  numbers.skipped_after = count - end;
  if (first == end) return numbers;

  // It reads the whole rows that have those numbers.
  std::vector<hsize_t> sizes(std::max(H5Sget_simple_extent_ndims(*space), 1), 1);
  const bool has_rows = H5Sget_simple_extent_dims(*space, sizes.data(), nullptr) > 0;
  const std::size_t width = count / sizes[0];
  std::vector<hsize_t> start(sizes.size());
  start[0] = first / width;
  sizes[0] = (end + width - 1) / width - start[0];
  if (has_rows)
    H5Sselect_hyperslab(*space, H5S_SELECT_SET, start.data(), nullptr, sizes.data(), nullptr);
  const Handle memory(H5Screate_simple(static_cast<int>(sizes.size()), sizes.data(), nullptr));
  std::vector<double>& values = numbers.values;
  values.resize(sizes[0] * width);
  if (H5Dread(*table, H5T_NATIVE_DOUBLE, *memory, *space, H5P_DEFAULT, values.data()) < 0) {
    numbers.refuse("it is damaged, or has a compression other than gzip");
  }
  values.erase(values.begin(), values.begin() + first % width);
  values.resize(end - first);
  return numbers;
}

}  // namespace coppice::detail
