#include <coppice/drivers/bench/measurement.hpp>

#include <coppice/drivers/bench/machine_limits.hpp>
#include <coppice/drivers/bench/suite.hpp>
#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/cases/case_options.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/report_json.hpp>
#include <coppice/kernels/comm/lone_failure.hpp>
#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/matrix_market.hpp>
#include <coppice/mesh/io/names.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/partition/balance/generate.hpp>
#include <coppice/solvers/elliptic/assembled_system.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <regex.h>

namespace coppice::bench {
namespace {

using drivers::Json;
using drivers::Options;

// The last is out of cache. To save time, only the kernels that stream their data run on it.
constexpr std::array default_sizes = {4'000, 40'000, 1'200'000};

// Above this, Kokkos Kernels' ILU takes gigabytes and many seconds.
constexpr GlobalIndex most_rows_for_peer_ilu = 100'000;

// What a row takes while its kernels are set up and checked.
constexpr double bytes_per_mesh_row = 3'000;
constexpr double bytes_per_entry = 100;

// POSIX's expressions, as the standard library's compile slowly.
class Filter {
 public:
  explicit Filter(const std::optional<std::string>& pattern) {
    if (regcomp(&compiled_, pattern.value_or("^").c_str(), REG_EXTENDED | REG_NOSUB) == 0) return;
    throw Error(fmt::format("--filter '{}' is no regular expression; give one such as 'spmv|ilu'",
                            pattern.value_or("")));
  }
  Filter(const Filter&) = delete;
  Filter& operator=(const Filter&) = delete;
  ~Filter() { regfree(&compiled_); }

  [[nodiscard]] bool takes(const std::string& kernel, const std::string& input,
                           Kernels kernels) const {
    const char* implementation = kernels_names[static_cast<std::size_t>(kernels)];
    return matches(kernel) || matches(fmt::format("{}/{}/{}", kernel, input, implementation));
  }

 private:
  [[nodiscard]] bool matches(const std::string& text) const {
    return regexec(&compiled_, text.c_str(), 0, nullptr, 0) == 0;
  }

  regex_t compiled_{};
};

std::vector<std::string> input_names(const Options& options) {
  if (options.input.empty()) return {"triangles", "tetrahedra"};
  return {detail::printable(std::filesystem::path(options.input).filename().string())};
}

std::vector<std::string> kernel_names(bool has_mesh) {
  std::vector<std::string> names;
  for (const MatrixKernel& entry : matrix_kernels()) {
    if (has_mesh || !entry.needs_definite) names.emplace_back(entry.name);
  }
  for (const auto& entry : mesh_kernels<2>()) {
    if (has_mesh) names.emplace_back(entry.name);
  }
  return names;
}

bool takes_any(const Filter& filter, const std::string& input, bool has_mesh) {
  const std::vector<std::string> names = kernel_names(has_mesh);
  return std::any_of(names.begin(), names.end(), [&](const auto& name) {
    return filter.takes(name, input, Kernels::coppice) ||
           filter.takes(name, input, Kernels::kokkos_kernels);
  });
}

class Measurement {
 public:
  Measurement(const Communicator& comm, const Options& options)
      : comm_(comm),
        options_(options),
        filter_(options.bench.filter),
        triad_(comm, uncached_bytes(comm)),
        line_(comm) {}

  // The sizes to go to from the input's own, which 0 stands for.
  [[nodiscard]] std::vector<GlobalIndex> sizes_above(std::optional<GlobalIndex> own_rows) const {
    const std::vector<int>& given = options_.bench.sizes;
    std::vector<GlobalIndex> sizes(given.begin(), given.end());
    if (sizes.empty()) sizes.assign(default_sizes.begin(), default_sizes.end());
    std::sort(sizes.begin(), sizes.end());
    sizes.erase(std::unique(sizes.begin(), sizes.end()), sizes.end());
    if (!own_rows) return sizes;
    sizes.erase(sizes.begin(), std::lower_bound(sizes.begin(), sizes.end(), 2 * *own_rows));
    sizes.insert(sizes.begin(), 0);
    return sizes;
  }

  void on_machine() {
    say("the machine");
    limits_ = measure_limits(comm_, triad_);
  }

  void on_matrix(const CsrMatrix& matrix, const std::string& input) {
    input_ = input;
    const double entries = comm_.sum<double>(length(matrix.values()));
    for (const GlobalIndex size : sizes_above(matrix.global_rows())) {
      const auto copies = static_cast<int>(std::max<GlobalIndex>(size / matrix.global_rows(), 1));
      if (!fits(bytes_per_entry * entries * copies, size)) return;
      const CsrMatrix larger = repeated(matrix, copies);
      start_size(size, larger.global_rows());
      run_matrix_kernels(larger, larger);
    }
  }

