// The readers behind read_mesh. Each fills a builder, and finishes it.
#pragma once

#include <coppice/mesh/io/detail/readers/mesh_builder.hpp>
#include <coppice/mesh/io/detail/readers/netcdf_file.hpp>
#include <coppice/mesh/io/detail/readers/numbers.hpp>
#include <coppice/mesh/io/parse.hpp>

#include <functional>

namespace coppice::detail {

/// The field data in which a VTK file of ours has its groups. A row holds a cell, a bit for each of
/// its corners that the group's element has, and the tag. The last row has the counts of the cells
/// and the points and 0, since filters pass field data on while they number cells anew.
constexpr const char* vtk_groups_name = "coppice:groups";

/// In an XDMF file of ours: the grid that has the cells' tags besides their lowest, and the items
/// of information that have a group's dimension, tag and name.
constexpr const char* xdmf_further_regions = "further_regions";
constexpr const char* xdmf_group_name = "coppice:group";

void read_gmsh(std::string_view contents, MeshBuilder& mesh);
void read_medit(std::string_view contents, MeshBuilder& mesh);
void read_vtu(std::string_view contents, MeshBuilder& mesh);
void read_abaqus(std::string_view contents, MeshBuilder& mesh);
void read_exodus(const NetcdfFile& file, MeshBuilder& mesh);

/// See parse_triangle.
void read_triangle(const NamedText& nodes, const NamedText& cells,
                   const std::function<std::optional<NamedText>(int)>& facets, MeshBuilder& mesh);

/// Whether read_gmsh can skip what other readers read.
bool is_binary_gmsh4(std::string_view contents);

/// Which of so many numbers to read: from the first up to the second.
using NumberRange = std::function<std::pair<std::size_t, std::size_t>(std::size_t)>;

/// Gives a dataset of an HDF5 file, which is named as in the XDMF file. It may leave out the
/// numbers that are not in the range.
using DatasetReader =
    std::function<Numbers(const std::string& file, const std::string& dataset, const NumberRange&)>;

void read_xdmf(std::string_view contents, const DatasetReader& dataset, MeshBuilder& mesh);

struct XdmfLayout {
  std::set<std::string> files;  ///< Those of HDF5.
  bool can_skip = true;         ///< What other readers read.
};

XdmfLayout xdmf_layout(std::string_view contents, const std::string& source);

/// In this process alone.
Numbers read_dataset(const std::string& file, const std::string& dataset, const NumberRange& range);

}  // namespace coppice::detail
