// Collective calls and messages for lists on the host, which is where an input mesh is read.
#pragma once

#include <coppice/kernels/comm/halo.hpp>

#include <optional>

namespace coppice::detail {

/// The ranks of a communicator. If there is only one, no call needs MPI or Kokkos.
class HostRanks {
 public:
  HostRanks() = default;
  explicit HostRanks(const Communicator& comm) {
    if (comm.size() > 1) comm_ = comm;
  }

  [[nodiscard]] int rank() const { return comm_ ? comm_->rank() : 0; }
  [[nodiscard]] int size() const { return comm_ ? comm_->size() : 1; }
  [[nodiscard]] const std::optional<Communicator>& comm() const { return comm_; }

  // These are as in Communicator.

  void together(const std::function<void()>& work) const { comm_ ? comm_->together(work) : work(); }
  [[nodiscard]] GlobalIndex sum(GlobalIndex value) const {
    return comm_ ? comm_->sum(value) : value;
  }
  [[nodiscard]] GlobalIndex sum_before(GlobalIndex value) const {
    return comm_ ? comm_->sum_before(value) : 0;
  }

  template <class T>
  void reduce(std::vector<T>& values, MPI_Op operation) const {
    if (comm_) comm_->reduce(values, operation);
  }

  template <class T>
  [[nodiscard]] std::vector<T> all_gather(const std::vector<T>& values) const {
    return comm_ ? comm_->all_gather(values) : values;
  }

  [[nodiscard]] std::vector<std::string> all_gather(const std::vector<std::string>& texts) const;

 private:
  std::optional<Communicator> comm_;
};

/// Delivers items, each to any number of ranks. They arrive in the order of their senders, and
/// those of one sender in its order. Every call is collective.
class HostPost {
 public:
  /// It sends nothing, and no other rank takes part.
  HostPost() = default;

  /// A delivery has a rank, and the index of the item that goes there.
  HostPost(const HostRanks& ranks, const std::vector<Address>& deliveries);

  /// Item i goes to rank_of(i), unless that is `none`.
  template <class RankOf>
  static HostPost by(const HostRanks& ranks, std::size_t count, const RankOf& rank_of) {
    std::vector<Address> deliveries;
    deliveries.reserve(count);
    for (Index i = 0; i < static_cast<Index>(count); ++i) {
      if (const int rank = rank_of(i); rank != none) deliveries.push_back({rank, i});
    }
    return {ranks, deliveries};
  }

  /// An item is `width` values in a row.
  template <class T>
  [[nodiscard]] std::vector<T> send(const std::vector<T>& values, std::size_t width = 1) const {
    std::vector<T> outgoing(items_.size() * width);
    for (std::size_t i = 0; i < items_.size(); ++i)
      std::copy_n(values.begin() + items_[i] * width, width, outgoing.begin() + i * width);
    return routes_ ? carry(*routes_, std::move(outgoing), width) : outgoing;
  }

  /// Takes an answer to each item that has arrived, and calls hear(index, answer) at its sender.
  template <class T, class Hear>
  void reply(std::vector<T> answers, const Hear& hear) const {
    if (routes_) answers = carry(routes_->reversed(), std::move(answers), 1);
    for (std::size_t i = 0; i < items_.size(); ++i) hear(items_[i], answers[i]);
  }

  /// The rank that each arriving item comes from. It is not collective.
  [[nodiscard]] std::vector<int> senders() const;

 private:
  template <class T>
  static std::vector<T> carry(const Routes& routes, std::vector<T> values, std::size_t width) {
    const Array<T> outgoing = to_device("coppice::mesh::post", std::exchange(values, {}));
    return to_host(routes.send(outgoing, static_cast<int>(width)));
  }

  std::vector<Index> items_;  // In the order that they travel.
  std::optional<Routes> routes_;
};

}  // namespace coppice::detail
