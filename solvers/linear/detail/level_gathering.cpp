#include <coppice/solvers/linear/detail/global_level.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/comm/ranges.hpp>

namespace coppice::detail {
namespace {

constexpr const char* gathering_label = "coppice::solvers::gather_level";

// `numbers` has the global number of each column.
SparseMatrix sent_matrix(const Routes& routes, const SparseRows& rows,
                         const Array<GlobalIndex>& numbers) {
  const Ragged<Index> entries = build_rows<Index>(
      gathering_label, rows.size(), KOKKOS_LAMBDA(Index row, Emitter<Index> & emit) {
        for (Index e = rows.begin(row); e < rows.end(row); ++e) emit(e);
      });
  const auto [offsets, for_entries] = routes.for_entries(entries.offsets);
  const LocalIndices columns = local_indices(
      routes.comm, routes.received(),
      for_entries.send(gather(gathering_label, numbers,
                              gather(gathering_label, rows.columns, entries.entries))));
  const Array<double> values = for_entries.send(
      gather(gathering_label, rows.values, widened(entries.entries, rows.width)), rows.width);
  return {SparseRows::packed(offsets, columns.indices, values, rows.width), columns.halo};
}

VertexTables sent_tables(const Routes& routes, const Level& level) {
  const int block = level.matrix.rows.block();
  const Array<std::uint64_t> keys = routes.send(level.tables.sort_keys(level.vertices));
  return {[keys](const Array<Index>& chosen) { return gather(gathering_label, keys, chosen); },
          block == 1 ? Array<double>{}
                     : routes.send(gather(gathering_label, level.tables.positions,
                                          widened(level.vertices, block)),
                                   block)};
}

}  // namespace

// The rows keep their order, and so their global numbers.
GlobalLevel gathered_level(const GlobalLevel& spread, int stride) {
  const Communicator& comm = spread.comm();
  const Level& level = spread.level;
  const Index had = spread.rows();
  std::vector<Segment> sends;
  if (had > 0) sends.push_back({comm.rank() / stride * stride, 0, had});
  const Routes routes = Routes::discover(comm, sends);
  const Index rows = routes.received();

  const Array<Tuple<Index, 2>> old_parents = spread.parents;
  const Array<GlobalIndex> parent_numbers =
      global_numbers(spread.parent_halo, had, had + length(spread.parent_halo.targets()));
  const LocalIndices parents =
      local_indices(comm, rows,
                    routes.send(tabulate<GlobalIndex>(
                                    gathering_label, 2 * had,
                                    KOKKOS_LAMBDA(Index i)->GlobalIndex {
                                      const Index parent = old_parents(i / 2)[i % 2];
                                      return parent == none ? none : parent_numbers(parent);
                                    }),
                                2));
  const Array<Index> indices = parents.indices;
  const Array<GlobalIndex> numbers =
      global_numbers(level.matrix.halo, had, level.matrix.column_count());
  return {{sent_matrix(routes, level.matrix.rows, numbers),
           routes.send(level.frozen, level.matrix.rows.block()), false,
           count_up_to(gathering_label, rows), sent_tables(routes, level), level.restriction,
           level.prolongation, std::nullopt, halo_of(comm, rows, numbers)},
          tabulate<Tuple<Index, 2>>(
              gathering_label, rows,
              KOKKOS_LAMBDA(Index row) {
                return Tuple<Index, 2>{{indices(2 * row), indices(2 * row + 1)}};
              }),
          parents.halo};
}

}  // namespace coppice::detail
