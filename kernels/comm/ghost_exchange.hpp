// The halo exchange of an iteration's vectors, with no kernels of its own where it can do without.
#pragma once

#include <coppice/kernels/comm/halo.hpp>

namespace coppice::detail {

/// How far the ghosts of a vector are from being current.
enum class Ghosts : std::uint8_t {
  stale,
  packed,  ///< The kernel that wrote the vector has filled GhostExchange::outgoing().
  current
};

/// Ghosts that stand in the order in which they arrive are received in place. So nothing may touch
/// them between `start` and `finish`. Copies share their buffers. Neighbours must make the same
/// calls, though one may say `packed` where another says `stale`.
class GhostExchange {
 public:
  explicit GhostExchange(const Halo& halo);

  void start(const Array<double>& x, Ghosts ghosts) const;
  void finish(const Array<double>& x, Ghosts ghosts) const;

  void update(const Array<double>& x, Ghosts ghosts = Ghosts::stale) const {
    start(x, ghosts);
    finish(x, ghosts);
  }

  /// Where the next `start` takes the values of the halo's sources from. It may be written while
  /// the last one's messages travel.
  [[nodiscard]] double* outgoing() const;

  [[nodiscard]] const Halo& halo() const { return halo_; }

 private:
  struct Buffers {
    Array<double> values;  // Two for outgoing values, and then any for incoming ones.
    int turn = 0;
    Transfer transfer;
  };

  [[nodiscard]] double* incoming(const Array<double>& x) const;

  Halo halo_;
  Index first_ghost_;  // `none` if they are not in order.
  std::shared_ptr<Buffers> buffers_;
};

/// Which of the tasks of a kernel wait for an exchange.
struct OverlapPlan {
  /// With fewer rows, a second launch costs a GPU more than the messages that it would hide.
  static constexpr Index fewest_rows_on_device = 30'000;
  /// A CPU loses more by breaking its stream through memory. Tests lower this.
  static inline Index fewest_rows = on_host ? INT32_MAX : fewest_rows_on_device;

  /// is_border(task) tells whether it reads a ghost.
  template <class IsBorder>
  static OverlapPlan of(const Halo& halo, Index rows, Index tasks, const IsBorder& is_border) {
    const char* label = "coppice::kernels::plan_overlap";
    if (length(halo.targets()) == 0 || rows < fewest_rows) return {};
    const auto flags = tabulate<std::uint8_t>(label, tasks, is_border);
    return {select(
                label, tasks, KOKKOS_LAMBDA(Index task) { return flags(task) == 0; }),
            select(
                label, tasks, KOKKOS_LAMBDA(Index task) { return flags(task) != 0; })};
  }

  /// Updates the ghosts of x, and calls launch(tasks) until all have run: the inner ones while the
  /// messages travel. An empty list stands for all tasks.
  template <class Launch>
  void run(const GhostExchange& exchange, const Array<double>& x, Ghosts ghosts,
           const Launch& launch) const {
    const bool overlaps = ghosts != Ghosts::current && length(inner) > 0;
    exchange.start(x, ghosts);
    if (overlaps) launch(inner);
    exchange.finish(x, ghosts);
    if (!overlaps) {
      launch(Array<Index>{});
    } else if (length(border) > 0) {
      launch(border);
    }
  }

  Array<Index> inner{};  ///< Both are empty if all tasks wait.
  Array<Index> border{};
};

}  // namespace coppice::detail