  // With a case, the matrix kernels take its own system.
  template <int D>
  void on_mesh(const CoarseMesh& coarse, const std::string& input, const drivers::Case* task) {
    input_ = input;
    if (!takes_any(filter_, input, true)) return;
    int degree = task != nullptr ? task->adapt.degree : 1;
    if (degree == AdaptOptions::auto_degree) degree = 3;  // No solution chooses one here.
    const int components = task != nullptr && task->problem.kind == Equation::elasticity ? D : 1;
    const double rows_per_vertex = components * std::pow(degree, D);
    std::optional<GlobalIndex> own;
    if (!options_.input.empty()) own = std::llround(coarse.vertex_count() * rows_per_vertex);
    for (const GlobalIndex size : sizes_above(own)) {
      const auto rows = static_cast<double>(std::max(size, own.value_or(0)));
      if (!fits(bytes_per_mesh_row * components * degree * rows, size)) return;
      const auto cells =
          std::llround(static_cast<double>(size) / rows_per_vertex * (D == 2 ? 2 : 4.5));
      const Workload<D> w(random_forest<D>(comm_, cells, Refinement::newest_vertex, coarse),
                          Formula("x"));
      const CsrMatrix laplacian = w.matrix();
      const CsrMatrix matrix =
          task != nullptr ? assemble_system(w.mesh, task->problem, degree).matrix : laplacian;
      start_size(size, matrix.global_rows());
      run_matrix_kernels(matrix, laplacian, true);
      for (const MeshKernel<D>& entry : mesh_kernels<D>()) {
        if (is_left_out(entry.runs)) continue;
        run(entry.name, Kernels::coppice, [&] { return entry.make(w); });
      }
    }
  }

  [[nodiscard]] Json report() const {
    Json json = drivers::start_report(comm_);
    for (const char* key : {"bandwidth", "flops", "launch", "message_latency"})
      json["machine"][key] = limits_[key];
    json["limits"] = Json::array({limits_});
    json["kernels"] = kernels_;
    json["skipped"] = skipped_;
    json["warnings"] = warnings_;
    return json;
  }

 private:
  void say(std::string_view what) const {
    line_.show("");
    if (comm_.rank() != 0) return;
    const int threads = detail::host_threads();
    fmt::print(stderr, "{:5.1f} s, {} thread{}: {}\n", clock_.total(), threads,
               threads == 1 ? "" : "s", what);
  }

  [[nodiscard]] bool is_left_out(Runs runs) const {
    return !options_.bench.filter &&
           (runs == Runs::if_named || (runs == Runs::if_small && is_largest_));
  }

  void start_size(GlobalIndex size, GlobalIndex rows) {
    is_largest_ = options_.bench.sizes.empty() && size == default_sizes.back();
    rows_ = rows;
    say(fmt::format("{}, {} rows", input_, rows));
  }

  // The input itself is always tried.
  bool fits(double bytes, GlobalIndex size) {
    const double room = detail::kernels_share_host_memory
                            ? detail::free_rank_memory(comm_.ranks_on_machine())
                            : detail::device_memory();
    most_room_ = std::max(most_room_, room);
    if (size == 0 || !comm_.any(bytes / comm_.size() > most_room_)) return true;
    rows_ = size;
    skip("all", Kernels::coppice,
         "this size, and any larger one, would not fit in memory; use more ranks");
    return false;
  }

  [[nodiscard]] Json entry_for(const char* name, Kernels kernels) const {
    return {{"name", name},
            {"implementation", kernels_names[static_cast<std::size_t>(kernels)]},
            {"input", input_},
            {"rows", rows_},
            {"threads", detail::host_threads()}};
  }

  void skip(const char* name, Kernels kernels, const std::string& reason) {
    skipped_.push_back(entry_for(name, kernels));
    skipped_.back()["reason"] = reason;
  }

  void run_matrix_kernels(const CsrMatrix& matrix, const CsrMatrix& definite,
                          bool has_definite = false) {
    for (const MatrixKernel& entry : matrix_kernels()) {
      if (is_left_out(entry.runs) || (entry.needs_definite && !has_definite)) continue;
      const CsrMatrix& a = entry.needs_definite ? definite : matrix;
      run(entry.name, Kernels::coppice, [&] { return entry.make(a, Kernels::coppice); });
      if (!entry.has_peer || !is_available(Kernels::kokkos_kernels)) continue;
      run(entry.name, Kernels::kokkos_kernels, [&] {
        if (entry.factors && !options_.bench.filter &&
            rows_ / comm_.size() > most_rows_for_peer_ilu) {
          throw Error("it is slow at this size; ask for it with --filter");
        }
        return entry.make(a, Kernels::kokkos_kernels);
      });
    }
  }

