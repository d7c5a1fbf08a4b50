// Tables as the datasets of an HDF5 file. HDF5's own header stays behind this one.
#pragma once

#include <coppice/mesh/io/detail/checkpoint/tables.hpp>
#include <coppice/mesh/io/files.hpp>

namespace coppice::detail {

/// Fills the draft, after a user block of `skipped` bytes, and reads the rows back: MPI-IO does not
/// report every failure. Collective.
void write_hdf5(const Communicator& comm, OutputFile& file, const Tables& tables,
                std::size_t skipped);

/// Only the first rank reads HDF5's own records. Each then reads its rows straight from the file,
/// which it keeps open as long as the result lives. Collective.
Archive open_hdf5(const Communicator& comm, const std::filesystem::path& path);

}  // namespace coppice::detail
