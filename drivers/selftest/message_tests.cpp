#include <coppice/drivers/selftest/self_tests.hpp>

#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/comm/halo_bundle.hpp>

namespace coppice::drivers {
namespace {

constexpr const char* message_test_label = "coppice::kernels::message_test";

// Near ranks share a node, and far ones do not.
KOKKOS_INLINE_FUNCTION int partner_of(int rank, int ranks, Index item, int direction) {
  const int distances[] = {1, 2, ranks / 2, ranks - 1};
  return (rank + direction * distances[item % 4] + 2 * ranks) % ranks;
}

// Each item goes to a partner, which replies with its own rank added.
bool are_items_answered(const Communicator& comm, Index count) {
  const int rank = comm.rank();
  const int ranks = comm.size();
  const auto post = detail::Post::to(comm, tabulate<int>(
                                               message_test_label, count, KOKKOS_LAMBDA(Index i) {
                                                 return partner_of(rank, ranks, i, 1);
                                               }));
  const auto arrived = post.send(tabulate<GlobalIndex>(
      message_test_label, count, KOKKOS_LAMBDA(Index i) { return GlobalIndex{i} * ranks; }));
  const auto replies = post.reply(tabulate<GlobalIndex>(
      message_test_label, length(arrived), KOKKOS_LAMBDA(Index i) { return arrived(i) + rank; }));
  return length(arrived) == count &&
         detail::find_first(
             message_test_label, count, KOKKOS_LAMBDA(Index i) {
               return replies(i) != GlobalIndex{i} * ranks + partner_of(rank, ranks, i, 1);
             }) == none;
}

constexpr Index halo_test_size = 5000;

// Ghost i mirrors entry i of a partner, and so each entry has one ghost.
Halo test_halo(const Communicator& comm) {
  const int rank = comm.rank();
  const int ranks = comm.size();
  return halo_of(comm, halo_test_size,
                 tabulate<GlobalIndex>(
                     message_test_label, halo_test_size, KOKKOS_LAMBDA(Index i) {
                       return GlobalIndex{partner_of(rank, ranks, i, 1)} * halo_test_size + i;
                     }));
}

// The values change between the exchanges, and a kernel runs during each. A message that leaves or
// is read too early then has the values of another round.
bool are_ghosts_current(const Communicator& comm) {
  const int rank = comm.rank();
  const int ranks = comm.size();
  const Halo halo = test_halo(comm);
  const auto values = filled(message_test_label, 2 * halo_test_size, -1.0);
  const auto wrong = filled(message_test_label, halo_test_size, 0);
  for (int round = 0; round < 50; ++round) {
    for_each(
        message_test_label, halo_test_size,
        KOKKOS_LAMBDA(Index i) { values(i) = (1.0 * round * halo_test_size + i) * ranks + rank; });
    halo.start(values);
    for_each(
        message_test_label, halo_test_size, KOKKOS_LAMBDA(Index i) { values(i) = -1; });
    halo.finish(values);
    for_each(
        message_test_label, halo_test_size, KOKKOS_LAMBDA(Index i) {
          wrong(i) += static_cast<int>(values(halo_test_size + i) !=
                                       (1.0 * round * halo_test_size + i) * ranks +
                                           partner_of(rank, ranks, i, 1));
        });
  }
  return !detail::has_positive(comm, message_test_label, wrong);
}

bool are_ghosts_added(const Communicator& comm) {
  const int rank = comm.rank();
  const int ranks = comm.size();
  const auto values = filled(message_test_label, 2 * halo_test_size, 1.0 + rank);
  detail::HaloBundle(comm, {test_halo(comm).reversed()}).add(values, values);
  return detail::find_first(
             message_test_label, halo_test_size, KOKKOS_LAMBDA(Index i) {
               return values(i) != 2.0 + rank + partner_of(rank, ranks, i, -1);
             }) == none;
}

// The large terms cancel only if no bit of the small ones is lost beside them.
bool are_sums_exact(const Communicator& comm) {
  constexpr Index count = 100'000;
  const Point<2> sums = detail::global_sums<2>(
      comm, message_test_label, 3 * count, KOKKOS_LAMBDA(Index i) {
        return Point<2>{{i % 3 == 0 ? 1 : i % 3 == 1 ? 0x1p55 : -0x1p55, 0.5}};
      });
  const GlobalIndex rank = comm.rank();
  const std::vector<int> all = comm.all_gather(std::vector{comm.rank()});
  const GlobalIndex before = comm.sum_before(rank);
  return sums[0] == 1.0 * count * comm.size() && sums[1] == 1.5 * count * comm.size() &&
         before == rank * (rank - 1) / 2 && all.back() == comm.size() - 1;
}

}  // namespace

void add_message_tests(const Communicator& comm, SelfTests& tests) {
  tests.insert(tests.end(), {{"messages/collectives", [=] { return are_sums_exact(comm); }},
                             {"messages/short", [=] { return are_items_answered(comm, 8); }},
                             {"messages/long", [=] { return are_items_answered(comm, 1 << 20); }},
                             {"messages/halo", [=] { return are_ghosts_current(comm); }},
                             {"messages/halo_sums", [=] { return are_ghosts_added(comm); }}});
}

}  // namespace coppice::drivers
