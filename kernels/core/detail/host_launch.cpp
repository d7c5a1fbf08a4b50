#include <coppice/kernels/core/detail/host_launch.hpp>

#include <coppice/kernels/core/portability.hpp>

#include <strings.h>

#include <chrono>
#include <cstdlib>
#include <vector>

namespace coppice::detail {
namespace {

namespace tools = Kokkos::Profiling;

using HostTasks = Kokkos::RangePolicy<Kokkos::DefaultHostExecutionSpace, Kokkos::IndexType<int>>;

double seconds_now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// With OMP_DYNAMIC=false the user asks for all threads in every loop.
bool has_fixed_threads() {
  static const bool is_fixed = [] {
    const char* wish = std::getenv("OMP_DYNAMIC");
    return wish != nullptr && strcasecmp(wish, "false") == 0;
  }();
  return is_fixed;
}

// The steps of a loop as the device's branches are tested: far from any order that a CPU takes.
// Each step of the hash permutes the numbers below a power of two, and those too large go on.
class ScrambledOrder {
 public:
  explicit ScrambledOrder(Index count) : count_(count) {
    while (count_ >> bits_ != 0) ++bits_;
  }

  Index operator[](Index i) const {
    std::uint64_t x = i;
    do {
      for (int round = 0; round < 3; ++round) {
        x = (x * 0x9e37'79b9U + 0x7f4a'7c15U) & ((std::uint64_t{1} << bits_) - 1);
        x ^= x >> (bits_ + 1) / 2;
      }
    } while (x >= count_);
    return static_cast<Index>(x);
  }

 private:
  std::uint64_t count_;
  unsigned bits_ = 0;
};

// One kernel, as a stretch of its steps for each thread that it uses.
class Launch {
 public:
  using BeginEvent = void (*)(const std::string&, std::uint32_t, std::uint64_t*);
  using EndEvent = void (*)(std::uint64_t);

  // Kokkos reports a kernel that it runs. One on the calling thread is reported here.
  Launch(const HostLoop& loop, BeginEvent begin_event, EndEvent end_event) : loop_(loop) {
    const int threads = host_threads();
    is_timed_ = threads > 1 && loop.count > 1 && !has_fixed_threads();
    if (is_timed_) start_ = seconds_now();
    if (!is_timed_ || schedule.wants_threads(loop.cost.of(loop.count), start_)) {
      tasks_ = max(1, min(threads, loop.count));
    }
    grain_ = (loop.count - 1) / tasks_ + 1;
    is_long_ = is_timed_ && loop.cost.of(grain_) > least_shared_work;
    if (tasks_ > 1) {
      slots.assign(tasks_, {});
    } else if (tools::profileLibraryLoaded()) {
      begin_event(loop.label, 0, &event_);
      end_event_ = end_event;
    }
  }

  Launch(const Launch&) = delete;
  Launch& operator=(const Launch&) = delete;

  ~Launch() {
    if (is_timed_) {
      const double end = seconds_now();
      double work = tasks_ == 1 ? end - start_ : 0;
      for (int task = 0; tasks_ > 1 && task < tasks_; ++task) work += slots[task].seconds;
      loop_.cost.record(loop_.count, work);
      if (tasks_ > 1) schedule.record(work, start_, end);
    }
    if (end_event_ != nullptr) end_event_(event_);
  }

  [[nodiscard]] int tasks() const { return tasks_; }
  [[nodiscard]] HostTasks range() const { return {0, tasks_}; }
  [[nodiscard]] static ReducedBytes& result(int task) { return slots[task].result; }

  // Calls steps(begin, end) on a task's stretch. With `may_share`, in a long loop, a task that has
  // done its stretch takes parts of the others': steps differ in cost, and cores in speed.
  template <class Steps>
  void run(int task, bool may_share, const Steps& steps) const {
    const UncountedCopies uncounted;
    if (tasks_ == 1) return steps(0, max(loop_.count, 0));
    const double start = is_timed_ ? seconds_now() : 0;
    if (may_share && is_long_) {
      for (int i = 0; i < tasks_; ++i) take_parts((task + i) % tasks_, steps);
    } else {
      steps(first_step(task), first_step(task + 1));
    }
    if (is_timed_) slots[task].seconds += seconds_now() - start;
  }

 private:
  static constexpr double least_shared_work = 100e-6;  // Seconds for each task.
  static constexpr int parts_of_stretch = 32;

