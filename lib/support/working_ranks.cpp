#include "support/working_ranks.hpp"

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>

#include "support/parallel.hpp"
#include "support/stop.hpp"
#include "support/timer.hpp"

namespace cflase {
namespace {

/// A sleeping rank tells rank 0 of a signal by an empty message, whose tag is the signal's number.
struct SignalMail {
  MPI_Comm comm = MPI_COMM_NULL;
  Timer since_look;
  int signal = 0;
};

SignalMail& signal_mail() {
  static SignalMail mail;
  return mail;
}

/// Returns when all ranks have come. MPI's own waits would keep a core busy.
void sleep_until_all_come(MPI_Comm all, bool passes_signals_on) {
  using std::chrono::microseconds;
  constexpr microseconds kLongestNap(20'000);
  MPI_Request barrier = MPI_REQUEST_NULL;
  MPI_Request letter = MPI_REQUEST_NULL;
  MPI_Ibarrier(all, &barrier);
  int sent = 0;
  int come = 0;
  for (microseconds nap(100); come == 0; nap = std::min(nap * 5 / 4, kLongestNap)) {
    if (passes_signals_on && sent == 0 && noted_signal() != 0) {
      MPI_Isend(nullptr, 0, MPI_INT, 0, noted_signal(), all, &letter);
      sent = 1;
    }
    std::this_thread::sleep_for(nap);
    MPI_Test(&barrier, &come, MPI_STATUS_IGNORE);
  }
  for (int unread = sum(all, sent); is_root(all) && unread > 0; --unread)
    MPI_Recv(nullptr, 0, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, all, MPI_STATUS_IGNORE);
  MPI_Wait(&letter, MPI_STATUS_IGNORE);  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): a null request is allowed
}

/// The error that all the working ranks have met, if any. One that only some have met is thrown.
std::exception_ptr shared_error_of(MPI_Comm working, const std::function<void(MPI_Comm)>& work) {
  MPI_Comm meeting = MPI_COMM_NULL;
  MPI_Comm_dup(working, &meeting);
  std::exception_ptr error;
  try {
    work(working);
  } catch (const std::exception&) {
    if (!all_ranks_arrive(meeting)) throw;
    error = std::current_exception();
  }
  MPI_Comm_free(&meeting);
  return error;
}

}  // namespace

void on_first_ranks(MPI_Comm comm, int count, const std::function<void(MPI_Comm)>& work) {
  const bool works = rank(comm) < count;
  MPI_Comm all = MPI_COMM_NULL;
  MPI_Comm working = MPI_COMM_NULL;
  MPI_Comm_dup(comm, &all);
  MPI_Comm_split(comm, works ? 0 : MPI_UNDEFINED, rank(comm), &working);
  std::exception_ptr error;
  if (works) {
    if (is_root(comm)) signal_mail().comm = all;
    error = shared_error_of(working, work);
    signal_mail() = {};
    MPI_Comm_free(&working);
  }
  sleep_until_all_come(all, !works);
  MPI_Comm_free(&all);

  std::string stop;
  agree(comm, [&] {
    try {
      if (error) std::rethrow_exception(error);
    } catch (const Stopped& stopped) {
      stop = stopped.what();
    }
  });
  broadcast(comm, stop);
  if (!stop.empty()) throw Stopped(stop);
}

int signal_of_sleeping_ranks() {
  constexpr double kBetweenLooks = 0.05;  // seconds
  SignalMail& mail = signal_mail();
  if (mail.comm == MPI_COMM_NULL || mail.signal != 0 || mail.since_look.seconds() < kBetweenLooks) return mail.signal;
  mail.since_look = {};
  int found = 0;
  MPI_Status status{};
  // A probe may take a message in only after it has looked for one.
  for (int look = 0; look < 2 && found == 0; ++look)
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, mail.comm, &found, &status);
  if (found != 0) mail.signal = status.MPI_TAG;
  return mail.signal;
}

}  // namespace cflase
