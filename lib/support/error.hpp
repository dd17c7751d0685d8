#pragma once

#include <stdexcept>

namespace cflase {

/// The user must change the input. Exit status 2. A collective function throws it on every rank.
class InputError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A solver or the system failed. Exit status 1. A collective function throws it on every rank.
class SolverError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace cflase
