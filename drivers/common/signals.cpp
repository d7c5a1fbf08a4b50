#include <coppice/drivers/common/signals.hpp>

#include <sys/wait.h>

#include <atomic>
#include <cerrno>
#include <csignal>

namespace coppice::drivers {
namespace {

std::atomic<bool> is_signalled = false;  // Any thread may run the handler.
static_assert(std::atomic<bool>::is_always_lock_free);

}  // namespace

void catch_signals(const std::vector<int>& numbers) {
  std::signal(SIGXFSZ, SIG_IGN);
  struct sigaction action {};
  action.sa_handler = [](int) { is_signalled = true; };
  sigemptyset(&action.sa_mask);
  for (const int number : numbers) {
    action.sa_flags = static_cast<int>(number == SIGINT ? SA_RESTART | SA_RESETHAND : SA_RESTART);
    sigaction(number, &action, nullptr);
  }
}

bool was_signalled() {
  return is_signalled;
}

int wait_through_signals(pid_t child) {
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  return status;
}

}  // namespace coppice::drivers