  void run(const char* name, Kernels kernels, const std::function<Kernel()>& make) {
    if (!filter_.takes(name, input_, kernels)) return;
    Json entry = entry_for(name, kernels);
    line_.show(fmt::format("{} by {}", name, entry["implementation"].get<std::string>()));
    try {
      const Kernel kernel = make();
      if (comm_.sum(kernel.items) == 0) return;
      if (comm_.any(!kernel.check())) {
        warnings_.push_back(
            {{"kind", "wrong_result"},
             {"text",
              fmt::format("{} by {} gave a wrong result on {} with {} rows, and was not timed; "
                          "do not trust this build on this machine",
                          name, entry["implementation"].get<std::string>(), input_, rows_)}});
        return;
      }
      entry.update(figures_of(kernel));
      kernels_.push_back(entry);
    } catch (const Error& error) {
      if (!detail::have_all_failed(comm_)) throw;
      skip(name, kernels, error.what());
    }
  }

  // The triad runs right after the kernel, since a shared machine's bandwidth drifts.
  [[nodiscard]] Json figures_of(const Kernel& kernel) const {
    const Samples seconds = sample(comm_, kernel);
    const double bytes = comm_.sum(kernel.bytes);
    const double flops = comm_.sum(kernel.flops);
    const double bandwidth =
        triad_.bandwidth(comm_.sum(kernel.bytes / kernel.passes) / comm_.size());
    const double best = std::max(bytes / bandwidth, flops / limits_["flops"].get<double>());
    return {{"items", std::llround(comm_.sum(kernel.items))},
            {"seconds", seconds.median},
            {"least_seconds", seconds.least},
            {"most_seconds", seconds.most},
            {"samples", seconds.count},
            {"bytes", bytes},
            {"flops", flops},
            {"triad", bandwidth},
            {"share_of_roof", best / seconds.median}};
  }

  Communicator comm_;
  const Options& options_;
  Filter filter_;
  Triad triad_;
  drivers::ProgressLine line_;
  Timers clock_;
  std::string input_;
  GlobalIndex rows_ = 0;
  bool is_largest_ = false;  // Of the default sizes.
  double most_room_ = 0;     // The process keeps what it has freed, and uses it again.
  Json limits_;
  Json kernels_ = Json::array();
  Json skipped_ = Json::array();
  Json warnings_ = Json::array();
};

// Input is read before anything is measured, so that a fault in it shows at once.
void measure_file(Measurement& measurement, const Communicator& comm, const Options& options) {
  const std::string name = input_names(options)[0];
  if (drivers::is_matrix_file(options.input)) {
    const CsrMatrix matrix = read_matrix(comm, options.input);
    measurement.on_machine();
    return measurement.on_matrix(matrix, name);
  }
  std::optional<drivers::Case> task;
  drivers::CaseMesh mesh{options.input, {}, {}};
  if (detail::ending_of(options.input) == ".toml") {
    const std::string text = drivers::read_case_text(comm, options);
    if (!drivers::is_flow_case(text, options.input)) task = drivers::case_of(text, options);
    mesh =
        task ? drivers::CaseMesh(*task) : drivers::CaseMesh(drivers::flow_case_of(text, options));
  }
  Timers unused;
  const CoarseMesh coarse = mesh.mesh ? read_mesh(comm, *mesh.mesh)
                                      : generate_mesh(comm, mesh.recipe.value(), unused).gather();
  measurement.on_machine();
  const drivers::Case* const given = task ? &*task : nullptr;
  coarse.dimension == 2 ? measurement.on_mesh<2>(coarse, name, given)
                        : measurement.on_mesh<3>(coarse, name, given);
}

}  // namespace

void check_filter(const Options& options) {
  const Filter filter(options.bench.filter);
  const bool has_mesh = !drivers::is_matrix_file(options.input);
  for (const std::string& input : input_names(options)) {
    if (takes_any(filter, input, has_mesh)) return;
  }
  throw Error(fmt::format("--filter '{}' matches no kernel; choose among {}",
                          options.bench.filter.value_or(""),
                          fmt::join(kernel_names(has_mesh), ", ")));
}

Json measure_suite(const Communicator& comm, const Options& options) {
  Measurement measurement(comm, options);
  if (options.input.empty()) {
    measurement.on_machine();
    measurement.on_mesh<2>(unit_box(2), input_names(options)[0], nullptr);
    measurement.on_mesh<3>(unit_box(3), input_names(options)[1], nullptr);
  } else {
    measure_file(measurement, comm, options);
  }
  return measurement.report();
}

}  // namespace coppice::bench
