// An MPI communicator that counts its traffic, with the collective calls on small host values.
#pragma once

#include <coppice/kernels/core/error.hpp>

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

namespace coppice {

/// What one rank has sent to others, and the collective calls that it has joined.
struct Traffic {
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t collectives = 0;
  /// The rounds in which it has sent messages or waited for them, to or from any number of ranks.
  std::int64_t exchanges = 0;

  Traffic operator-(const Traffic& earlier) const {
    return {messages - earlier.messages, bytes - earlier.bytes, collectives - earlier.collectives,
            exchanges - earlier.exchanges};
  }
  Traffic operator+(const Traffic& more) const { return *this - (Traffic{} - more); }
};

/// Copies share one duplicate of the MPI communicator. All but the accessors are collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm comm = MPI_COMM_WORLD);

  [[nodiscard]] int rank() const { return state_->rank; }
  [[nodiscard]] int size() const { return state_->size; }
  [[nodiscard]] MPI_Comm handle() const { return state_->comm; }
  [[nodiscard]] Traffic& traffic() const { return state_->traffic; }

  template <class T>
  [[nodiscard]] T sum(T value) const {
    return reduced(value, MPI_SUM);
  }
  template <class T>
  [[nodiscard]] T min(T value) const {
    return reduced(value, MPI_MIN);
  }
  template <class T>
  [[nodiscard]] T max(T value) const {
    return reduced(value, MPI_MAX);
  }
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) != 0; }

  /// Combines the ranks' values entry by entry, in place.
  template <class T>
  void reduce(std::vector<T>& values, MPI_Op operation) const {
    all_reduce(values.data(), values.size(), type_of<T>(), operation);
  }

  /// The sum over the ranks before this one, of a value or entry by entry.
  [[nodiscard]] std::int64_t sum_before(std::int64_t value) const;
  [[nodiscard]] std::vector<std::int64_t> sums_before(
      const std::vector<std::int64_t>& values) const;

  /// Every rank's values in rank order. `counts` says how many each rank brings.
  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const std::vector<T>& values,
                                          const std::vector<int>& counts) const {
    std::size_t total = 0;
    for (const int count : counts) total += count;
    std::vector<T> result(total);
    all_gather_into(values.data(), result.data(), sizeof(T), counts);
    return result;
  }

  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const std::vector<T>& values) const {
    return all_gather(values, counts_of(values.size()));
  }

  /// Every rank's `count`. Throws Error if their sum is past 32 bits.
  [[nodiscard]] std::vector<int> counts_of(std::size_t count) const;

  void all_gather_into(const void* mine, void* all, std::size_t item_bytes,
                       const std::vector<int>& counts) const;

  void broadcast(std::string& text, int root) const;

  /// How many ranks share memory with this one, itself included.
  [[nodiscard]] int ranks_on_machine() const;

  /// Runs work that has no collective call in it. If that throws Error on any rank, the error of
  /// the lowest such rank is thrown on all.
  void together(const std::function<void()>& work) const;

  /// Counts a collective call that is about to be made. Is not itself collective.
  void count_collective() const;

  /// A message tag that differs from the last one given out.
  [[nodiscard]] int alternate_tag() const { return state_->tag = 3 - state_->tag; }

 private:
  struct State {
    MPI_Comm comm = MPI_COMM_NULL;
    int rank = 0;
    int size = 1;
    int tag = 1;
    Traffic traffic;
  };

  template <class T>
  static MPI_Datatype type_of() {
    if constexpr (std::is_same_v<T, double>) {
      return MPI_DOUBLE;
    } else if constexpr (std::is_same_v<T, int>) {
      return MPI_INT;
    } else {
      static_assert(std::is_integral_v<T> && sizeof(T) == 8);
      return std::is_signed_v<T> ? MPI_INT64_T : MPI_UINT64_T;
    }
  }

  template <class T>
  T reduced(T value, MPI_Op operation) const {
    all_reduce(&value, 1, type_of<T>(), operation);
    return value;
  }

  void broadcast_bytes(void* bytes, std::size_t count, int root) const;
  void all_reduce(void* values, std::size_t count, MPI_Datatype type, MPI_Op operation) const;

  std::shared_ptr<State> state_;
};

namespace detail {
/// MPI counts are 32-bit, so longer transfers go in pieces of this many bytes. Tests lower it.
inline std::size_t transfer_limit = std::size_t{1} << 30U;

/// Seconds by which this process holds back each exchange, and each hop of a collective call, so as
/// to stand in for a slower network.
inline double message_delay = 0;

/// Spins for that many delays.
void wait_for_delays(double count);
}  // namespace detail

}  // namespace coppice
