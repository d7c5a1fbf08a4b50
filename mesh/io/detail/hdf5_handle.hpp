// What writing and reading share of HDF5's C interface.
#pragma once

#include <coppice/mesh/io/detail/checkpoint/tables.hpp>

#include <hdf5.h>

#include <array>
#include <utility>

namespace coppice::detail {

/// Owns an identifier, which is negative if the call that made it failed. Any call on such a one
/// fails in turn.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(other.release()) {}
  Handle& operator=(Handle&&) = delete;
  ~Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  hid_t operator*() const { return id_; }
  hid_t release() { return std::exchange(id_, -1); }

 private:
  hid_t id_;
};

/// Keeps HDF5 from printing its errors, while it lives.
class Silence {
 public:
  Silence() {
    H5Eget_auto2(H5E_DEFAULT, &printer_, &argument_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() { H5Eset_auto2(H5E_DEFAULT, printer_, argument_); }

 private:
  H5E_auto2_t printer_ = nullptr;
  void* argument_ = nullptr;
};

inline hid_t stored_type(Number number) {
  return std::array{H5T_STD_U8LE, H5T_STD_I32LE, H5T_STD_U64LE,
                    H5T_IEEE_F64LE}[static_cast<std::size_t>(number)];
}

inline hid_t native_type(Number number) {
  return std::array{H5T_NATIVE_UINT8, H5T_NATIVE_INT32, H5T_NATIVE_UINT64,
                    H5T_NATIVE_DOUBLE}[static_cast<std::size_t>(number)];
}

/// With one column, it has one dimension.
inline Handle space_of(GlobalIndex rows, GlobalIndex columns) {
  const std::array<hsize_t, 2> sizes = {static_cast<hsize_t>(rows), static_cast<hsize_t>(columns)};
  return Handle(H5Screate_simple(columns == 1 ? 1 : 2, sizes.data(), nullptr));
}

/// The table's space, with the stretch selected.
inline Handle selection_of(const TableShape& shape, Stretch stretch) {
  Handle space = space_of(shape.rows, shape.columns);
  const std::array<hsize_t, 2> start = {static_cast<hsize_t>(stretch.first), 0};
  const std::array<hsize_t, 2> count = {static_cast<hsize_t>(stretch.count),
                                        static_cast<hsize_t>(shape.columns)};
  stretch.count == 0
      ? H5Sselect_none(*space)
      : H5Sselect_hyperslab(*space, H5S_SELECT_SET, start.data(), nullptr, count.data(), nullptr);
  return space;
}

}  // namespace coppice::detail
