#include <coppice/kernels/communicator.hpp>

#include <algorithm>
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
  MPI_Comm_rank(state_->comm, &state_->rank);
  MPI_Comm_size(state_->comm, &state_->size);
}

void Communicator::all_reduce(void* values, std::size_t count, MPI_Datatype type,
                              MPI_Op operation) const {
  ++traffic().collectives;
  MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, operation, handle());
}

std::int64_t Communicator::sum_before(std::int64_t value) const {
  ++traffic().collectives;
  std::int64_t through = 0;
  MPI_Scan(&value, &through, 1, MPI_INT64_T, MPI_SUM, handle());
  return through - value;
}

std::vector<int> Communicator::counts_of(std::size_t count) const {
  ++traffic().collectives;
  std::vector<int> counts(size());
  const int mine = static_cast<int>(count);
  MPI_Allgather(&mine, 1, MPI_INT, counts.data(), 1, MPI_INT, handle());
  return counts;
}

void Communicator::all_gather_into(const void* mine, void* all, std::size_t item_bytes,
                                   const std::vector<int>& counts) const {
  ++traffic().collectives;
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
  ++traffic().collectives;
  MPI_Bcast(&bytes, 1, MPI_UINT64_T, root, handle());
  text.resize(bytes);
  for (std::size_t done = 0; done < bytes; done += detail::transfer_limit) {
    ++traffic().collectives;
    const auto piece =
        static_cast<int>(std::min<std::size_t>(detail::transfer_limit, bytes - done));
    MPI_Bcast(text.data() + done, piece, MPI_BYTE, root, handle());
  }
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
