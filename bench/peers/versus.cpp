// Coppice and a peer in turn on the same data, on one rank. Prints one JSON line for compare.py.
// Usage: coppice_versus solve|partition|cuts DIMENSION SIZE CASE.toml
//        coppice_versus cuts DIMENSION 0 MESH
//        coppice_versus large DIMENSION REFINEMENTS CASE.toml
#include <coppice/drivers/cases/case_file.hpp>
#include <coppice/mesh/io/files.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/partition/core/partition.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>
#include <coppice/solvers/linear/krylov.hpp>
#include <coppice/solvers/linear/multigrid.hpp>

#include "peers.hpp"
#include "program.hpp"

namespace coppice::bench {
namespace {

using Json = nlohmann::json;

// A case's solution, and its problem, with the options changed.
template <int D, class Change>
std::pair<Solution<D>, Problem> solved(const Communicator& comm, const std::filesystem::path& path,
                                       Timers& timers, const Change& change) {
  drivers::Case task = drivers::parse_case(detail::read_file(comm, path, "case file"), path);
  task.adapt.verification = Verification::never;
  change(task.adapt);
  const auto forest =
      timers.time(Phase::read, [&] { return Forest<D>(comm, read_mesh(comm, *task.mesh)); });
  return {solve_adaptively(forest, task.problem, task.adapt, timers), task.problem};
}

// The peer gets the system at its smallest: the free unknowns only, and no stored zeros.
HostSystem free_part(const detail::LinearSystem& system, const std::vector<double>& u,
                     const std::vector<Index>& free) {
  const auto offsets = to_host(system.matrix.rows.begins);
  const auto columns = to_host(system.matrix.rows.columns);
  const auto values = to_host(system.matrix.rows.values);
  const auto load = to_host(system.load);
  const auto number = to_host(
      invert("coppice::bench::free", to_device("coppice::bench::free", free), length(system.load)));
  HostSystem result;
  for (const Index row : free) {
    double& b = result.load.emplace_back(load[row]);
    for (Index e = offsets[row]; e < offsets[row + 1]; ++e) {
      b -= values[e] * u[columns[e]];
      if (number[columns[e]] == none || values[e] == 0) continue;
      result.pattern.columns.push_back(number[columns[e]]);
      result.values.push_back(values[e]);
    }
    result.pattern.offsets.push_back(static_cast<int>(result.values.size()));
  }
  return result;
}

template <int D>
Json solve(const LeafMesh<D>& mesh, const Problem& problem) {
  const detail::BoundProblem bound(problem, *mesh.forest.coarse());
  const auto u = filled("coppice::bench::u", mesh.cells.vertex_count(), 0.0);
  const auto system = assemble(mesh, bound, sample_coefficients(mesh, bound), u);
  const auto fixed = to_host(system.fixed);
  std::vector<Index> free;
  for (Index v = 0; v < length(system.fixed); ++v) {
    if (fixed[v] == 0) free.push_back(v);
  }
  const HostSystem reduced = free_part(system, to_host(u), free);

  Json json = {{"unknowns", free.size()}};
  json["seconds"] = seconds_for([&] {
    detail::Multigrid multigrid(system, detail::make_vertex_hierarchy(mesh),
                                detail::MultigridSettings::for_system(D, system));
    const auto cycle = [&](const auto& r, const auto& z) { multigrid.apply(r, z); };
    json["iterations"] =
        detail::conjugate_gradients({system, 200}, {cycle}, u, {1e-8, 0}).iterations;
  });
  const auto ours = to_host(u);
  for (const AmgSettings settings : {AmgSettings{0.25, 1}, {0.25, 0}, {0.5, 1}, {0.25, 2}}) {
    const Solved theirs = solve_with_hypre(reduced, settings);
    double difference = 0;
    double largest = 0;
    for (std::size_t i = 0; i < free.size(); ++i) {
      difference = std::max(difference, std::abs(theirs.u[i] - ours[free[i]]));
      largest = std::max(largest, std::abs(theirs.u[i]));
    }
    json["peers"].push_back({{"seconds", theirs.seconds},
                             {"iterations", theirs.iterations},
                             {"difference", difference / std::min(1.0, largest)},
                             {"threshold", settings.strong_threshold},
                             {"aggressive", settings.aggressive_levels}});
  }
  return json;
}

Json judge(const Partitioned& result, const Graph& dual, int parts) {
  std::vector<int> sizes(parts);
  GlobalIndex sides = 0;
  for (std::size_t cell = 0; cell < result.parts.size(); ++cell) {
    ++sizes.at(result.parts[cell]);
    for (int e = dual.offsets[cell]; e < dual.offsets[cell + 1]; ++e) {
      sides += result.parts[dual.columns[e]] != result.parts[cell] ? 1 : 0;
    }
  }
  return {{"seconds", result.seconds},
          {"cut", sides / 2},
          {"largest", *std::max_element(sizes.begin(), sizes.end())}};
}

template <int D>
BisectionTrees trees_of(const detail::Trees<D>& trees) {
  const Index roots = length(trees.roots);
  const auto branches = to_host(trees.branches);
  BisectionTrees result;
  std::vector<int> number(roots + 2 * branches.size());
  for (const Index node : to_host(trees.leaf_to_node)) number[node] = result.leaves++;
  int next = result.leaves;
  for (const detail::Branch& branch : branches) number[branch.node] = next++;
  result.roots.assign(number.begin(), number.begin() + roots);
  for (std::size_t child = roots; child < number.size(); child += 2) {
    result.children.push_back({number[child], number[child + 1]});
  }
  return result;
}

template <int D>
Graph dual_of(const LeafMesh<D>& mesh) {
  Graph dual;
  for (const Simplex<D>& across : to_host(mesh.cells.neighbours)) {
    std::remove_copy(across.values, across.values + D + 1, std::back_inserter(dual.columns), none);
    dual.offsets.push_back(static_cast<int>(dual.columns.size()));
  }
  return dual;
}

template <int D>
Json timed_partition(const LeafMesh<D>& mesh, const Graph& dual, int parts,
                     const PartitionOptions& options) {
  const auto weights = filled("coppice::bench::weights", mesh.cells.owned_cells, 1.0);
  Array<int> found;
  const double seconds = seconds_for([&] {
    found = coppice::partition(mesh, weights, parts, options).parts;
    detail::fence();
  });
  return judge({seconds, to_host(found)}, dual, parts);
}

template <int D>
Json cuts(const LeafMesh<D>& mesh) {
  const Graph dual = dual_of(mesh);
  Json json = {{"cells", mesh.cells.owned_cells}};
  json["first_seconds"] = timed_partition(mesh, dual, 2, {})["seconds"];  // It orders the roots.
  PartitionOptions by_position;
  by_position.root_order = RootOrdering::hilbert;
  for (const int parts : {8, 13, 37, 64, 101, 256}) {
    json["trials"].push_back(
        {{"parts", parts},
         {"hilbert", timed_partition(mesh, dual, parts, by_position)},
         {"reftree", timed_partition(mesh, dual, parts, {})},
         {"smoothed", timed_partition(mesh, dual, parts, {Partitioner::reftree, 1})},
         {"metis", judge(partition_with_metis(dual, parts), dual, parts)}});
  }
  return json;
}

template <int D>
Json partition(const LeafMesh<D>& mesh) {
  constexpr int parts = 64;
  const Graph dual = dual_of(mesh);
  const Cells<D> cells = mesh.cells;
  const auto centroids = to_host(tabulate<double>(
      "coppice::bench::centroids", cells.owned_cells * D,
      KOKKOS_LAMBDA(Index i) { return centroid<D>(cells.corners(i / D))[i % D]; }));

  const auto ours = [&](const PartitionOptions& options) {
    return timed_partition(mesh, dual, parts, options);
  };
  ours({});  // The peers too are timed on a second call.
  Json json = ours({});
  json["smoothed"] = ours({Partitioner::reftree, 1});
  for (const char* method : {"orb", "irb", "urb", "octree"}) {
    json["geometric"][method] = ours({partitioner_named(method)});
  }
  json["cells"] = cells.owned_cells;
  for (const char* method : {"RCB", "RIB", "HSFC", "BLOCK"}) {
    json["zoltan"][method] = judge(partition_with_zoltan(centroids, D, method, parts), dual, parts);
  }
  if (mesh.forest.coarse()->cell_count() < 10'000) {  // Its time grows as the square of the roots.
    json["zoltan"]["REFTREE"] =
        judge(partition_with_zoltan(trees_of(mesh.forest.trees()), parts), dual, parts);
  }
  json["metis"] = judge(partition_with_metis(dual, parts), dual, parts);
  return json;
}

// Coppice's time is that of the solves in one adaptive run, each from zero. The peer then solves
// each of the same systems.
template <int D>
Json large(const Communicator& comm, const std::filesystem::path& path, int refinements) {
  Json json;
  for (int steps = refinements; steps >= 0; --steps) {
    Timers timers;
    const auto [solution, problem] = solved<D>(comm, path, timers, [&](AdaptOptions& options) {
      options.max_dofs = {};
      options.steps = steps;
      options.rtol = 1e-8;
    });
    if (steps == refinements) {
      json = {{"seconds", timers.seconds(Phase::solve)},
              {"read", timers.seconds(Phase::read)},
              {"cells", solution.steps[0].cells}};
      for (const Step& step : solution.steps) json["iterations"].push_back(step.iterations);
      const auto parts = partition(make_leaf_mesh(Forest<D>(comm, *solution.mesh.forest.coarse())));
      json["cuts"] = {parts["cut"], parts["zoltan"]["HSFC"]["cut"], parts["metis"]["cut"]};
    }
    json["meshes"][steps] = solve(solution.mesh, problem);
  }
  return json;
}

template <int D>
Json compare(std::string_view work, GlobalIndex size, const std::filesystem::path& path) {
  const Communicator comm(MPI_COMM_SELF);
  if (work == "large") return large<D>(comm, path, static_cast<int>(size));
  if (path.extension() != ".toml")
    return cuts(make_leaf_mesh(Forest<D>(comm, read_mesh(comm, path))));
  Timers timers;
  const auto [solution, problem] =
      solved<D>(comm, path, timers, [&](AdaptOptions& options) { options.max_dofs = size; });
  if (work == "cuts") return cuts(solution.mesh);
  return work == "solve" ? solve(solution.mesh, problem) : partition(solution.mesh);
}

}  // namespace
}  // namespace coppice::bench

int main(int argc, char** argv) {
  using namespace coppice::bench;
  if (argc != 5) return 2;
  return run_program("1", [&] {
    return (argv[2][0] == '2' ? compare<2> : compare<3>)(argv[1], std::stoll(argv[3]), argv[4]);
  });
}
