#include "support/vec.hpp"

namespace cflase {

OwnedVec make_vec(MPI_Comm comm, Index local_size) {
  OwnedVec vec;
  check(VecCreate(comm, vec.out()));
  check(VecSetSizes(vec, static_cast<PetscInt>(local_size), PETSC_DETERMINE));
  check(VecSetType(vec, VECSTANDARD));
  return vec;
}

OwnedVec wrap_vec(MPI_Comm comm, const Complex* values, Index local_size) {
  OwnedVec vec;
  check(VecCreateMPIWithArray(comm, 1, static_cast<PetscInt>(local_size), PETSC_DETERMINE, values, vec.out()));
  return vec;
}

ReadVec::ReadVec(Vec vec) : vec_(vec) {
  check(VecGetLocalSize(vec, &size_));
  check(VecGetArrayRead(vec, &data_));
}

WriteVec::WriteVec(Vec vec) : vec_(vec) {
  check(VecGetLocalSize(vec, &size_));
  check(VecGetArray(vec, &data_));
}

}  // namespace cflase
