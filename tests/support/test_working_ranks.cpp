#include <gtest/gtest.h>

#include "support/error.hpp"
#include "support/parallel.hpp"
#include "support/stop.hpp"
#include "support/working_ranks.hpp"

namespace cflase {
namespace {

int all_but_one() { return std::max(1, rank_count(MPI_COMM_WORLD) - 1); }

TEST(WorkingRanks, AreTheFirst) {
  int seen = 0;
  on_first_ranks(MPI_COMM_WORLD, all_but_one(), [&](MPI_Comm working) { seen = sum(working, 1); });
  EXPECT_EQ(seen, rank(MPI_COMM_WORLD) < all_but_one() ? all_but_one() : 0);
}

template <class Error>
void expect_on_every_rank() {
  try {
    on_first_ranks(MPI_COMM_WORLD, all_but_one(), [](MPI_Comm) { throw Error("the cause"); });
    ADD_FAILURE();
  } catch (const Error& error) {
    EXPECT_STREQ(error.what(), "the cause");
  }
}

TEST(WorkingRanks, ShareTheirErrorsWithThoseThatSleep) {
  expect_on_every_rank<InputError>();
  expect_on_every_rank<SolverError>();
  expect_on_every_rank<Stopped>();
}

}  // namespace
}  // namespace cflase
