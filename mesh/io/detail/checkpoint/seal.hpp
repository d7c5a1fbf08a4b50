// The first bytes of a checkpoint, which vouch for all the others. HDF5 trusts what it reads of its
// own structures, so it is shown no file that fails here.
#pragma once

#include <coppice/mesh/io/files.hpp>

namespace coppice::detail {

constexpr int checkpoint_format = 2;
constexpr std::size_t seal_bytes = 512;

/// Reads the draft back, and writes the seal over its start. Collective.
void seal(const Communicator& comm, OutputFile& file, int format = checkpoint_format);

/// Throws Error unless the file is a whole checkpoint of a known format. Collective.
void check_seal(const Communicator& comm, const std::filesystem::path& path);

}  // namespace coppice::detail
