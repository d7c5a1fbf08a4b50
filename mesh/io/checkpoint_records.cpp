#include <coppice/mesh/io/checkpoint_records.hpp>

#include <coppice/mesh/io/detail/checkpoint/tables.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

namespace coppice::detail {

void CheckpointRecords::require(bool holds, const std::string& name) const {
  if (!holds)
    refuse_damaged(source_, fmt::format("its record '{}' is missing or out of range", name));
}

void CheckpointRecords::put(const std::string& name, std::vector<double> values) {
  saved_->numbers[name] = std::move(values);
}

const std::vector<double>& CheckpointRecords::column(const std::string& name,
                                                     std::optional<std::size_t> size) const {
  const auto found = stored_->numbers.find(name);
  require(found != stored_->numbers.end() && (!size || found->second.size() == *size), name);
  return found->second;
}

void CheckpointRecords::entry(const std::string& name, std::vector<double>& values) {
  if (!is_restoring()) return put(name, values);
  values = column(name);
}

void CheckpointRecords::entry(const std::string& name, std::vector<std::string>& lines) {
  if (!is_restoring()) {
    saved_->texts[name] = fmt::to_string(fmt::join(lines, "\n"));
    return;
  }
  require(stored_->texts.count(name) > 0, name);
  lines.clear();
  std::istringstream text(stored_->texts.at(name));
  for (std::string line; std::getline(text, line);) lines.push_back(line);
}

void CheckpointRecords::enter_results(const std::string& name,
                                      const std::vector<NamedResults*>& steps) {
  if (!has(name + "/value")) return;
  struct Row {
    int step;
    int line;
    std::optional<double> value;
  };
  std::vector<Row> rows;
  std::vector<std::string> lines;  // Each has a quantity, a space, and a name.
  std::map<std::string, int> line_of;
  for (std::size_t step = 0; step < steps.size(); ++step) {
    for (const auto& [owner, quantities] : *steps[step]) {
      for (const auto& [quantity, values] : quantities) {
        const auto [line, is_new] = line_of.try_emplace(fmt::format("{} {}", quantity, owner),
                                                        static_cast<int>(lines.size()));
        if (is_new) lines.push_back(line->first);
        for (const double value : values)
          rows.push_back({static_cast<int>(step), line->second, value});
      }
    }
  }
  entry(name, lines);
  table(name, rows, [](Row& row, const auto& enter) {
    enter("step", row.step);
    enter("line", row.line);
    enter("value", row.value);
  });
  if (!is_restoring()) return;
  for (const Row& row : rows) {
    require(row.step < static_cast<int>(steps.size()) && row.line < static_cast<int>(lines.size()),
            name);
    const std::string& line = lines[row.line];
    const std::size_t space = line.find(' ');
    (*steps[row.step])[line.substr(space + 1)][line.substr(0, space)].push_back(
        row.value.value_or(std::nan("")));
  }
}

Array<double> field_of(const std::vector<NamedValues>& fields, const std::string& name,
                       int components, const std::string& source) {
  for (const NamedValues& field : fields) {
    if (field.name == name && field.components == components) return field.values;
  }
  refuse_damaged(source, fmt::format("it has no field '{}' of {} components", name, components));
}

template <int D>
Checkpoint<D> checkpoint_on(const LeafMesh<D>& mesh, bool has_shapes) {
  Checkpoint<D> checkpoint{mesh, {}, {}, {}};
  if (has_shapes) checkpoint.vertices.push_back({"point", recast<double>(mesh.cells.points), D});
  return checkpoint;
}

template <int D>
LeafMesh<D> mesh_of(const Checkpoint<D>& checkpoint, bool has_shapes) {
  LeafMesh<D> mesh = checkpoint.mesh;
  if (has_shapes) {
    mesh.cells.points =
        recast<Point<D>>(field_of(checkpoint.vertices, "point", D, checkpoint.source));
  }
  return mesh;
}

template Checkpoint<2> checkpoint_on(const LeafMesh<2>&, bool);
template Checkpoint<3> checkpoint_on(const LeafMesh<3>&, bool);
template LeafMesh<2> mesh_of(const Checkpoint<2>&, bool);
template LeafMesh<3> mesh_of(const Checkpoint<3>&, bool);

}  // namespace coppice::detail