  struct alignas(64) Slot {
    double seconds = 0;
    int parts_taken = 0;
    ReducedBytes result{};
  };

  [[nodiscard]] Index first_step(int task) const {
    return static_cast<Index>(min<GlobalIndex>(GlobalIndex{task} * grain_, loop_.count));
  }

  template <class Steps>
  void take_parts(int owner, const Steps& steps) const {
    const Index first = first_step(owner);
    const GlobalIndex count = first_step(owner + 1) - first;
    const auto take = [&] { return Kokkos::atomic_fetch_add(&slots[owner].parts_taken, 1); };
    for (int part = take(); part < parts_of_stretch; part = take()) {
      steps(first + static_cast<Index>(count * part / parts_of_stretch),
            first + static_cast<Index>(count * (part + 1) / parts_of_stretch));
    }
  }

  static inline ThreadSchedule schedule;
  static inline std::vector<Slot> slots;

  const HostLoop& loop_;
  int tasks_ = 1;
  Index grain_;
  bool is_timed_;
  bool is_long_;
  double start_ = 0;
  std::uint64_t event_ = 0;
  EndEvent end_event_ = nullptr;
};

// Calls steps(begin, end) on the stretch, or on the single steps that stand there when scrambled.
template <class Steps>
void in_any_order(Index count, Index begin, Index end, const Steps& steps) {
  if (on_host) return steps(begin, end);
  const ScrambledOrder order(count);
  for (Index i = begin; i < end; ++i) {
    const Index step = order[i];
    steps(step, step + 1);
  }
}

// A stretch of a scan. On a device, the uses come in any order.
Word scan_stretch(const void* scan, ScanSteps run, Index begin, Index end, Word sum,
                  bool is_final) {
  if (on_host || !is_final) return run(scan, begin, end, sum, is_final);
  std::vector<Word> prefixes{sum};
  for (Index i = begin; i < end; ++i)
    prefixes.push_back(run(scan, i, i + 1, prefixes.back(), false));
  in_any_order(end - begin, 0, end - begin, [&](Index first, Index last) {
    run(scan, begin + first, begin + last, prefixes[first], true);
  });
  return prefixes.back();
}

}  // namespace

void for_each_on_host(const HostLoop& loop, const void* body, RunSteps run) {
  const Launch launch(loop, tools::beginParallelFor, tools::endParallelFor);
  const auto run_task = [&](int task) {
    launch.run(task, true, [&](Index begin, Index end) {
      in_any_order(loop.count, begin, end, [&](Index from, Index to) { run(body, from, to); });
    });
  };
  if (launch.tasks() == 1) return run_task(0);
  Kokkos::parallel_for(loop.label, launch.range(), run_task);
}

void reduce_on_host(const HostLoop& loop, const void* term, ReduceSteps run,
                    void (*join)(ReducedBytes&, const ReducedBytes&), ReducedBytes& value) {
  const Launch launch(loop, tools::beginParallelReduce, tools::endParallelReduce);
  const auto reduce_task = [&](int task, ReducedBytes& own) {
    launch.run(task, true, [&](Index begin, Index end) {
      in_any_order(loop.count, begin, end, [&](Index from, Index to) { run(term, from, to, own); });
    });
  };
  if (launch.tasks() == 1) return reduce_task(0, value);
  // Kokkos cannot join values whose type it does not know, so it only counts them.
  int results = 0;
  Kokkos::parallel_reduce(
      loop.label, launch.range(),
      [&](int task, int& count) {
        reduce_task(task, Launch::result(task) = value);
        ++count;
      },
      results);
  for (int task = 0; task < results; ++task) join(value, Launch::result(task));
}

Word scan_on_host(const HostLoop& loop, const void* scan, ScanSteps run) {
  const Launch launch(loop, tools::beginParallelScan, tools::endParallelScan);
  const auto scan_task = [&](int task, Word& sum, bool is_final) {
    launch.run(task, false, [&](Index begin, Index end) {
      sum = scan_stretch(scan, run, begin, end, sum, is_final);
    });
  };
  Word total = 0;
  if (launch.tasks() == 1) {
    scan_task(0, total, true);
  } else {
    Kokkos::parallel_scan(loop.label, launch.range(), scan_task, total);
  }
  return total;
}

}  // namespace coppice::detail
