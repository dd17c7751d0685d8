#pragma once

#include <petscsys.h>

#include <exception>
#include <utility>

namespace cflase {

/// Throws if a PETSc call failed: the exception that a callback left behind, or else a SolverError with PETSc's words.
void check(PetscErrorCode code);

/// Keeps an exception for check() to throw again, and returns the code that makes PETSc give up.
PetscErrorCode carry_exception(std::exception_ptr exception);

/// The body of a PETSc callback. Exceptions must not pass through C.
template <class Work>
PetscErrorCode callback(Work&& work) {
  try {
    std::forward<Work>(work)();
    return PetscErrorCode{};
  } catch (...) {
    return carry_exception(std::current_exception());
  }
}

/// Makes PETSc hand its errors to check() and print nothing.
void silence_petsc_errors();

/// The move-only owner of a PETSc or SLEPc object: `Owner<Vec, VecDestroy> x; check(VecCreate(comm, x.out()));`
template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
class Owner {
 public:
  Owner() = default;
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  Owner(Owner&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Owner& operator=(Owner&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Owner() { reset(); }

  operator Handle() const { return handle_; }  // NOLINT(google-explicit-constructor): stands in for the handle

  /// Where a PETSc constructor puts a new object.
  Handle* out() {
    reset();
    return &handle_;
  }

 private:
  void reset() {
    if (handle_ != nullptr) static_cast<void>(Destroy(&handle_));
    handle_ = nullptr;
  }

  Handle handle_ = nullptr;
};

}  // namespace cflase
