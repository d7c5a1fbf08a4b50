// Which panels a picture has: the mesh, its degrees, the values and the parts.
#include <coppice/mesh/io/detail/formats.hpp>
#include <coppice/mesh/io/detail/picture/framing.hpp>
#include <coppice/mesh/io/detail/picture/panel.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace coppice::detail {
namespace {

constexpr const char* picture_label = "coppice::mesh::draw";

// Steps of the golden ratio keep the hues of neighbouring parts far apart.
Array<double> hues_of(const Array<int>& parts) {
  return tabulate<double>(
      picture_label, length(parts), KOKKOS_LAMBDA(Index cell) {
        const double turns = 0.58 + 0.618034 * parts(cell);
        return turns - math::floor(turns);
      });
}

int part_count(const Communicator& comm, const Array<int>& parts) {
  return 1 + comm.max(maximum<int>(
                 picture_label, length(parts), KOKKOS_LAMBDA(Index cell) { return parts(cell); }));
}

// Its polynomials if there are any, or else those of its vertex values.
template <int D>
CellPolynomials<D> polynomials_of(const LeafMesh<D>& mesh, const OutputData& data,
                                  const NamedValues& field) {
  for (const NamedValues& nodes : data.nodes) {
    if (nodes.name == field.name && nodes.components == field.components)
      return {data.degree, nodes.components, nodes.values};
  }
  return linear_polynomials(mesh, field.values, field.components);
}

template <int D>
CellPolynomials<D> displacement_of(const LeafMesh<D>& mesh, const OutputData& data) {
  if (data.displacement.empty()) return {};
  for (const NamedValues& field : data.vertices) {
    if (field.name == data.displacement && field.components == D)
      return polynomials_of(mesh, data, field);
  }
  throw Error(
      fmt::format("the displacement '{}' is no vertex field of {} components; name one that is",
                  data.displacement, D));
}

template <int D>
class Picture {
 public:
  Picture(const LeafMesh<D>& mesh, const OutputData& data)
      : mesh_(mesh), displacement_(displacement_of(mesh, data)), framing_(mesh, displacement_) {
    add_cells({fmt::format("mesh of {} cells", mesh.forest.global_cells()), "mesh"}, "longest edge",
              Palette::sizes, framing_.log_sizes, framing_.size_range);
    for (const NamedValues& field : data.cells) {
      if (field.name == "degree" && field.components == 1) add_degrees(field.values);
    }
    if (!data.displacement.empty()) add_values("|" + data.displacement + "|", displacement_);
    const auto scalar =
        std::find_if(data.vertices.begin(), data.vertices.end(),
                     [](const NamedValues& field) { return field.components == 1; });
    if (scalar != data.vertices.end())
      add_values(scalar->name, polynomials_of(mesh, data, *scalar));
    for (const NamedParts& partition : data.partitions) add_parts(partition);
    const Array<int> parts = parts_of(mesh, data);
    const int count = part_count(mesh.comm(), parts);
    if (data.partitions.empty() && count > 1)
      add_parts({fmt::format("{} parts", count), "", parts});
  }

  // In 3-D, each cut stands below its surface.
  [[nodiscard]] std::string png() const {
    const int upper = static_cast<int>(panels_.size());
    const int all = upper + static_cast<int>(cuts_.size());
    const int width = all <= 3 ? all : min(upper, 4);
    const int height = panel_height(framing_.camera);
    Image image(width * panel_pixels, (all + width - 1) / width * height);
    std::vector<std::string> lines;
    int place = 0;
    for (const std::vector<Painted>* some : {&panels_, &cuts_}) {
      for (const Painted& panel : *some) {
        image.paste(panel.image, place % width * panel_pixels, place / width * height);
        lines.push_back(panel.text);
        ++place;
      }
    }
    return image.png(fmt::to_string(fmt::join(lines, "\n")));
  }

 private:
  struct Painted {
    Image image;
    std::string text;
  };

  [[nodiscard]] Raster raster_of(Scene<D> scene, bool is_cut) const {
    if (is_cut) scene.cut = framing_.cut;
    return rasterize(mesh_.comm(), scene, framing_.camera);
  }

