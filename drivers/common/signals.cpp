#include <coppice/drivers/common/signals.hpp>

#include <sys/wait.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <initializer_list>

namespace coppice::drivers {
namespace {

std::atomic<bool> is_signalled = false;  // Any thread may run the handler.
static_assert(std::atomic<bool>::is_always_lock_free);

}  // namespace

void catch_signals(bool has_checkpoint) {
  std::signal(SIGXFSZ, SIG_IGN);
  if (!has_checkpoint) return;
  struct sigaction action {};
  action.sa_handler = [](int) { is_signalled = true; };
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (const int number : {SIGTERM, SIGUSR1}) sigaction(number, &action, nullptr);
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
