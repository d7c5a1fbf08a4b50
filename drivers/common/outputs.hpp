// What every command does with the files that it reads and writes.
#pragma once

#include <coppice/drivers/common/messages.hpp>
#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/core/timers.hpp>
#include <coppice/mesh/generate/recipe.hpp>
#include <coppice/mesh/io/series.hpp>
#include <coppice/mesh/io/write.hpp>

namespace coppice::drivers {

/// Throws Error if a file would be written twice, or is among those that are read. Empty paths
/// stand for none.
void check_distinct(const std::vector<std::string>& written,
                    std::vector<std::filesystem::path> read);

/// Whether its ending, before any .gz, is that of Matrix Market.
bool is_matrix_file(const std::filesystem::path& path);

/// The file for the right side that goes with a matrix: A_b.mtx for A.mtx.
std::string right_side_path(const std::filesystem::path& matrix);

/// Throws Error, before any work, for an output or report that cannot be written or that would
/// replace another, the command's input, or the mesh. Collective.
void check_outputs(const Communicator& comm, const Options& options,
                   const std::filesystem::path& mesh);

/// Generates the mesh, and prints its notices. Collective.
DistributedMesh generate_and_tell(const Communicator& comm, const Options& options,
                                  const MeshRecipe& recipe, Timers& timers);

/// Checks the outputs, reads the mesh, and prints its notices and warnings. Collective.
DistributedMesh check_outputs_and_read(const Communicator& comm, const Options& options,
                                       const std::filesystem::path& mesh);

/// What ends a run that a signal has stopped.
Error interruption(const Options& options);

/// Those of the outputs that are series.
std::vector<Series> series_of(const Options& options);

/// Whether the path names a format that shows values on cells. The others show those at vertices.
bool holds_cell_values(const std::filesystem::path& path);

}  // namespace coppice::drivers
