#pragma once

#include <petscvec.h>

#include "support/petsc.hpp"
#include "support/types.hpp"

namespace cflase {

using OwnedVec = Owner<Vec, VecDestroy>;

/// A zero vector with `local_size` entries on this rank. Collective.
OwnedVec make_vec(MPI_Comm comm, Index local_size);

/// A vector that shows this rank's `values` to PETSc without a copy. Collective.
OwnedVec wrap_vec(MPI_Comm comm, const Complex* values, Index local_size);

/// This rank's entries of a vector, readable while the object lives.
class ReadVec {
 public:
  explicit ReadVec(Vec vec);
  ReadVec(const ReadVec&) = delete;
  ReadVec& operator=(const ReadVec&) = delete;
  ~ReadVec() { static_cast<void>(VecRestoreArrayRead(vec_, &data_)); }
  Eigen::Map<const Vector> operator*() const { return {data_, size_}; }

 private:
  Vec vec_;
  const Complex* data_ = nullptr;
  PetscInt size_ = 0;
};

/// This rank's entries of a vector, readable and writable while the object lives.
class WriteVec {
 public:
  explicit WriteVec(Vec vec);
  WriteVec(const WriteVec&) = delete;
  WriteVec& operator=(const WriteVec&) = delete;
  ~WriteVec() { static_cast<void>(VecRestoreArray(vec_, &data_)); }
  Eigen::Map<Vector> operator*() const { return {data_, size_}; }

 private:
  Vec vec_;
  Complex* data_ = nullptr;
  PetscInt size_ = 0;
};

}  // namespace cflase
