// The readers behind read_mesh that parse.hpp does not offer. `source` names the file in messages.
#pragma once

#include <coppice/mesh/input/coarse_mesh.hpp>
#include <coppice/mesh/io/detail/readers/netcdf_file.hpp>

#include <functional>

namespace coppice::detail {

/// The field data in which a VTK file of ours has its groups. A row holds a cell, a bit for each of
/// its corners that the group's element has, and the tag. The last row has the counts of the cells
/// and the points and 0, since filters pass field data on while they number cells anew.
constexpr const char* vtk_groups_name = "coppice:groups";

CoarseMesh parse_vtu(std::string_view contents, const std::string& source);

/// Gives a dataset of an HDF5 file, which is named as in the XDMF file.
using DatasetReader = std::function<Numbers(const std::string& file, const std::string& dataset)>;

CoarseMesh parse_xdmf(std::string_view contents, const std::string& source,
                      const DatasetReader& dataset);

CoarseMesh parse_abaqus(std::string_view contents, const std::string& source);

CoarseMesh parse_exodus(const NetcdfFile& file, const std::string& source);

/// In this process alone.
Numbers read_dataset(const std::string& file, const std::string& dataset);

}  // namespace coppice::detail
