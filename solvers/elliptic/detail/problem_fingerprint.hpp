// An elliptic problem as the text that checkpoints store.
#pragma once

#include <coppice/mesh/input/mesh_metadata.hpp>
#include <coppice/mesh/io/fingerprint.hpp>
#include <coppice/solvers/elliptic/problem.hpp>

namespace coppice::detail {

/// A line for each item that is set, but for the exact solution and the probes. A checkpoint
/// does not hold the mesh's points and curves, so a line has a hash of those that take data.
std::string fingerprint(const Problem& problem, const MeshMetadata& mesh, bool is_sequence);

}  // namespace coppice::detail
