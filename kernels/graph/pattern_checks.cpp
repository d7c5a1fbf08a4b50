#include <coppice/kernels/graph/pattern_checks.hpp>

#include <coppice/kernels/core/hash_table.hpp>
#include <coppice/kernels/core/reduce.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

constexpr const char* check_rows_label = "coppice::kernels::check_rows";

Index first_outside(const Array<Index>& values, Index begin, Index end) {
  return find_first(
      check_rows_label, length(values),
      KOKKOS_LAMBDA(Index i) { return values(i) < begin || values(i) >= end; });
}

}  // namespace

void check_offsets(const Communicator& comm, const Array<Index>& offsets, Index entries) {
  const Index rows = length(offsets) - 1;
  const Index bad = find_first(
      check_rows_label, rows + 1, KOKKOS_LAMBDA(Index i) {
        return (i == 0 ? offsets(i) != 0 : offsets(i) < offsets(i - 1)) ||
               (i == rows && offsets(i) != entries);
      });
  comm.together([&] {
    if (rows >= 0 && bad == none) return;
    throw Error(fmt::format(
        "on rank {}, {}; give one more than there are rows, ascending from 0 to the {} entries",
        comm.rank(),
        rows < 0 ? "there are no offsets" : fmt::format("offset {} is {}", bad, read(offsets, bad)),
        entries));
  });
}

void check_rows(const Array<Index>& offsets, const Array<Index>& columns, const Halo& halo) {
  const Communicator& comm = halo.routes().comm;
  check_offsets(comm, offsets, length(columns));
  const Index rows = length(offsets) - 1;
  const Index count = rows + length(halo.targets());
  comm.together([&] {
    if (first_outside(halo.sources(), 0, rows) != none ||
        first_outside(halo.targets(), rows, count) != none) {
      throw Error(
          fmt::format("on rank {}, the halo is not for arrays of {} owned entries and then "
                      "their ghosts; make it by halo_of",
                      comm.rank(), rows));
    }
    const Index bad = first_outside(columns, 0, count);
    if (bad == none) return;
    throw Error(
        fmt::format("on rank {}, entry {} has the column {}; give local indices from 0 to {}",
                    comm.rank(), bad, read(columns, bad), count - 1));
  });
}

Array<std::uint64_t> hashed_numbers(const Halo& halo, Index owned, std::uint64_t seed) {
  const auto numbers = global_numbers(halo, owned, owned + length(halo.targets()));
  const std::uint64_t mask = mix(seed);
  return tabulate<std::uint64_t>(
      "coppice::kernels::hash_numbers", length(numbers),
      KOKKOS_LAMBDA(Index i) { return mix(numbers(i) ^ mask); });
}

bool has_symmetric_pattern(const Pattern& rows, const Halo& halo) {
  const Array<std::uint64_t> names = hashed_numbers(halo, rows.size());
  const auto difference = integer_sum<std::uint64_t>(
      check_rows_label, rows.size(), KOKKOS_LAMBDA(Index row) {
        std::uint64_t sum = 0;
        for (Index e = rows.begin(row); e < rows.end(row); ++e) {
          const std::uint64_t other = names(rows.columns(e));
          sum += mix(3 * names(row) + other) - mix(3 * other + names(row));
        }
        return sum;
      });
  // MPI may saturate a sum that overflows.
  const Communicator& comm = halo.routes().comm;
  return comm.sum(difference & 0xffff'ffffU) + (comm.sum(difference >> 32U) << 32U) == 0;
}

}  // namespace coppice::detail
