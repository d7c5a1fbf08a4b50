#include <coppice/kernels/core/profile.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/portability.hpp>
#include <coppice/kernels/core/timers.hpp>

namespace coppice {

struct Profile::State {
  using Events = Kokkos::Tools::Experimental::EventSet;

  static inline const Profile* living = nullptr;

  Events earlier = Kokkos::Tools::Experimental::get_callbacks();
  Timers clock;
  std::map<std::string, KernelTime, std::less<>> kernels;
  KernelTime* running = nullptr;
  int depth = 0;  // A kernel that starts within another counts for the outer one.
  double start = 0;

  [[nodiscard]] double now() const {
    if (!detail::kernels_share_host_memory) Kokkos::DefaultExecutionSpace().fence();
    return clock.total();
  }

  template <auto Event>
  static void begin(const char* label, std::uint32_t device, std::uint64_t* id) {
    State& state = *living->state_;
    if (state.earlier.*Event != nullptr) (state.earlier.*Event)(label, device, id);
    if (state.depth++ > 0) return;
    const auto known = state.kernels.find(std::string_view(label));
    state.running = known != state.kernels.end() ? &known->second : &state.kernels[label];
    state.start = state.now();
  }

  template <auto Event>
  static void end(std::uint64_t id) {
    State& state = *living->state_;
    if (--state.depth == 0) {
      ++state.running->calls;
      state.running->seconds += state.now() - state.start;
    }
    if (state.earlier.*Event != nullptr) (state.earlier.*Event)(id);
  }
};

Profile::Profile() : state_(std::make_unique<State>()) {
  if (State::living != nullptr) throw Error("a Profile is running already; make one at a time");
  using Events = State::Events;
  Events events = state_->earlier;
  events.begin_parallel_for = State::begin<&Events::begin_parallel_for>;
  events.end_parallel_for = State::end<&Events::end_parallel_for>;
  events.begin_parallel_reduce = State::begin<&Events::begin_parallel_reduce>;
  events.end_parallel_reduce = State::end<&Events::end_parallel_reduce>;
  events.begin_parallel_scan = State::begin<&Events::begin_parallel_scan>;
  events.end_parallel_scan = State::end<&Events::end_parallel_scan>;
  State::living = this;
  Kokkos::Tools::Experimental::set_callbacks(events);
}

Profile::~Profile() {
  Kokkos::Tools::Experimental::set_callbacks(state_->earlier);
  State::living = nullptr;
}

const Profile* Profile::current() {
  return State::living;
}

const std::map<std::string, KernelTime, std::less<>>& Profile::kernels() const {
  return state_->kernels;
}

double Profile::seconds() const {
  return state_->clock.total();
}

}  // namespace coppice
