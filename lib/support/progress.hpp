#pragma once

#include <mpi.h>

#include <cstdint>
#include <iosfwd>
#include <string>
#include <string_view>

#include "support/timer.hpp"

namespace cflase {

/// Whether a person sees standard output on a terminal. mpirun gives its ranks a terminal even when its own output
/// goes to a file, so there mpirun's output decides. False when in doubt.
bool output_is_terminal();

/// Decides what a progress line prints and when. It has no clock of its own.
class ProgressLine {
 public:
  enum class Style : std::uint8_t {
    kInPlace,  ///< one line, rewritten several times a second
    kPlain,    ///< whole lines, ever more rarely: the first after 10 s, and at least one every 10 minutes
  };

  ProgressLine(std::ostream& stream, Style style, std::string label);

  /// Prints if a line is due, `elapsed` seconds after the start.
  void update(double elapsed, double fraction, std::string_view detail);
  void clear();

 private:
  std::ostream* stream_;
  Style style_;
  std::string label_;
  double due_;
  bool showing_ = false;
};

/// A label, a percentage and the time left, on rank 0's standard output. Short work prints nothing, and a terminal's
/// line is wiped at the end. Not collective.
class Progress {
 public:
  Progress(MPI_Comm comm, std::string label);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  /// `fraction` of the work is done. Unless a line is due, this costs one reading of the clock.
  void update(double fraction, std::string_view detail = {});

  /// Wipes the line from a terminal, so that other text can be printed. A later update brings it back.
  void clear() { line_.clear(); }

 private:
  bool prints_;
  Timer timer_;
  ProgressLine line_;
};

}  // namespace cflase
