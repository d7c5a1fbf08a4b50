#include <coppice/kernels/core/free_memory.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/detail/kokkos_kernels/handle.hpp>
#include <coppice/kernels/sparse/kokkos_kernels.hpp>
#include <coppice/kernels/sparse/triplets.hpp>

#include <fmt/format.h>
#include <KokkosGraph_RCM.hpp>
#include <KokkosSparse_spiluk.hpp>
#include <KokkosSparse_sptrsv.hpp>

namespace coppice::detail::kokkos_kernels {
namespace {

using KokkosSparse::Experimental::SPILUKAlgorithm;
using KokkosSparse::Experimental::SPTRSVAlgorithm;

constexpr const char* spiluk_label = "coppice::kernels::kokkos_ilu";

// Teams of threads are slower on a host. Version 4 factors in no other way.
constexpr auto solve_algorithm =
    kernels_share_host_memory ? SPTRSVAlgorithm::SEQLVLSCHD_RP : SPTRSVAlgorithm::SEQLVLSCHD_TP1;
#if KOKKOS_VERSION >= 40000
constexpr auto factor_algorithm = SPILUKAlgorithm::SEQLVLSCHD_TP1;
#else
constexpr auto factor_algorithm =
    kernels_share_host_memory ? SPILUKAlgorithm::SEQLVLSCHD_RP : SPILUKAlgorithm::SEQLVLSCHD_TP1;
#endif

// Each row's columns ascend.
SparseRows renumbered(const SparseRows& rows, const Array<Index>& numbers) {
  const CompressedRows sorted =
      compress(rows.size(), gather(spiluk_label, numbers, rows_of_entries(rows)),
               converted<GlobalIndex>(spiluk_label, gather(spiluk_label, numbers, rows.columns)),
               rows.values);
  return SparseRows::packed(sorted.offsets, converted<Index>(spiluk_label, sorted.columns),
                            sorted.values);
}

// Its search for a start needs a graph without loops.
Array<Index> cuthill_mckee_numbers(const SparseRows& rows) {
  const auto graph = build_rows<Index>(
      spiluk_label, rows.size(), KOKKOS_LAMBDA(Index row, Emitter<Index> & emit) {
        for (Index e = rows.begin(row) + 1; e < rows.end(row); ++e) emit(rows.columns(e));
      });
  return KokkosGraph::Experimental::graph_rcm<Device>(graph.offsets, graph.entries);
}

// The most rows that wait for none but earlier levels. Fill would only thin the levels out.
Index widest_level(const SparseRows& rows) {
  const auto queue = allocate<Index>(spiluk_label, rows.size());
  const auto queued = filled<Index>(spiluk_label, 1, 0);
  const auto awaited = tabulate<Index>(
      spiluk_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        Index count = 0;
        while (rows.columns(rows.begin(row) + count) < row) ++count;
        if (count == 0) queue(Kokkos::atomic_fetch_add(&queued(0), 1)) = row;
        return count;
      });
  Index widest = 0;
  for (Index begin = 0, end = read(queued, 0); begin < end;
       begin = std::exchange(end, read(queued, 0))) {
    widest = max(widest, end - begin);
    for_each(
        spiluk_label, end - begin, KOKKOS_LAMBDA(Index i) {
          const Index row = queue(begin + i);
          for (Index e = rows.end(row) - 1; rows.columns(e) > row; --e) {
            if (Kokkos::atomic_fetch_add(&awaited(rows.columns(e)), -1) != 1) continue;
            queue(Kokkos::atomic_fetch_add(&queued(0), 1)) = rows.columns(e);
          }
        });
  }
  return widest;
}

// It keeps an index for every column, for each row of a level.
void check_scratch(const SparseRows& rows, double room) {
  const double bytes = static_cast<double>(sizeof(Index)) * widest_level(rows) * rows.size();
  if (bytes <= room) return;
  throw Error(fmt::format("Kokkos Kernels' ILU would need {:.3g} GB of scratch memory for the {} "
                          "rows of a rank, where {:.3g} GB can be spared; choose the kernels "
                          "'coppice', or use more ranks",
                          bytes / 1e9, rows.size(), room / 1e9),
              Error::Kind::limit);
}

struct TriangularFactor {
  Array<Index> offsets;
  Array<Index> columns;
  Array<double> values;
  Handle handle;