  void add(Panel panel, bool is_cut) {
    if (is_cut)
      panel.title += fmt::format(", cut at {} = {:.3g}", "xyz"[framing_.cut.axis], framing_.cut.at);
    panel.has_axes = D == 3;
    mesh_.comm().together([&] {
      if (mesh_.comm().rank() != 0) return;
      (is_cut ? cuts_ : panels_).push_back({panel.paint(), panel.title + ": " + panel.caption});
    });
  }

  void add_degrees(const Array<double>& degrees) {
    const Interval range = range_of<D>(mesh_.comm(), {0, 1, degrees});
    if (!(range.low < range.high && range.low >= 0 && range.high <= max_polynomial_degree)) return;
    add_cells({"degrees", "degrees"}, fmt::format("from {:g} to {:g}", range.low, range.high),
              Palette::degrees, degrees, {range.low - 0.5, range.high + 0.5});
  }

  // The titles are for the whole and for the cut.
  void add_cells(const std::array<std::string, 2>& titles, const std::string& caption,
                 Palette palette, const Array<double>& values, Interval range) {
    Scene<D> scene{mesh_.cells, values, {}, range};
    for (int is_cut = 0; is_cut <= D - 2; ++is_cut) {
      Panel panel{titles[is_cut], caption, palette, raster_of(scene, is_cut != 0), range};
      if (palette == Palette::sizes) {
        outlines_.push_back(panel.raster);
        panel.coloured = worth_colouring({&panel.raster});
      }
      if (const auto& inset = framing_.inset; inset && is_cut == D - 2) {
        scene.cut = framing_.cut;
        panel.inset = rasterize(mesh_.comm(), scene, *inset);
        panel.caption += fmt::format("; inset enlarged {:g} times at ({:.3g})",
                                     inset->scale / framing_.camera.scale,
                                     fmt::join(framing_.finest.values, ", "));
      }
      add(std::move(panel), is_cut != 0);
    }
  }

  void add_values(const std::string& name, const CellPolynomials<D>& field) {
    const double factor = framing_.magnification;
    const Scene<D> scene{mesh_.cells,   {},    field, range_of(mesh_.comm(), field),
                         displacement_, factor};
    std::string caption = fmt::format("from {:.4g} to {:.4g}", scene.range.low, scene.range.high);
    if (factor != 0) caption += fmt::format("; displacements scaled by {:g}", factor);
    std::vector<Raster> rasters;
    for (int is_cut = 0; is_cut <= D - 2; ++is_cut)
      rasters.push_back(raster_of(scene, is_cut != 0));
    const Interval coloured = worth_colouring({&rasters.front(), &rasters.back()});
    for (int is_cut = 0; is_cut <= D - 2; ++is_cut) {
      Panel panel{name,        caption, Palette::values, std::move(rasters[is_cut]),
                  scene.range, coloured};
      if (factor != 0) panel.undeformed = &outlines_[is_cut];
      add(std::move(panel), is_cut != 0);
    }
  }

  void add_parts(const NamedParts& partition) {
    add({partition.name, partition.remark, Palette::parts,
         raster_of({mesh_.cells, hues_of(partition.parts)}, false)},
        false);
  }

  const LeafMesh<D>& mesh_;
  CellPolynomials<D> displacement_;
  Framing<D> framing_;
  std::vector<Raster> outlines_;  // Of the mesh, whole and cut.
  std::vector<Painted> panels_;   // These two are on rank 0 alone.
  std::vector<Painted> cuts_;
};

}  // namespace

template <int D>
void write_png(const std::filesystem::path& path, const LeafMesh<D>& mesh, const OutputData& data) {
  const Picture<D> picture(mesh, data);
  std::string bytes;
  mesh.comm().together([&] {
    if (mesh.comm().rank() == 0) bytes = picture.png();
  });
  OutputFile file(mesh.comm(), path);
  file.append_once(bytes);
  file.commit();
}

template void write_png(const std::filesystem::path&, const LeafMesh<2>&, const OutputData&);
template void write_png(const std::filesystem::path&, const LeafMesh<3>&, const OutputData&);

}  // namespace coppice::detail
