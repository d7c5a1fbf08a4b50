// A sequence of meshes that ParaView plays as an animation.
#pragma once

#include <coppice/mesh/io/write.hpp>

namespace coppice {

/// Writes NAME_0000.vtu, NAME_0001.vtu and so on beside NAME.pvd, which lists them with their
/// times. The list is renewed with each mesh, so a run that is cut short leaves a series that
/// opens.
class Series {
 public:
  explicit Series(std::filesystem::path path) : path_(std::move(path)) {}

  /// Collective.
  template <int D>
  void add(double time, const LeafMesh<D>& mesh, const OutputData& data = {});

  /// Counts a mesh that an earlier run has added, and lists it if its file is there. Collective.
  void keep(const Communicator& comm, double time);

  [[nodiscard]] std::filesystem::path mesh_path(int number) const;

  /// Whether the path has the ending of a series.
  static bool is_named_by(const std::filesystem::path& path);

  /// Whether `file` has the name of one of the meshes.
  [[nodiscard]] bool may_write(const std::filesystem::path& file) const;

 private:
  void list_next(double time);

  std::filesystem::path path_;
  std::string entries_;
  int count_ = 0;
};

}  // namespace coppice
