#include "support/session.hpp"

#include <slepcsys.h>

#include <cstdlib>

#include "support/petsc.hpp"

extern "C" void openblas_set_num_threads(int count);

namespace cflase {

Session::Session(std::vector<std::string> petsc_options) : arguments_(std::move(petsc_options)) {
  if (std::getenv("OPENBLAS_NUM_THREADS") == nullptr) openblas_set_num_threads(1);
  arguments_.insert(arguments_.begin(), {"cflase", "-no_signal_handler"});
  for (auto& argument : arguments_) pointers_.push_back(argument.data());
  pointers_.push_back(nullptr);
  int count = static_cast<int>(arguments_.size());
  char** values = pointers_.data();
  check(SlepcInitialize(&count, &values, nullptr, nullptr));
  silence_petsc_errors();
}

Session::~Session() { static_cast<void>(SlepcFinalize()); }

}  // namespace cflase
