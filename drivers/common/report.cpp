#include <coppice/drivers/common/report.hpp>

#include <coppice/drivers/common/machine_report.hpp>
#include <coppice/drivers/common/messages.hpp>
#include <coppice/drivers/common/profile_table.hpp>
#include <coppice/drivers/common/report_json.hpp>
#include <coppice/drivers/common/result_tables.hpp>
#include <coppice/kernels/core/memory_pool.hpp>
#include <coppice/kernels/core/runtime.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/io/files.hpp>

#include <fmt/format.h>
#include <unistd.h>

namespace coppice::drivers {
namespace {

void add_solution(Json& json, const Step& step) {
  json["dofs"] = step.dofs;
  json["estimate"] = step.estimate;
  if (step.min_degree) json["min_degree"] = *step.min_degree;
  if (step.max_degree) json["max_degree"] = *step.max_degree;
  if (step.error_l2) json["error_l2"] = *step.error_l2;
  if (step.error_h1) json["error_h1"] = *step.error_h1;
  if (step.error_energy) json["error_energy"] = *step.error_energy;
  if (step.energy_norm) json["energy_norm"] = *step.energy_norm;
  if (step.relative_estimate) json["relative_estimate"] = *step.relative_estimate;
  if (step.least) json["least"] = *step.least;
  if (step.greatest) json["greatest"] = *step.greatest;
}

// Collective.
Json traffic_json(const Communicator& comm, const Traffic& traffic) {
  std::vector sums = {traffic.messages, traffic.bytes};
  comm.reduce(sums, MPI_SUM);
  return {{"messages", sums[0]},
          {"bytes", sums[1]},
          {"collectives", traffic.collectives},
          {"exchanges", comm.max(traffic.exchanges)}};
}

Json steps_json(const Communicator& comm, const std::vector<Step>& steps, bool solved) {
  Json list = Json::array();
  for (const Step& step : steps) {
    Json& json = list.emplace_back(Json{{"cells", step.cells}});
    if (step.time) json["t"] = *step.time;
    if (solved) {
      add_solution(json, step);
      add_named_results(json, step.probes, step.boundaries);
      json["iterations"] = step.iterations;
      json["reduction"] = step.reduction;
      if (step.solver_imbalance > 0) json["solver_imbalance"] = step.solver_imbalance;
      json["solver_communication"] = traffic_json(comm, step.solver_traffic);
      std::vector use = {step.device.launches, step.device.fences, step.device.copied_bytes,
                         step.device.allocations};
      comm.reduce(use, MPI_MAX);
      json["device"] = {{"launches", use[0]},
                        {"fences", use[1]},
                        {"copied_bytes", use[2]},
                        {"allocations", use[3]}};
    }
    json["imbalance"] = step.imbalance;
    json["migrated"] = step.balancing.cells;
    json["migrated_bytes"] = step.balancing.bytes;
    json["refinement_imbalance"] = step.balancing.refinement_imbalance;
    json["balancing_iterations"] = step.balancing.iterations;
    json["shadow_cells"] = step.shadow_cells;
    json["rounds"] = step.rounds;
    json["forest_bytes"] = step.forest_bytes;
    json["peak_bytes"] = step.peak_bytes;
  }
  return list;
}

void add_last_solution(Json& json, const Step& last, const Summary& summary) {
  constexpr std::array<const char*, 5> stop_names = {"tol", "max_dofs", "steps", "limit", "signal"};
  if (last.time) json["t"] = *last.time;
  if (summary.solution_checksum) add_solution(json, last);
  if (summary.degree) json["max_degree"] = last.max_degree.value_or(*summary.degree);
  if (summary.stresses) {
    json["von_mises"] = summary.stresses->greatest;
    json["von_mises_at"] = summary.stresses->greatest_at;
  }
  if (summary.stop) json["stopped_by"] = stop_names[static_cast<std::size_t>(*summary.stop)];
}

Json tags_json(const std::map<int, Extent>& extents, const std::map<int, std::string>& names) {
  Json list = Json::array();
  for (const auto& [tag, extent] : extents) {
    list.push_back({{"tag", tag},
                    {"name", names.count(tag) > 0 ? names.at(tag) : ""},
                    {"count", extent.count},
                    {"measure", extent.measure}});
  }
  return list;
}

Json mesh_json(const MeshMetadata& coarse, const Survey& survey) {
  return {{"dimension", coarse.dimension},
          {"boundary_facets", survey.boundary.count},
          {"pieces", coarse.pieces.size()},
          {"lowest", survey.lowest},
          {"highest", survey.highest},
          {"edge_lengths", {survey.shortest_edge, survey.longest_edge}},
          {"angles", {survey.smallest_angle, survey.largest_angle}},
          {"mean_quality", survey.mean_quality},
          {"quality_counts", survey.quality_counts},
          {"regions", tags_json(survey.regions, coarse.region_names)},
          {"boundaries", tags_json(survey.outer_facets, coarse.boundary_names)},
          {"inner_facets", tags_json(survey.inner_facets, coarse.boundary_names)},
          {"curves", tags_json(survey.curves, coarse.tagged.names[1])},
          {"points", tags_json(survey.points, coarse.tagged.names[0])}};
}

Json trial_json(const Trial& trial) {
  const PartitionQuality& quality = trial.quality;
  Json json = {{"method", partitioner_names[static_cast<std::size_t>(trial.method)]},
               {"seconds", trial.seconds},
               {"iterations", trial.iterations},
               {"parts", quality.parts},
               {"imbalance", quality.imbalance},
               {"cut", quality.cut},
               {"gsi", quality.gsi},
               {"mlsi", quality.mlsi},
               {"components", quality.components},
               {"mean_neighbours", quality.mean_neighbours},
               {"most_neighbours", quality.most_neighbours},
               {"mean_aspect_ratio", quality.mean_aspect_ratio},
               {"worst_aspect_ratio", quality.worst_aspect_ratio},
               {"ghost_cells", quality.ghost_cells},
               {"level_imbalance", quality.level_imbalance()}};
  if (trial.moved) json["moved"] = *trial.moved;
  if (trial.shadow_cells) json["shadow_cells"] = *trial.shadow_cells;
  for (const LevelBalance& level : quality.levels) {
    json["levels"].push_back({{"share", level.share}, {"imbalance", level.imbalance}});
  }
  return json;
}

Json seconds_json(const Communicator& comm, const Timers& timers) {
  std::vector<double> seconds = {timers.total()};
  for (std::size_t p = 0; p < phase_names.size(); ++p)
    seconds.push_back(timers.seconds(static_cast<Phase>(p)));
  comm.reduce(seconds, MPI_MAX);
  Json json = {{"total", seconds[0]}};
  for (std::size_t p = 0; p < phase_names.size(); ++p) json[phase_names[p]] = seconds[p + 1];
  return json;
}

}  // namespace

template <int D>
Summary summarize(const LeafMesh<D>& mesh) {
  return {mesh.forest.metadata(), mesh.forest.refinement(), mesh.global_vertices, measure(mesh),
          worst_quality(mesh),    is_conforming(mesh),      checksum(mesh),       cut_facets(mesh)};
}

template Summary summarize(const LeafMesh<2>&);
template Summary summarize(const LeafMesh<3>&);

ProgressLine::ProgressLine(const Communicator& comm)
    : is_seen_(comm.rank() == 0 && isatty(STDERR_FILENO) != 0) {}

void ProgressLine::show(std::string_view text) const {
  if (is_seen_) std::fprintf(stderr, "\r\x1b[K%.*s", static_cast<int>(text.size()), text.data());
}

StepTable::StepTable(const Communicator& comm, const Timers& timers, bool solves, int first)
    : timers_(timers), line_(comm), speaks_(comm.rank() == 0), solves_(solves), first_(first) {
  line_.show("working on the input mesh");
}

void StepTable::print(const Step& step) {
  if (!speaks_) return;
  std::string heading = "step";
  std::string row = fmt::format("{:4}", rows_);
  if (step.time) {
    heading += fmt::format(" {:>9}", "t");
    row += fmt::format(" {:9.4g}", *step.time);
  }
  heading += fmt::format(" {:>11}", "cells");
  row += fmt::format(" {:11}", step.cells);
  if (step.min_degree && step.max_degree) {
    heading += fmt::format(" {:>7}", "degrees");
    row += fmt::format(" {:>7}", fmt::format("{}-{}", *step.min_degree, *step.max_degree));
  }
  if (solves_) {
    const std::string error = step.error_h1 ? fmt::format("{:.3e}", *step.error_h1) : "-";
    heading +=
        fmt::format(" {:>11} {:>10} {:>10} {:>10}", "dofs", "estimate", "error_h1", "iterations");
    row += fmt::format(" {:11} {:10.3e} {:>10} {:10}", step.dofs, step.estimate, error,
                       step.iterations);
  } else {
    heading += fmt::format(" {:>6}", "rounds");
    row += fmt::format(" {:6}", step.rounds);
  }
  heading += fmt::format(" {:>9} {:>9} {:>8}", "imbalance", "migrated", "seconds");
  row +=
      fmt::format(" {:9.3f} {:9} {:8.2f}", step.imbalance, step.balancing.cells, timers_.total());
  add_probe_columns(step.probes, {"u", "von_mises"}, heading, row);
  line_.show("");
  if (rows_++ == first_) std::puts(heading.c_str());
  std::puts(row.c_str());
  std::fflush(stdout);
  line_.show(fmt::format("working on step {}, from {} cells", rows_, step.cells));
}

Json start_report(const Communicator& comm) {
  return {{"schema", 1},
          {"run",
           {{"version", COPPICE_VERSION},
            {"backend", Runtime::backend()},
            {"ranks", comm.size()},
            {"threads", Runtime::threads()},
            {"oversubscribed", Runtime::is_oversubscribed(comm.handle())},
            {"gpu_aware", Runtime::is_gpu_aware()}}},
          {"machine", describe_machine(comm)}};
}

Json start_report(const Communicator& comm, GlobalIndex cells, double imbalance,
                  const Summary& summary) {
  Json json = start_report(comm);
  json["run"]["refinement"] = refinement_names[static_cast<std::size_t>(summary.refinement)];
  if (summary.solver)
    json["run"]["solver"] = solver_names[static_cast<std::size_t>(*summary.solver)];
  if (summary.kernels)
    json["run"]["kernels"] = kernels_names[static_cast<std::size_t>(*summary.kernels)];
  if (summary.degree)
    json["run"]["degree"] =
        summary.degree == AdaptOptions::auto_degree ? Json("auto") : Json(*summary.degree);
  json["steps"] = Json::array();
  json["final"] = {{"cells", cells},
                   {"vertices", summary.vertices},
                   {"measure", summary.measure},
                   {"worst_quality", summary.worst_quality},
                   {"conforming", summary.conforming},
                   {"mesh_checksum", fmt::format("{:016x}", summary.mesh_checksum)}};
  if (summary.solution_checksum) {
    json["final"]["solution_checksum"] = fmt::format("{:016x}", *summary.solution_checksum);
  }
  if (summary.survey) json["mesh"] = mesh_json(*summary.coarse, *summary.survey);
  json["partition"] = {{"parts", comm.size()}, {"imbalance", imbalance}, {"cut", summary.cut}};
  if (summary.level_imbalance) json["partition"]["level_imbalance"] = *summary.level_imbalance;
  if (summary.partition) json["partition"] = trial_json(*summary.partition);
  for (const Trial& trial : summary.comparison) json["comparison"].push_back(trial_json(trial));
  return json;
}

void finish_report(const Communicator& comm, const std::string& path, Json json,
                   const Traffic& traffic, const Timers& timers) {
  const std::int64_t peak = Runtime::peak_bytes();
  json["warnings"] = Json::array();
  for (const Warning& warning : warnings_so_far()) {
    json["warnings"].push_back({{"kind", warning.kind}, {"text", warning.text}});
  }
  json["seconds"] = seconds_json(comm, timers);
  json["communication"] = traffic_json(comm, traffic);
  json["peak_bytes"] = comm.max(peak);
  json["peak_bytes_all_ranks"] = comm.sum(peak);
  const PoolUse pool = pool_use();
  json["pool"] = {{"peak_used_bytes", comm.max(static_cast<std::int64_t>(pool.peak_used))},
                  {"peak_reserved_bytes", comm.max(static_cast<std::int64_t>(pool.peak_reserved))}};
  if (const Profile* profile = Profile::current()) json["profile"] = profile_json(comm, *profile);
  detail::OutputFile file(comm, path);
  // Names in a mesh file need not be UTF-8.
  file.append_once(json_text(json));
  file.commit();
}

void write_report(const Communicator& comm, const std::string& path, const std::vector<Step>& steps,
                  const Summary& summary, const Timers& timers) {
  const Traffic traffic = comm.traffic();
  Json json = start_report(comm, steps.back().cells, steps.back().imbalance, summary);
  json["steps"] = steps_json(comm, steps, summary.solution_checksum.has_value());
  add_last_solution(json["final"], steps.back(), summary);
  if (summary.solution_checksum)
    add_named_results(json, steps.back().probes, steps.back().boundaries);
  finish_report(comm, path, json, traffic, timers);
}

}  // namespace coppice::drivers
