#include <coppice/mesh/io/files.hpp>

#include <coppice/kernels/comm/routes.hpp>

#include <unistd.h>

#include <algorithm>
#include <utility>

namespace coppice::detail {

namespace fs = std::filesystem;

namespace {

// Bytes of a file, from the first up to the second.
using ByteRange = std::pair<std::int64_t, std::int64_t>;

// Each rank has the bytes from its start up to the next rank's. Those of the full stripes go to the
// rank that has the stripe's first byte, and the rest to the first rank.
class Stripes {
 public:
  Stripes(Communicator comm, std::vector<std::int64_t> starts, std::string_view bytes)
      : comm_(std::move(comm)), starts_(std::move(starts)), bytes_(bytes) {}

  // The stripes that start on this rank: first those that it has whole, then the bytes of one more.
  [[nodiscard]] std::int64_t first() const { return head(comm_.rank()).second; }
  [[nodiscard]] std::string_view whole() const { return own({first(), last_start()}); }

  // Collective.
  [[nodiscard]] std::string completed() const {
    const auto writer = [&](int rank) {
      const std::int64_t stripe = rounded_down(starts_[rank]);
      return static_cast<int>(std::upper_bound(starts_.begin(), starts_.end(), stripe) -
                              starts_.begin()) -
             1;
    };
    const std::int64_t end = min(starts_[comm_.rank() + 1], full_end());
    return std::string(own({last_start(), end})) +
           exchange([&](int rank) { return head(rank); }, writer);
  }

  // Collective.
  [[nodiscard]] std::string tail() const {
    return exchange(
        [&](int rank) {
          return ByteRange{max(starts_[rank], full_end()), starts_[rank + 1]};
        },
        [](int) { return 0; });
  }

 private:
  static std::int64_t rounded_down(std::int64_t at) { return at - at % stripe_bytes; }

  [[nodiscard]] std::int64_t full_end() const { return rounded_down(starts_.back()); }
  [[nodiscard]] std::int64_t last_start() const {
    return max(first(), rounded_down(starts_[comm_.rank() + 1]));
  }

  // A rank's bytes in a full stripe that starts before them.
  [[nodiscard]] ByteRange head(int rank) const {
    return {starts_[rank], std::min({rounded_down(starts_[rank] + stripe_bytes - 1),
                                     starts_[rank + 1], full_end()})};
  }

  [[nodiscard]] std::string_view own(ByteRange range) const {
    const auto [begin, end] = range;
    return begin < end ? bytes_.substr(begin - starts_[comm_.rank()], end - begin) : "";
  }

  // Each rank sends its range_of(rank) to target_of(rank).
  template <class RangeOf, class TargetOf>
  [[nodiscard]] std::string exchange(const RangeOf& range_of, const TargetOf& target_of) const {
    const std::string_view sent = own(range_of(comm_.rank()));
    if (comm_.size() == 1) return std::string(sent);
    Routes routes{comm_, {}, {}};
    if (!sent.empty())
      routes.sends = {{target_of(comm_.rank()), 0, static_cast<Index>(sent.size())}};
    for (int rank = 0; rank < comm_.size(); ++rank) {
      const auto [begin, end] = range_of(rank);
      if (begin >= end || target_of(rank) != comm_.rank()) continue;
      routes.receives.push_back(
          {rank, routes.received(), routes.received() + static_cast<Index>(end - begin)});
    }
    const std::vector<char> arrived = to_host(
        routes.send(to_device("coppice::mesh::stripes", std::vector(sent.begin(), sent.end()))));
    return {arrived.begin(), arrived.end()};
  }

  Communicator comm_;
  std::vector<std::int64_t> starts_;
  std::string_view bytes_;
};

}  // namespace

OutputFile::OutputFile(Communicator comm, const fs::path& path)
    : comm_(std::move(comm)), name_(path.string()) {
  comm_.together([&] {
    if (comm_.rank() == 0) draft_ = std::make_unique<Draft>(path);
  });
  std::string shared = draft_ ? draft_->path() : "";
  comm_.broadcast(shared, 0);
  comm_.together([&] {
    if (comm_.rank() != 0) draft_ = std::make_unique<Draft>(path, shared);
  });
}

void OutputFile::append(std::string_view bytes) {
  std::vector<std::int64_t> starts = {size_};
  for (const std::size_t count :
       comm_.all_gather(std::vector{bytes.size()}, std::vector(comm_.size(), 1)))
    starts.push_back(starts.back() + static_cast<std::int64_t>(count));
  const std::int64_t tail_start = size_ - size_ % stripe_bytes;
  size_ = starts.back();

  // The first rank has the old tail, and adds to it as much as fits.
  std::string old_tail = std::exchange(tail_, {});
  const bool is_filled = starts[1] >= tail_start + stripe_bytes;
  starts[0] = is_filled ? tail_start + stripe_bytes : tail_start;
  if (comm_.rank() == 0) {
    const std::string_view more = bytes.substr(0, stripe_bytes - old_tail.size());
    old_tail += more;
    bytes = is_filled ? bytes.substr(more.size()) : old_tail;
  }
  const Stripes stripes(comm_, starts, bytes);
  const std::string completed = stripes.completed();
  tail_ = stripes.tail();
  if (size_ < tail_start + stripe_bytes) return;
  comm_.together([&] {
    if (is_filled) draft_->write_at(tail_start, old_tail);
    draft_->write_at(stripes.first(), stripes.whole());
    draft_->write_at(stripes.first() + static_cast<std::int64_t>(stripes.whole().size()),
                     completed);
  });
}

void OutputFile::write_tail() {
  draft_->write_at(size_ - size_ % stripe_bytes, tail_);
}

void OutputFile::check_room(std::int64_t bytes) {
  comm_.together([&] {
    if (comm_.rank() == 0) draft_->check_room(bytes);
  });
}

void OutputFile::flush_to_disk() {
  comm_.together([&] {
    write_tail();
    draft_->flush_to_disk();
  });
}

void OutputFile::remove_stale_drafts() const {
  if (comm_.rank() != 0) return;
  std::error_code failure;
  const fs::path own = fs::absolute(draft(), failure);
  const std::string start = own.stem().stem().string() + ".";
  for (fs::directory_iterator entry(own.parent_path(), failure); entry != fs::directory_iterator();
       entry.increment(failure)) {
    // MPI-IO names its lock files after the draft.
    const std::string name = entry->path().filename().string();
    const std::size_t end = name.find_first_not_of("0123456789", start.size());
    if (name.rfind(start, 0) == 0 && end > start.size() && end != std::string::npos &&
        name.compare(end, 6, ".draft") == 0 && name != own.filename()) {
      unlink(entry->path().c_str());
    }
  }
}

void OutputFile::commit() {
  comm_.together([&] {
    write_tail();
    draft_->close();
  });
  comm_.together([&] {
    if (comm_.rank() == 0) draft_->replace_target();
  });
}

}  // namespace coppice::detail
