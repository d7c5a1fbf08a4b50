#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/report.hpp>
#include <coppice/drivers/info/command.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>

namespace coppice::drivers {
namespace {

void print_tags(const char* kind, const char* things, const std::map<int, Extent>& extents,
                const std::map<int, std::string>& names) {
  if (extents.empty()) return;
  fmt::print("\n{:<13} {:>10} {:>14}  name\n", kind, things, "measure");
  for (const auto& [tag, extent] : extents) {
    const auto name = names.find(tag);
    fmt::print("{:<13} {:>10} {:>14.8g}{}\n", tag == 0 ? "no tag" : std::to_string(tag),
               extent.count, extent.measure,
               name == names.end() ? "" : "  " + detail::printable(name->second));
  }
}

void print(const MeshMetadata& coarse, const Summary& summary, const Survey& survey) {
  const auto row = [](const char* name, const auto& value) {
    fmt::print("{:<16} {}\n", name, value);
  };
  const bool is_flat = coarse.dimension == 2;
  row("dimension", coarse.dimension);
  row("cells", fmt::format("{} {}", coarse.global_cells, is_flat ? "triangles" : "tetrahedra"));
  if (coarse.order > 1) {
    row("curved cells", fmt::format("{} of order {}", coarse.curved_cells, coarse.order));
  }
  row("vertices", coarse.global_vertices);
  row("boundary facets", survey.boundary.count);
  row("pieces", coarse.pieces.size());
  row(is_flat ? "area" : "volume", fmt::format("{:.12g}", summary.measure));
  row("extent",
      fmt::format("{} to {}", detail::describe_point(survey.lowest.data(), coarse.dimension),
                  detail::describe_point(survey.highest.data(), coarse.dimension)));
  row("edge lengths", fmt::format("{:.4g} to {:.4g}", survey.shortest_edge, survey.longest_edge));
  row(is_flat ? "angles" : "dihedral angles",
      fmt::format("{:.4g} to {:.4g} degrees", survey.smallest_angle, survey.largest_angle));
  row("quality", fmt::format("worst {:.3g}, mean {:.3g} (1 is equilateral, 0 flat)",
                             summary.worst_quality, survey.mean_quality));
  row("cells by quality",
      fmt::format("{} (in tenths, from 0)", fmt::join(survey.quality_counts, " ")));
  print_tags("region", "cells", survey.regions, coarse.region_names);
  print_tags("boundary", "facets", survey.outer_facets, coarse.boundary_names);
  print_tags("inner facets", "facets", survey.inner_facets, coarse.boundary_names);
  print_tags("curve", "edges", survey.curves, coarse.tagged.names[1]);
  print_tags("point", "vertices", survey.points, coarse.tagged.names[0]);
  if (coarse.unused_groups.empty()) return;
  fmt::print("\ngroups that lie on no cell: {}\n",
             detail::printable(fmt::to_string(fmt::join(coarse.unused_groups, ", "))));
}

template <int D>
void describe(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
              Timers& timers) {
  const LeafMesh<D> mesh = timers.time(
      Phase::read, [&] { return with_input_curves(make_leaf_mesh(Forest<D>(coarse))); });
  Summary summary = timers.time(Phase::output, [&] { return summarize(mesh); });
  summary.survey = timers.time(Phase::output, [&] { return survey(mesh); });
  if (comm.rank() == 0) print(coarse.metadata(), summary, *summary.survey);
  if (options.report) {
    write_report(comm, *options.report, {describe_step(mesh.forest)}, summary, timers);
  }
}

}  // namespace

void run_info(const Communicator& comm, const Options& options) {
  Timers timers;
  const DistributedMesh coarse = timers.time(
      Phase::read, [&] { return check_outputs_and_read(comm, options, options.input); });
  (coarse.metadata().dimension == 2 ? describe<2> : describe<3>)(comm, options, coarse, timers);
}

}  // namespace coppice::drivers
