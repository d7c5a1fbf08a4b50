#include <coppice/kernels/comm/communicator.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace coppice {

Communicator::Communicator(MPI_Comm comm)
    : state_(new State, [](State* state) {
        int finalized = 0;
        MPI_Finalized(&finalized);
        if (finalized == 0) MPI_Comm_free(&state->comm);
        delete state;
      }) {
  MPI_Comm_dup(comm, &state_->comm);
  // No call's result is looked at, so the caller's handler must not be inherited.
  MPI_Comm_set_errhandler(state_->comm, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(state_->comm, &state_->rank);
  MPI_Comm_size(state_->comm, &state_->size);
}

void detail::wait_for_delays(double count) {
  if (message_delay == 0) return;
  for (const double end = MPI_Wtime() + count * message_delay; MPI_Wtime() < end;) {
  }
}

void Communicator::count_collective() const {
  ++traffic().collectives;
  if (detail::message_delay > 0) detail::wait_for_delays(std::ceil(std::log2(size())));
}

void Communicator::all_reduce(void* values, std::size_t count, MPI_Datatype type,
                              MPI_Op operation) const {
  int item_bytes = 0;
  MPI_Type_size(type, &item_bytes);
  const std::size_t most = detail::transfer_limit / item_bytes;
  for (std::size_t done = 0; done < count; done += most) {
    count_collective();
    MPI_Allreduce(MPI_IN_PLACE, static_cast<char*>(values) + done * item_bytes,
                  static_cast<int>(std::min(most, count - done)), type, operation, handle());
  }
}

std::int64_t Communicator::sum_before(std::int64_t value) const {
  return sums_before({value})[0];
}

std::vector<std::int64_t> Communicator::sums_before(const std::vector<std::int64_t>& values) const {
  count_collective();
  std::vector<std::int64_t> sums(values.size());
  MPI_Scan(values.data(), sums.data(), static_cast<int>(sums.size()), MPI_INT64_T, MPI_SUM,
           handle());
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] -= values[k];
  return sums;
}

std::vector<int> Communicator::counts_of(std::size_t count) const {
  count_collective();
  std::vector<std::uint64_t> counts(size());
  const std::uint64_t mine = count;
  MPI_Allgather(&mine, 1, MPI_UINT64_T, counts.data(), 1, MPI_UINT64_T, handle());
  const auto total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  if (total > INT32_MAX) {
    throw Error(fmt::format("every rank would have to hold {} items, and the limit is {}; use a "
                            "coarser input mesh, or another solver",
                            total, INT32_MAX),
                Error::Kind::limit);
  }
  return {counts.begin(), counts.end()};
}

void Communicator::all_gather_into(const void* mine, void* all, std::size_t item_bytes,
                                   const std::vector<int>& counts) const {
  if (std::accumulate(counts.begin(), counts.end(), std::size_t{0}) * item_bytes >
      detail::transfer_limit) {
    char* next = static_cast<char*>(all);
    for (int root = 0; root < size(); next += counts[root++] * item_bytes) {
      const std::size_t bytes = counts[root] * item_bytes;
      if (root == rank()) std::copy_n(static_cast<const char*>(mine), bytes, next);
      broadcast_bytes(next, bytes, root);
    }
    return;
  }
  count_collective();
  std::vector<int> offsets(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), offsets.begin(), 0);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, &item);
  MPI_Type_commit(&item);
  MPI_Allgatherv(mine, counts[rank()], item, all, counts.data(), offsets.data(), item, handle());
  MPI_Type_free(&item);
}

void Communicator::broadcast(std::string& text, int root) const {
  std::uint64_t bytes = text.size();
  count_collective();
  MPI_Bcast(&bytes, 1, MPI_UINT64_T, root, handle());
  text.resize(bytes);
  broadcast_bytes(text.data(), bytes, root);
}

void Communicator::broadcast_bytes(void* bytes, std::size_t count, int root) const {
  for (std::size_t done = 0; done < count; done += detail::transfer_limit) {
    count_collective();
    const auto piece = static_cast<int>(std::min(detail::transfer_limit, count - done));
    MPI_Bcast(static_cast<char*>(bytes) + done, piece, MPI_BYTE, root, handle());
  }
}

int Communicator::ranks_on_machine() const {
  count_collective();
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int ranks = 1;
  MPI_Comm_size(machine, &ranks);
  MPI_Comm_free(&machine);
  return ranks;
}

void Communicator::together(const std::function<void()>& work) const {
  std::string message;
  int kind = -1;
  try {
    work();
  } catch (const Error& error) {
    message = error.what();
    kind = static_cast<int>(error.kind());
  }
  const int speaker = min(kind >= 0 ? rank() : size());
  if (speaker == size()) return;
  broadcast(message, speaker);
  throw Error(message, static_cast<Error::Kind>(max(rank() == speaker ? kind : -1)));
}

}  // namespace coppice
