#include <gtest/gtest.h>

#include "support/error.hpp"
#include "support/parallel.hpp"

namespace cflase {
namespace {

TEST(Parallel, AnErrorOnOneRankReachesAll) {
  const bool last = rank(MPI_COMM_WORLD) == rank_count(MPI_COMM_WORLD) - 1;
  try {
    agree(MPI_COMM_WORLD, [&] {
      if (last) throw InputError("from the last rank");
    });
    FAIL();
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(), "from the last rank");
  }
}

}  // namespace
}  // namespace cflase
