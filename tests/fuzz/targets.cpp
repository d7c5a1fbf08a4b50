#include "fuzz/targets.hpp"

#include <coppice/drivers/cases/case_file.hpp>
#include <coppice/mesh/io/detail/checkpoint/seal.hpp>
#include <coppice/mesh/io/detail/readers/readers.hpp>
#include <coppice/mesh/io/matrix_market.hpp>
#include <coppice/mesh/io/parse.hpp>
#include <coppice/mesh/io/read_parts.hpp>

#include <sys/mman.h>
#include <unistd.h>

#include <fstream>
#include <sstream>

namespace coppice::test {
namespace {

void fuzz_gmsh(std::string_view bytes) {
  static_cast<void>(parse_gmsh(bytes, "fuzz"));
}

void fuzz_medit(std::string_view bytes) {
  static_cast<void>(parse_medit(bytes, "fuzz"));
}

// An @ parts the nodes, the cells and the facets.
void fuzz_triangle(std::string_view bytes) {
  const auto next = [&] {
    const std::string_view part = bytes.substr(0, bytes.find('@'));
    bytes.remove_prefix(std::min(bytes.size(), part.size() + 1));
    return NamedText{std::string(part), "fuzz"};
  };
  const NamedText nodes = next();
  const NamedText cells = next();
  static_cast<void>(parse_triangle(
      nodes, cells, [&](int) { return bytes.empty() ? std::nullopt : std::optional(next()); }));
}

void fuzz_vtu(std::string_view bytes) {
  detail::build_mesh("fuzz", [&](auto& mesh) { detail::read_vtu(bytes, mesh); });
}

// A dataset's name is its numbers.
void fuzz_xdmf(std::string_view bytes) {
  const auto dataset = [](const std::string& file, const std::string& name, const auto& /*range*/) {
    return detail::Numbers::in_text(file, name);
  };
  detail::build_mesh("fuzz", [&](auto& mesh) { detail::read_xdmf(bytes, dataset, mesh); });
}

void fuzz_abaqus(std::string_view bytes) {
  detail::build_mesh("fuzz", [&](auto& mesh) { detail::read_abaqus(bytes, mesh); });
}

// Stands in for netCDF, which is no parser of ours. A line has a name, and then its contents.
class NetcdfAsText : public detail::NetcdfFile {
 public:
  explicit NetcdfAsText(std::string_view bytes) {
    std::istringstream in{std::string(bytes)};
    for (std::string name; in >> name >> std::ws;) std::getline(in, lines_[name]);
  }

  [[nodiscard]] bool has(const std::string& name) const override { return lines_.count(name) > 0; }
  [[nodiscard]] std::size_t dimension(const std::string& name) const override {
    return has(name) ? numbers(name).whole(0) : 0;
  }
  [[nodiscard]] detail::Numbers numbers(const std::string& name) const override {
    return detail::Numbers::in_text(name, text(name, ""));
  }
  [[nodiscard]] std::vector<std::string> names(const std::string& name,
                                               std::size_t rows) const override {
    std::vector<std::string> words(rows);
    std::istringstream in(text(name, ""));
    for (std::string& word : words) in >> word;
    return words;
  }
  [[nodiscard]] std::string text(const std::string& name, const char* attribute) const override {
    return has(name + attribute) ? lines_.at(name + attribute) : "";
  }

 private:
  std::map<std::string, std::string> lines_;
};

void fuzz_exodus(std::string_view bytes) {
  detail::build_mesh("fuzz", [&](auto& mesh) { detail::read_exodus(NetcdfAsText(bytes), mesh); });
}

void fuzz_matrix(std::string_view bytes) {
  static_cast<void>(parse_matrix(Communicator(MPI_COMM_SELF), bytes, "fuzz"));
}

void fuzz_formula(std::string_view bytes) {
  static const Formula::Constants constants = {{"a", 2.0}, {"b", Formula("x * t + sin(y)")}};
  const Formula formula(bytes, constants);
  static_cast<void>(formula(0.5, -1, 2) + formula.at_time(1)(0, 0, 0));
}

void fuzz_case(std::string_view bytes) {
  if (bytes.find("[gas]") == std::string_view::npos) {
    drivers::parse_case(bytes, "fuzz");
  } else {
    drivers::parse_flow_case(bytes, "fuzz");
  }
}

// What reads a file by its name: a checkpoint's seal, and parts in any encoding or compressed.
void fuzz_file(std::string_view bytes) {
  static const std::string path = "/proc/self/fd/" + std::to_string(memfd_create("fuzz", 0));
  std::ofstream(path, std::ios::binary) << bytes;
  const Communicator comm(MPI_COMM_SELF);
  if (bytes.substr(0, 1) == "C") return detail::check_seal(comm, path);
  MeshInput input;
  input.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {1, 1, 0}};
  input.cells = {0, 1, 2, 1, 2, 3};
  static_cast<void>(read_parts(path, Forest<2>(comm, CoarseMesh(input)), 5));
}

}  // namespace

const std::map<std::string, FuzzTarget>& fuzz_targets() {
  static const std::map<std::string, FuzzTarget> targets = {
      {"case", fuzz_case},     {"checkpoint", fuzz_checkpoint},
      {"file", fuzz_file},     {"formula", fuzz_formula},
      {"gmsh", fuzz_gmsh},     {"medit", fuzz_medit},
      {"matrix", fuzz_matrix}, {"triangle", fuzz_triangle},
      {"abaqus", fuzz_abaqus}, {"exodus", fuzz_exodus},
      {"vtu", fuzz_vtu},       {"xdmf", fuzz_xdmf}};
  return targets;
}

}  // namespace coppice::test
