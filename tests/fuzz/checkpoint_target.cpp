#include <coppice/mesh/io/detail/checkpoint/layout.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/flow/flow.hpp>

#include "fuzz/targets.hpp"

namespace coppice::test {
namespace {

using detail::StoredTable;
using detail::Tables;

enum Kind { solve, sequence, transient, steady, remeshed };

CoarseMesh two_cells(int dimension) {
  MeshInput input;
  input.dimension = dimension;
  input.points = {
      {0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0.9, 1.1, dimension == 2 ? 0.0 : 1.0}, {0, 0, 1}};
  input.cells =
      dimension == 2 ? std::vector{0, 1, 2, 1, 2, 3} : std::vector{0, 1, 2, 4, 1, 2, 4, 3};
  return CoarseMesh(input);
}

template <int D>
void run(Kind kind, const Forest<D>& forest, const Checkpointing<D>& checkpointing) {
  Timers timers;
  if (kind == solve || kind == sequence) {
    Problem problem;
    problem.equation.source = Formula("exp(-20 * r^2) + t");
    problem.boundaries = {{"all", Boundary::Kind::dirichlet, Formula("sqrt(r)")}};
    AdaptOptions options;
    options.steps = 2;
    options.fraction = 0.3;
    kind == solve ? solve_adaptively(forest, problem, options, timers, {}, checkpointing)
                  : solve_sequence(forest, problem, {0, 1}, options, timers, {}, {}, checkpointing);
    return;
  }
  FlowProblem problem;
  problem.initial = {Formula("if(r < 0.3, 2, 1)"), {}, 1};
  problem.boundaries = {{"all", FlowBoundary::Kind::wall}};
  FlowOptions options;
  if (kind == remeshed) {
    options.enrichment = Enrichment::edges;
    options.stepping = Stepping::local;
  }
  if (kind != steady) options.end = checkpointing.start ? 1 : 0.01;
  options.frames = 1;
  options.residual = 1;
  options.max_level = D;
  options.max_cells = 24;
  options.degree = kind == steady ? 0 : 1;
  solve_flow<D>(forest, problem, options, timers, {}, checkpointing);
}

// Each edit is a table, what to do, a place, and a value.
void edit(Tables& tables, const std::uint8_t* bytes) {
  auto chosen = std::next(tables.begin(), bytes[0] % static_cast<int>(tables.size()));
  constexpr std::array keys = {"forest/roots", "forest/depths", "forest/paths", "forest/templates"};
  if (bytes[0] >= 128 && tables.count(keys[bytes[0] % 4]) > 0)
    chosen = tables.find(keys[bytes[0] % 4]);
  StoredTable& table = chosen->second;
  const std::size_t row = table.shape.row_bytes();
  const std::size_t size = table.bytes.size();
  const std::size_t at = size == 0 ? 0 : (bytes[2] * 256U + bytes[3]) % size;
  constexpr std::array specials = {0.0,    -1.0,  0.5,    3.0,      1e9,
                                   0x1p53, 1e300, 1e-300, HUGE_VAL, double{NAN}};
  if (bytes[1] == 255 && tables.size() > 1) return static_cast<void>(tables.erase(chosen));
  if (bytes[1] == 254) table.shape.columns = 1 + bytes[4] % 4;
  if (bytes[1] >= 240) {
    table.bytes.resize(bytes[4] % (size / row + 3) * table.shape.row_bytes());
  } else if (bytes[1] >= 128 && size >= 8) {
    memcpy(&table.bytes[std::min(at / 8 * 8, size - 8)], &specials[bytes[4] % specials.size()], 8);
  } else if (size > 0) {
    table.bytes[at] = static_cast<char>(table.bytes[at] ^ bytes[4]);
  }
  table.mine.count = static_cast<GlobalIndex>(table.bytes.size() / table.shape.row_bytes());
}

template <int D>
void restart(Kind kind, Refinement rule, std::string_view edits) {
  const Communicator comm(MPI_COMM_SELF);
  const Forest<D> forest(comm, two_cells(D), rule);
  static std::map<std::pair<Kind, Refinement>, Tables> saved;
  Tables& original = saved[{kind, rule}];
  if (original.empty()) {
    run<D>(kind, forest,
           {{}, [&](const Checkpoint<D>& now) { original = detail::tables_of(now); }});
  }
  Tables tables = original;
  for (; edits.size() >= 5; edits.remove_prefix(5)) {
    edit(tables, reinterpret_cast<const std::uint8_t*>(edits.data()));
  }
  complete_shapes(comm, tables);
  detail::Archive archive{
      "fuzz", {}, [&](const std::string& name, detail::Stretch rows, char* bytes) {
        const StoredTable& table = tables.at(name);
        const std::size_t row = table.shape.row_bytes();
        std::copy_n(table.bytes.begin() + rows.first * row, rows.count * row, bytes);
      }};
  for (const auto& [name, table] : tables) archive.shapes[name] = table.shape;
  run<D>(kind, forest, {detail::checkpoint_from(archive, forest), {}, [] { return true; }});
}

}  // namespace

void fuzz_checkpoint(std::string_view bytes) {
  if (bytes.empty()) return;
  const int choice = static_cast<std::uint8_t>(bytes[0]);
  const Kind kind = choice >= 192 ? remeshed : static_cast<Kind>(choice / 2 % 4);
  (choice % 2 == 0 ? restart<2> : restart<3>)(kind, static_cast<Refinement>(choice / 8 % 3),
                                              bytes.substr(1));
}

}  // namespace coppice::test
