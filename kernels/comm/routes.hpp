// Sparse point-to-point exchange: which stretch of a buffer goes to, or comes from, which rank.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/comm/staging_buffer.hpp>
#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/scan.hpp>

namespace coppice::detail {

/// The items [begin, end) of a buffer belong to `rank`.
struct Segment {
  int rank;
  Index begin;
  Index end;
};

/// The segments of an ascending list of ranks.
std::vector<Segment> segments_of(const Array<int>& ranks);

/// Messages under way. It keeps its staging buffers, so repeated use allocates nothing.
class Transfer {
 public:
  void start(const Communicator& comm, const std::vector<Segment>& sends, const void* outgoing,
             const std::vector<Segment>& receives, void* incoming, std::size_t item_bytes);
  void finish();

 private:
  std::vector<MPI_Request> requests_;
  StagingBuffer staged_outgoing_;
  StagingBuffer staged_incoming_;
  void* incoming_ = nullptr;
};

/// Both lists are in ascending rank order and cover their buffers without gaps.
struct Routes {
  Communicator comm;
  std::vector<Segment> sends;
  std::vector<Segment> receives;

  /// Finds who sends to this rank by synchronous sends and a non-blocking barrier (Hoefler,
  /// Siebert and Lumsdaine's NBX), so only true partners exchange messages. Collective.
  static Routes discover(const Communicator& comm, std::vector<Segment> sends);

  [[nodiscard]] Index sent() const { return sends.empty() ? 0 : sends.back().end; }
  [[nodiscard]] Index received() const { return receives.empty() ? 0 : receives.back().end; }

  /// The routes on which replies travel.
  [[nodiscard]] Routes reversed() const { return {comm, receives, sends}; }

  /// Sends `width` values for each item, and returns those received. Partners must call it too.
  template <class T>
  [[nodiscard]] Array<T> send(const Array<T>& outgoing, int width = 1) const {
    Array<T> incoming =
        allocate<T>("coppice::kernels::received", static_cast<std::size_t>(received()) * width);
    Transfer transfer;
    transfer.start(comm, sends, outgoing.data(), receives, incoming.data(), sizeof(T) * width);
    transfer.finish();
    return incoming;
  }

  /// Sends one row for each item.
  template <class T>
  [[nodiscard]] Ragged<T> send(const Ragged<T>& rows) const {
    const auto [offsets, routes] = for_entries(rows.offsets);
    return {offsets, routes.send(rows.entries)};
  }

  /// The offsets of the rows that will arrive, and the routes of their entries.
  [[nodiscard]] std::pair<Array<Index>, Routes> for_entries(const Array<Index>& offsets) const;
};

/// Segments with each end i moved to offsets(i), less those that become empty.
std::vector<Segment> rescaled(const std::vector<Segment>& segments, const Array<Index>& offsets);

/// Delivers items that are in no particular order, and brings replies back in that order.
struct Post {
  Array<Index> order;  ///< The items in the order that they travel.
  Routes routes;

  /// Collective.
  static Post to(const Communicator& comm, const Array<int>& destinations);

  template <class T>
  [[nodiscard]] Array<T> send(const Array<T>& items) const {
    return routes.send(gather("coppice::kernels::post", items, order));
  }

  template <class T>
  [[nodiscard]] Array<T> reply(const Array<T>& answers) const {
    const char* label = "coppice::kernels::reply";
    return gather(label, routes.reversed().send(answers), invert(label, order, length(order)));
  }
};

}  // namespace coppice::detail