  void make_room(Index rows, Index entries) {
    offsets = filled(spiluk_label, rows + 1, 0);
    columns = allocate<Index>(spiluk_label, entries);
  }

  void trim(Index entries) {
    columns = extended(spiluk_label, slice(columns, 0, entries), entries);
    values = allocate<double>(spiluk_label, entries);
  }

  void plan_solves(bool is_lower) {
    handle.create_sptrsv_handle(solve_algorithm, length(offsets) - 1, is_lower);
    sparse::sptrsv_symbolic(&handle, offsets, columns);
  }

  void solve(const Array<double>& b, const Array<double>& x) {
    if (KOKKOS_VERSION >= 40000) clear(x);  // Its sums start from what x holds.
    device_use().launches += handle.get_sptrsv_handle()->get_num_levels();
    sparse::sptrsv_solve(&handle, offsets, columns, values, b, x);
  }
};

struct LevelSetFactors {
  Array<Index> numbers;
  TriangularFactor lower;
  TriangularFactor upper;
  Array<double> outer;
  Array<double> between;
};

// It must be told the room for its fill in advance, and throws if that is too little.
void factor(SparseRows rows, int fill, TriangularFactor& lower, TriangularFactor& upper) {
  Handle handle;
  for (GlobalIndex room = GlobalIndex{length(rows.columns)} * (1 + 2 * fill);; room *= 2) {
    const auto entries = static_cast<Index>(min<GlobalIndex>(room, INT32_MAX));
    lower.make_room(rows.size(), entries);
    upper.make_room(rows.size(), entries);
    handle.create_spiluk_handle(factor_algorithm, rows.size(), entries, entries);
    try {
      sparse::spiluk_symbolic(&handle, fill, rows.begins, rows.columns, lower.offsets,
                              lower.columns, upper.offsets, upper.columns);
      break;
    } catch (const std::runtime_error& error) {
      const bool lacks_room =
          std::string_view(error.what()).find("must be larger") != std::string::npos;
      if (!lacks_room || entries == INT32_MAX) throw;
    }
  }
  lower.trim(handle.get_spiluk_handle()->get_nnzL());
  upper.trim(handle.get_spiluk_handle()->get_nnzU());
  sparse::spiluk_numeric(&handle, fill, rows.begins, rows.columns, rows.values, lower.offsets,
                         lower.columns, lower.values, upper.offsets, upper.columns, upper.values);
  lower.plan_solves(true);
  upper.plan_solves(false);
}

void solve_both(LevelSetFactors& factors, const Array<std::uint8_t>& fixed, const Array<double>& b,
                const Array<double>& x) {
  const Array<Index> numbers = factors.numbers;
  const Array<double> outer = factors.outer;
  if (length(numbers) == 0) return;
  for_each(
      spiluk_label, length(numbers),
      KOKKOS_LAMBDA(Index i) { outer(numbers(i)) = fixed(i) != 0 ? 0 : b(i); });
  factors.lower.solve(outer, factors.between);
  factors.upper.solve(factors.between, outer);
  for_each(
      spiluk_label, length(numbers), KOKKOS_LAMBDA(Index i) { x(i) = outer(numbers(i)); });
}

}  // namespace

VectorMap incomplete_inverse(const SparseMatrix& matrix, const Array<std::uint8_t>& fixed,
                             int fill) {
  const Communicator& comm = matrix.halo.routes().comm;
  const double host_room = free_rank_memory(comm.ranks_on_machine());
  const auto factors = std::make_shared<LevelSetFactors>();
  comm.together([&] {
    if (matrix.rows.size() == 0) return;
    factors->numbers = cuthill_mckee_numbers(matrix.rows);
    const SparseRows rows = renumbered(matrix.rows, factors->numbers);
    check_scratch(rows, 0.5 * (kernels_share_host_memory ? host_room : device_memory()));
    factor(rows, fill, factors->lower, factors->upper);
    factors->outer = allocate<double>(spiluk_label, rows.size());
    factors->between = allocate<double>(spiluk_label, rows.size());
  });
  return [=](const Array<double>& b, const Array<double>& x) { solve_both(*factors, fixed, b, x); };
}

}  // namespace coppice::detail::kokkos_kernels
