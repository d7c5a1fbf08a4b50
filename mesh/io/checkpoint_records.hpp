// A loop's state as the records of a checkpoint. One list of entries serves to save and to restore.
#pragma once

#include <coppice/mesh/input/probe.hpp>
#include <coppice/mesh/io/checkpoint.hpp>

#include <cmath>

namespace coppice::detail {

/// Every number is kept as a double, and one that is unset as NaN. Restoring throws Error for an
/// entry that is missing or out of range; whole numbers are never negative.
class CheckpointRecords {
 public:
  static CheckpointRecords saving(Records& records) { return {&records, &records, ""}; }
  static CheckpointRecords restoring(const Records& records, std::string source) {
    return {nullptr, &records, std::move(source)};
  }

  [[nodiscard]] bool is_restoring() const { return saved_ == nullptr; }

  /// False for an entry that the run which saved the checkpoint did not yet have.
  [[nodiscard]] bool has(const std::string& name) const {
    return !is_restoring() || stored_->numbers.count(name) > 0;
  }

  template <class T>
  void entry(const std::string& name, T& value) {
    is_restoring() ? take(name, column(name, 1)[0], value) : put(name, {as_number(value)});
  }

  void entry(const std::string& name, std::vector<double>& values);
  void entry(const std::string& name, std::vector<std::string>& lines);

  /// One member of each step. A checkpoint may lack it.
  template <class Step>
  void results(const std::string& name, std::vector<Step>& steps, NamedResults Step::*member) {
    std::vector<NamedResults*> all;
    all.reserve(steps.size());
    for (Step& step : steps) all.push_back(&(step.*member));
    enter_results(name, all);
  }

  /// columns(row, enter) must call enter(name, value) for each value of a row.
  template <class Row, class Columns>
  void table(const std::string& name, std::vector<Row>& rows, const Columns& columns) {
    Row blank{};
    columns(blank, [&](const std::string& column_name, auto& /*value*/) {
      const std::string path = name + "/" + column_name;
      is_restoring() ? rows.resize(column(path).size()) : put(path, {});
    });
    // Looked up once, since a matrix has millions of rows.
    std::vector<std::vector<double>*> saved;
    std::vector<const std::vector<double>*> stored;
    columns(blank, [&](const std::string& column_name, auto& /*value*/) {
      const std::string path = name + "/" + column_name;
      is_restoring() ? stored.push_back(&column(path, rows.size()))
                     : saved.push_back(&saved_->numbers[path]);
    });
    for (std::size_t r = 0; r < rows.size(); ++r) {
      std::size_t c = 0;
      columns(rows[r], [&](const char* /*column_name*/, auto& value) {
        is_restoring() ? take(name, (*stored[c++])[r], value)
                       : saved[c++]->push_back(as_number(value));
      });
    }
  }

  /// For what the entries must satisfy besides.
  void require(bool holds, const std::string& name) const;

 private:
  CheckpointRecords(Records* saved, const Records* stored, std::string source)
      : saved_(saved), stored_(stored), source_(std::move(source)) {}

  template <class T>
  static double as_number(const T& value) {
    return static_cast<double>(value);
  }

  template <class T>
  static double as_number(const std::optional<T>& value) {
    return value ? as_number(*value) : std::nan("");
  }

  template <class T>
  void take(const std::string& name, double number, T& value) const {
    constexpr double most = sizeof(T) == 8 ? 0x1p53 : sizeof(T) == 4 ? 0x1p30 : 1;
    require(std::is_integral_v<T> ? number >= 0 && number <= most : !std::isnan(number), name);
    value = static_cast<T>(number);
  }

  template <class T>
  void take(const std::string& name, double number, std::optional<T>& value) const {
    std::isnan(number) ? value.reset() : take(name, number, value.emplace());
  }

  void enter_results(const std::string& name, const std::vector<NamedResults*>& steps);
  void put(const std::string& name, std::vector<double> values);
  [[nodiscard]] const std::vector<double>& column(const std::string& name,
                                                  std::optional<std::size_t> size = {}) const;

  Records* saved_;
  const Records* stored_;
  std::string source_;
};

/// The values of the field that has that name and so many components. Throws Error if none has.
Array<double> field_of(const std::vector<NamedValues>& fields, const std::string& name,
                       int components, const std::string& source);

/// With no fields but the mesh's points, if they follow shapes.
template <int D>
Checkpoint<D> checkpoint_on(const LeafMesh<D>& mesh, bool has_shapes);

/// The other way.
template <int D>
LeafMesh<D> mesh_of(const Checkpoint<D>& checkpoint, bool has_shapes);

/// The bytes of an array as doubles, and the other way, in new storage.
template <class To, class From>
Array<To> recast(const Array<From>& values) {
  const char* label = "coppice::solvers::recast";
  const std::size_t bytes = values.extent(0) * sizeof(From);
  const std::size_t item = max(sizeof(From), sizeof(To));
  auto result = allocate<To>(label, bytes / sizeof(To));
  char* const to = reinterpret_cast<char*>(result.data());
  const char* const from = reinterpret_cast<const char*>(values.data());
  for_each(
      label, static_cast<Index>(bytes / item),
      KOKKOS_LAMBDA(Index i) { memcpy(to + item * i, from + item * i, item); });
  return result;
}

}  // namespace coppice::detail
