#pragma once

#include <mpi.h>

#include <array>
#include <complex>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <type_traits>

/// Thin wrappers of MPI. Everything here but rank, rank_count and is_root is collective.
namespace cflase {

int rank(MPI_Comm comm);
int rank_count(MPI_Comm comm);
inline bool is_root(MPI_Comm comm) { return rank(comm) == 0; }

template <class T>
MPI_Datatype mpi_type() {
  if constexpr (std::is_same_v<T, double>)
    return MPI_DOUBLE;
  else if constexpr (std::is_same_v<T, std::complex<double>>)
    return MPI_C_DOUBLE_COMPLEX;
  else if constexpr (std::is_same_v<T, int>)
    return MPI_INT;
  else {
    static_assert(std::is_integral_v<T> && sizeof(T) == sizeof(std::int64_t));
    return std::is_signed_v<T> ? MPI_INT64_T : MPI_UINT64_T;
  }
}

/// Combines a number, or each entry of a contiguous container or plain Eigen matrix, over the ranks.
template <class T>
T all_reduce(MPI_Comm comm, T value, MPI_Op operation) {
  if constexpr (requires { value.data(); }) {
    using Entry = std::remove_pointer_t<decltype(value.data())>;
    MPI_Allreduce(MPI_IN_PLACE, value.data(), static_cast<int>(value.size()), mpi_type<Entry>(), operation, comm);
  } else {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, mpi_type<T>(), operation, comm);
  }
  return value;
}

template <class T>
T sum(MPI_Comm comm, T value) {
  return all_reduce(comm, std::move(value), MPI_SUM);
}
template <class T>
T maximum(MPI_Comm comm, T value) {
  return all_reduce(comm, std::move(value), MPI_MAX);
}
template <class T>
T minimum(MPI_Comm comm, T value) {
  return all_reduce(comm, std::move(value), MPI_MIN);
}
inline bool on_any_rank(MPI_Comm comm, bool value) { return maximum(comm, static_cast<int>(value)) != 0; }

/// The sum of `count` over the ranks before this one.
std::int64_t offset_of(MPI_Comm comm, std::int64_t count);

/// Copies the root's value to all ranks: a plain struct, or a string, vector or Eigen matrix of plain entries.
template <class T>
void broadcast(MPI_Comm comm, T& value, int root = 0) {
  if constexpr (std::is_trivially_copyable_v<T>) {
    MPI_Bcast(&value, sizeof(T), MPI_BYTE, root, comm);
  } else {
    if constexpr (requires { value.rows(); }) {
      std::array shape{value.rows(), value.cols()};
      broadcast(comm, shape, root);
      value.resize(shape[0], shape[1]);
    } else {
      auto size = value.size();
      broadcast(comm, size, root);
      value.resize(size);
    }
    MPI_Bcast(value.data(), static_cast<int>(value.size() * sizeof(*value.data())), MPI_BYTE, root, comm);
  }
}

/// Runs work that does not communicate. If it throws on any rank, every rank throws the first rank's error.
void agree(MPI_Comm comm, const std::function<void()>& work);

/// Runs work on rank 0 alone, and shares its error if it throws.
void on_root(MPI_Comm comm, const std::function<void()>& work);

}  // namespace cflase
