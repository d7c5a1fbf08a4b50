#include <coppice/kernels/comm/routes.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/gpu_aware.hpp>
#include <coppice/kernels/core/sort.hpp>

#include <algorithm>

namespace coppice::detail {
namespace {

bool is_staged() {
  return !gpu_awareness().is_on && (!on_host || device_rehearsal.stage_messages);
}

constexpr int data_tag = 0;

std::size_t extent(const std::vector<Segment>& segments, std::size_t item_bytes) {
  return segments.empty() ? 0 : segments.back().end * item_bytes;
}

// Calls post(rank, offset, bytes) for every message that the segments need.
template <class PostMessage>
void for_messages(const std::vector<Segment>& segments, std::size_t item_bytes,
                  const PostMessage& post) {
  for (const Segment& segment : segments) {
    const std::size_t end = segment.end * item_bytes;
    for (std::size_t at = segment.begin * item_bytes; at < end; at += transfer_limit) {
      post(segment.rank, at, static_cast<int>(std::min(transfer_limit, end - at)));
    }
  }
}

void count_message(const Communicator& comm, int rank, int bytes) {
  if (rank == comm.rank()) return;
  ++comm.traffic().messages;
  comm.traffic().bytes += bytes;
}

}  // namespace

std::vector<Segment> segments_of(const Array<int>& ranks) {
  const char* label = "coppice::kernels::segments";
  if (length(ranks) == 0) return {};
  const Array<Index> starts = select(
      label, length(ranks), KOKKOS_LAMBDA(Index i) { return i == 0 || ranks(i) != ranks(i - 1); });
  return to_host(tabulate<Segment>(
      label, length(starts), KOKKOS_LAMBDA(Index s) {
        const Index end = s + 1 < length(starts) ? starts(s + 1) : length(ranks);
        return Segment{ranks(starts(s)), starts(s), end};
      }));
}

std::vector<Segment> rescaled(const std::vector<Segment>& segments, const Array<Index>& offsets) {
  const char* label = "coppice::kernels::rescale_segments";
  if (segments.empty()) return {};
  const Array<Segment> old = to_device(label, segments);
  std::vector<Segment> result = to_host(tabulate<Segment>(
      label, length(old), KOKKOS_LAMBDA(Index s) {
        return Segment{old(s).rank, offsets(old(s).begin), offsets(old(s).end)};
      }));
  const auto is_empty = [](const Segment& segment) { return segment.begin == segment.end; };
  result.erase(std::remove_if(result.begin(), result.end(), is_empty), result.end());
  return result;
}

void Transfer::start(const Communicator& comm, const std::vector<Segment>& sends,
                     const void* outgoing, const std::vector<Segment>& receives, void* incoming,
                     std::size_t item_bytes) {
  incoming_ = incoming;
  const std::size_t sent = extent(sends, item_bytes);
  const std::size_t received = extent(receives, item_bytes);
  if (is_staged()) {
    staged_outgoing_.resize(sent);
    staged_incoming_.resize(received);
  }
  if (sends.empty() && receives.empty()) return;
  if (comm.size() > 1) {
    ++comm.traffic().exchanges;
    wait_for_delays(1);
  }
  if (is_staged()) {
    staged_outgoing_.fetch(outgoing);
    outgoing = staged_outgoing_.data();
    incoming = staged_incoming_.data();
  } else if (gpu_awareness().is_on) {
    fence();
  } else {
    // A host's kernels have finished when they return. Count what staging would cost a device.
    count_copy(sent + received);
  }
  for_messages(receives, item_bytes, [&](int rank, std::size_t at, int bytes) {
    MPI_Irecv(static_cast<char*>(incoming) + at, bytes, MPI_BYTE, rank, data_tag, comm.handle(),
              &requests_.emplace_back());
  });
  for_messages(sends, item_bytes, [&](int rank, std::size_t at, int bytes) {
    MPI_Isend(static_cast<const char*>(outgoing) + at, bytes, MPI_BYTE, rank, data_tag,
              comm.handle(), &requests_.emplace_back());
    count_message(comm, rank, bytes);
  });
}

void Transfer::finish() {
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  requests_.clear();
  if (is_staged()) staged_incoming_.deliver(incoming_);
}

Routes Routes::discover(const Communicator& comm, std::vector<Segment> sends) {
  // A rank that has left the barrier may already be sending for the next discovery.
  const int tag = comm.alternate_tag();
  std::vector<Index> counts(sends.size());
  std::vector<MPI_Request> requests(sends.size());
  for (std::size_t s = 0; s < sends.size(); ++s) {
    counts[s] = sends[s].end - sends[s].begin;
    MPI_Issend(&counts[s], 1, MPI_INT32_T, sends[s].rank, tag, comm.handle(), &requests[s]);
    count_message(comm, sends[s].rank, sizeof(Index));
  }
  std::vector<std::pair<int, Index>> sources;
  MPI_Request barrier = MPI_REQUEST_NULL;
  int delivered = 0;
  for (int done = 0; done == 0;) {
    int waiting = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, tag, comm.handle(), &waiting, &status);
    if (waiting != 0) {
      Index& count = sources.emplace_back(status.MPI_SOURCE, 0).second;
      MPI_Recv(&count, 1, MPI_INT32_T, status.MPI_SOURCE, tag, comm.handle(), MPI_STATUS_IGNORE);
    } else if (delivered != 0) {
      MPI_Test(&barrier, &done, MPI_STATUS_IGNORE);
    } else {
      MPI_Testall(static_cast<int>(requests.size()), requests.data(), &delivered,
                  MPI_STATUSES_IGNORE);
      if (delivered != 0) MPI_Ibarrier(comm.handle(), &barrier);
    }
  }
  comm.count_collective();

  std::sort(sources.begin(), sources.end());
  Routes routes{comm, std::move(sends), {}};
  for (const auto& [rank, count] : sources) {
    check_local_count(GlobalIndex{routes.received()} + count, "items to receive");
    routes.receives.push_back({rank, routes.received(), routes.received() + count});
  }
  return routes;
}

std::pair<Array<Index>, Routes> Routes::for_entries(const Array<Index>& offsets) const {
  const char* label = "coppice::kernels::row_sizes";
  const Array<Index> sizes = send(tabulate<Index>(
      label, sent(), KOKKOS_LAMBDA(Index i) { return offsets(i + 1) - offsets(i); }));
  const Array<Index> arriving = extended(label, sizes, sizes.extent(0) + 1);
  exclusive_scan(label, arriving);
  return {arriving, {comm, rescaled(sends, offsets), rescaled(receives, arriving)}};
}

Post Post::to(const Communicator& comm, const Array<int>& destinations) {
  const char* label = "coppice::kernels::sort_post";
  const Array<Index> order = sorted_order(label, destinations);
  return {order, Routes::discover(comm, segments_of(gather(label, destinations, order)))};
}

}  // namespace coppice::detail
