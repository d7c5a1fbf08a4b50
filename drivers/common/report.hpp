// The step table on standard output, and the JSON report; docs/report.md has its fields.
#pragma once

#include <coppice/mesh/forest/survey.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/stresses.hpp>

namespace coppice::drivers {

/// What one partitioner made of the last mesh.
struct Trial {
  Partitioner method;
  Array<int> parts{};
  double seconds = 0;
  int iterations = 0;
  PartitionQuality quality{};
  std::optional<double> moved{};              ///< The share of the cells that left their part.
  std::optional<GlobalIndex> shadow_cells{};  ///< If there is a rank for each part.
};

/// The figures about the last mesh.
struct Summary {
  std::shared_ptr<const MeshMetadata> coarse;
  Refinement refinement;
  GlobalIndex vertices;
  double measure;
  double worst_quality;
  bool conforming;
  std::uint64_t mesh_checksum;
  GlobalIndex cut;
  std::optional<double> level_imbalance{};
  std::optional<std::uint64_t> solution_checksum{};  ///< Unset if nothing was solved.
  std::optional<Stop> stop{};
  std::optional<Solver> solver{};
  std::optional<Kernels> kernels{};
  std::optional<int> degree{};
  std::optional<Stresses> stresses{};
  std::optional<Survey> survey{};
  std::optional<Trial> partition{};  ///< If unset, the parts are the ranks.
  std::vector<Trial> comparison{};
};

/// Collective.
template <int D>
Summary summarize(const LeafMesh<D>& mesh);

/// One line on standard error, if that is rank 0's terminal. It is wiped at the end.
class ProgressLine {
 public:
  explicit ProgressLine(const Communicator& comm);
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine() { show(""); }

  void show(std::string_view text) const;

 private:
  bool is_seen_;
};

/// Prints a row for each step on rank 0, and what is under way if standard error is a terminal.
class StepTable {
 public:
  /// The rows are numbered from `first`.
  StepTable(const Communicator& comm, const Timers& timers, bool solves, int first = 0);

  void print(const Step& step);

 private:
  const Timers& timers_;
  ProgressLine line_;
  bool speaks_;
  bool solves_;
  int first_;
  int rows_ = first_;
};

/// Collective.
void write_report(const Communicator& comm, const std::string& path, const std::vector<Step>& steps,
                  const Summary& summary, const Timers& timers);

}  // namespace coppice::drivers
