#include <coppice/mesh/io/series.hpp>

#include <coppice/mesh/io/detail/formats.hpp>

#include <fmt/format.h>

namespace coppice {

template <int D>
void Series::add(double time, const LeafMesh<D>& mesh, const OutputData& data) {
  const std::string name = fmt::format("{}_{:04}.vtu", path_.stem().string(), count_);
  detail::OutputFile list(mesh.comm(), path_);
  write_mesh(path_.parent_path() / name, mesh, data);
  ++count_;
  entries_ += fmt::format("<DataSet timestep=\"{}\" file=\"{}\"/>\n", time, detail::escaped(name));
  list.append_once(fmt::format(
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{}"
      "</Collection>\n</VTKFile>\n",
      entries_));
  list.commit();
}

bool Series::is_named_by(const std::filesystem::path& path) {
  return detail::ending_of(path) == ".pvd";
}

bool Series::may_write(const std::filesystem::path& file) const {
  const std::string start = path_.stem().string() + "_";
  const std::string stem = file.stem().string();
  return file.lexically_normal().parent_path() == path_.lexically_normal().parent_path() &&
         file.extension() == ".vtu" && stem.size() >= start.size() + 4 &&
         stem.rfind(start, 0) == 0 &&
         stem.find_first_not_of("0123456789", start.size()) == std::string::npos;
}

template void Series::add(double, const LeafMesh<2>&, const OutputData&);
template void Series::add(double, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice
