// The options of the coppice command.
#pragma once

#include <coppice/partition/core/options.hpp>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace coppice::drivers {

/// Those of `scale` alone.
struct StudyOptions {
  static constexpr int most_repeats = 1000;

  std::vector<int> ranks;
  std::vector<int> threads = {1};
  int repeats = 3;
  std::optional<std::string> launcher;
  std::string folder = "study";
  bool slurm = false;
  std::vector<std::string> sbatch;
  bool no_gpus = false;
  bool gather = false;
  std::vector<std::string> passed;  ///< To each run.
};

/// Those of `bench` alone.
struct BenchOptions {
  std::optional<std::string> filter;
  std::vector<int> sizes;
  std::vector<int> threads;
  std::optional<std::string> compare;
  /// If set, a process measures one count of threads, and writes the results here for its parent.
  std::optional<int> pipe;
};

/// What is unset was not given, and is left to the case file.
struct Options {
  enum class Command {
    help,
    bad_usage,
    solve,
    flow,
    mesh,
    refine,
    partition,
    info,
    scale,
    predict,
    linsolve,
    bench,
    selftest
  };

  Command command = Command::help;
  std::string message;  ///< The help, or what is wrong with the usage.

  std::string input;  ///< The case file, the mesh or the matrix.
  int threads = 0;
  std::optional<std::string> report;
  bool profile = false;
  std::vector<std::string> outputs;
  std::optional<int> steps;
  bool uniform = false;
  std::optional<std::string> refinement;
  std::optional<std::string> partitioner;
  std::optional<std::string> root_order;
  std::optional<int> smooth;
  std::optional<std::string> balance;

  std::optional<double> max_memory;  ///< In GB.
  std::optional<double> whole_mesh;  ///< In MB.

  std::optional<std::string> checkpoint;
  std::optional<std::string> restart;
  bool reproducible = false;
  std::optional<std::string> mesh;
  std::optional<std::int64_t> max_dofs;
  std::optional<double> tol;
  std::optional<double> relative_tol;
  std::optional<double> rtol;
  std::optional<std::string> solver;
  std::optional<int> fill;
  std::optional<std::string> subdomain;
  std::optional<double> subdomain_rtol;
  std::optional<std::string> kernels;
  std::optional<std::string> smoother;
  std::optional<std::string> algebraic;
  std::optional<std::string> cycle;
  std::optional<std::string> meshing;
  std::optional<std::string> estimator;
  std::string errors = "last";

  std::optional<double> end;
  std::optional<std::int64_t> max_cells;
  std::optional<int> max_level;
  std::optional<int> degree;
  std::optional<int> max_degree;
  std::optional<std::string> enrichment;
  std::optional<std::string> stepping;

  std::optional<std::string> surface;
  std::optional<std::string> where;
  std::optional<std::string> size;
  std::vector<double> box;
  std::optional<std::string> inside;
  bool optimize = false;
  bool over_refine = false;
  std::optional<double> feature_angle;
  std::vector<std::string> shapes;

  int parts = 0;
  bool compare = false;
  std::optional<std::string> weight;
  std::optional<std::string> start;
  double tolerance = PartitionOptions().tolerance;
  std::optional<double> interior_weight;
  bool geometric_selection = false;

  std::optional<std::string> rhs;
  std::optional<std::string> krylov;
  std::optional<int> max_iterations;

  BenchOptions bench;
  StudyOptions study;
  bool weak = false;
  std::optional<std::string> machine;
  std::vector<int> part_counts;
  std::optional<std::int64_t> target;
  std::optional<double> delay;

  /// See read_distributed_mesh.
  [[nodiscard]] double whole_mesh_bytes() const;

  /// The settings, with those of these options that were given. Throws Error for a method that this
  /// build lacks.
  [[nodiscard]] BalanceOptions applied_to(BalanceOptions settings) const;
};

/// Prints nothing and throws nothing, as it runs before the ranks know who is to speak.
Options parse_command_line(int argc, const char* const* argv);

}  // namespace coppice::drivers
