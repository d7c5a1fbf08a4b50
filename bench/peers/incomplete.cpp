// ILU(0) on one rank, by itself or in turn with that of Kokkos Kernels. Prints one JSON line.
// Usage: coppice_incomplete alone|versus DIMENSION CELLS THREADS
#include <coppice/kernels/core/binned_sum.hpp>
#include <coppice/kernels/core/memory_pool.hpp>
#include <coppice/kernels/core/reduce.hpp>
#include <coppice/kernels/sparse/incomplete_factors.hpp>
#include <coppice/kernels/sparse/kernel_choice.hpp>
#include <coppice/solvers/linear/krylov.hpp>

#include <coppice/drivers/bench/workload.hpp>
#include "peers.hpp"
#include "program.hpp"

namespace coppice::bench {
namespace {

using Json = nlohmann::json;
using detail::IncompleteFactors;
using detail::LinearSystem;
using detail::Preconditioner;

// The most that the arrays made by `work` fill at one time.
double peak_bytes_of(const std::function<void()>& work) {
  namespace tools = Kokkos::Tools::Experimental;
  using Space = Kokkos::Tools::SpaceHandle;
  static std::int64_t now = 0;
  static std::int64_t peak = 0;
  now = peak = 0;
  tools::set_allocate_data_callback([](Space, const char*, const void*, std::uint64_t bytes) {
    peak = std::max(peak, now += static_cast<std::int64_t>(bytes));
  });
  tools::set_deallocate_data_callback([](Space, const char*, const void*, std::uint64_t bytes) {
    now -= static_cast<std::int64_t>(bytes);
  });
  const bool was_pooled = uses_memory_pool();
  use_memory_pool(false);
  work();
  use_memory_pool(was_pooled);
  tools::set_allocate_data_callback(nullptr);
  tools::set_deallocate_data_callback(nullptr);
  return static_cast<double>(peak);
}

double least_seconds(int repeats, const std::function<void()>& work) {
  double least = std::numeric_limits<double>::infinity();
  for (int k = 0; k < repeats; ++k) {
    least = std::min(least, seconds_for([&] {
                       work();
                       detail::fence();
                     }));
  }
  return least;
}

Json alone(const LinearSystem& system, const Array<double>& b) {
  const detail::SparseRows& rows = system.matrix.rows;
  const auto factorise = [&] { return IncompleteFactors(system.matrix, system.fixed, 0); };
  Json json = {{"rows", rows.size()},
               {"matrix_bytes", 4.0 * rows.size() + 12.0 * length(rows.values)},
               {"peak_bytes", peak_bytes_of(factorise)},
               {"factorise", least_seconds(3, factorise)}};
  const IncompleteFactors factors = factorise();
  const auto x = allocate<double>("coppice::bench::x", b.extent(0));
  json["solves"] = least_seconds(10, [&] { factors.apply(b, x); });
  json["stages"] = factors.stages();
  return json;
}

// From zero to 1e-8, the factorisation included. Both sides get the same conjugate gradients.
Json solve(const LinearSystem& system, const Array<double>& start, Kernels kernels) {
  const auto u = extended("coppice::bench::u", start, start.extent(0));
  Preconditioner preconditioner;
  const double factorise = seconds_for(
      [&] { preconditioner = {incomplete_inverse(system.matrix, system.fixed, 0, kernels)}; });
  int iterations = 0;
  const double iterate = least_seconds(1, [&] {
    iterations = conjugate_gradients({system, 100'000}, preconditioner, u, {1e-8, 0}).iterations;
  });
  return {{"seconds", factorise + iterate},
          {"factorise", factorise},
          {"iterations", iterations},
          {"norm",
           detail::sum(
               "coppice::bench::norm", length(u), KOKKOS_LAMBDA(Index i) { return u(i) * u(i); })}};
}

// The peer runs twice, as its first run is also the first to touch its scratch memory.
Json versus(const LinearSystem& system, const Array<double>& start) {
  Json json = solve(system, start, Kernels::coppice);
  json["rows"] = system.matrix.rows.size();
  json["peers"] = Json::array();
  try {
    for (int k = 0; k < 2; ++k)
      json["peers"].push_back(solve(system, start, Kernels::kokkos_kernels));
  } catch (const Error& error) {
    json["refusal"] = error.what();
  }
  return json;
}

template <int D>
Json run(std::string_view work, GlobalIndex cells) {
  const Workload<D> w(Communicator(MPI_COMM_SELF), cells);
  return work == "alone" ? alone(w.system, w.vector()) : versus(w.system, w.u);
}

}  // namespace
}  // namespace coppice::bench

int main(int argc, char** argv) {
  using namespace coppice::bench;
  if (argc != 5) return 2;
  return run_program(
      argv[4], [&] { return (argv[2][0] == '2' ? run<2> : run<3>)(argv[1], std::stoll(argv[3])); });
}
