#pragma once

#include <functional>

namespace cflase {

/// Runs the program's work on every rank, and returns 0, 2 for bad input, 1 for a failure or 3 for a stop. An error
/// that all ranks share is printed once. A rank that fails alone prints its own and ends the job, so that no other
/// waits for it.
int exit_status_of(const std::function<void()>& work);

}  // namespace cflase
