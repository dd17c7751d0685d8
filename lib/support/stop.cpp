#include "support/stop.hpp"

#include <atomic>
#include <chrono>
#include <csignal>
#include <thread>

#include "support/timer.hpp"
#include "support/working_ranks.hpp"

namespace cflase {
namespace {

// MPI's own threads may take the signal.
std::atomic<int> last_signal = 0;

void handle_signal(int number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, nullptr);
}

}  // namespace

void note_stop_signals() {
  for (const int number : {SIGTERM, SIGUSR1}) handle_signal(number, [](int noted) { last_signal = noted; });
}

void obey_termination() {
  handle_signal(SIGTERM, SIG_DFL);
  if (last_signal == SIGTERM) static_cast<void>(std::raise(SIGTERM));
}

int noted_signal() { return last_signal != 0 ? last_signal.load() : signal_of_sleeping_ranks(); }

bool all_ranks_arrive(MPI_Comm meeting) {
  constexpr double kPatience = 30;  // seconds
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(meeting, &request);
  int arrived = 0;
  for (const Timer timer; arrived == 0 && timer.seconds() < kPatience;
       std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
  }
  return arrived != 0;
}

}  // namespace cflase
