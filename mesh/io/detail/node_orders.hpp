// The orders in which files list the nodes of a Lagrange element.
#pragma once

#include <vector>

namespace coppice::detail {

enum class FileFormat { gmsh, vtk };

/// For each node of a simplex of dimension 1 to 3 as the format lists them, its position in the
/// order of `for_nodes`.
std::vector<int> listed_nodes(FileFormat format, int dimension, int order);

/// Gmsh's number for the complete element.
int gmsh_type(int dimension, int order);

}  // namespace coppice::detail
