#include <coppice/mesh/input/host_ranks.hpp>

#include <numeric>

namespace coppice::detail {

std::vector<std::string> HostRanks::all_gather(const std::vector<std::string>& texts) const {
  std::vector<char> letters;
  std::vector<std::size_t> lengths;
  for (const std::string& text : texts) {
    letters.insert(letters.end(), text.begin(), text.end());
    lengths.push_back(text.size());
  }
  letters = all_gather(letters);
  std::vector<std::string> all;
  auto next = letters.begin();
  for (const std::size_t length : all_gather(lengths)) {
    all.emplace_back(next, next + length);
    next += length;
  }
  return all;
}

HostPost::HostPost(const HostRanks& ranks, const std::vector<Address>& deliveries)
    : items_(deliveries.size()) {
  std::vector<Index> next(ranks.size() + 1);
  for (const Address& delivery : deliveries) ++next[delivery.rank + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<Segment> sends;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (next[rank] < next[rank + 1]) sends.push_back({rank, next[rank], next[rank + 1]});
  }
  for (const Address& delivery : deliveries) items_[next[delivery.rank]++] = delivery.index;
  if (const auto& comm = ranks.comm()) routes_ = Routes::discover(*comm, sends);
}

std::vector<int> HostPost::senders() const {
  std::vector<int> ranks(routes_ ? 0 : items_.size());
  if (!routes_) return ranks;
  for (const Segment& segment : routes_->receives) ranks.resize(segment.end, segment.rank);
  return ranks;
}

}  // namespace coppice::detail
