#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

#include "support/machine.hpp"

namespace cflase {
namespace {

/// A mock of /proc and /sys, for a machine of 8 GiB.
class MemoryLimits : public testing::Test {
 protected:
  void SetUp() override { put("proc/meminfo", "MemTotal:  8388608 kB\nMemFree: 1 kB\n"); }
  void TearDown() override { std::filesystem::remove_all(root_); }

  void put(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }
  [[nodiscard]] MemoryLimit limit() const { return memory_limit(4, root_); }

 private:
  std::filesystem::path root_ = testing::TempDir() + "cflase_machine_" + std::to_string(getpid());
};

TEST_F(MemoryLimits, IsTheMachinesWithoutACgroup) { EXPECT_EQ(limit().bytes, 8.0 * 1024 * 1024 * 1024); }

TEST_F(MemoryLimits, IsTheLeastOfTheGroupsAboveInVersion2) {
  put("proc/self/cgroup", "0::/slurm/job_7/step_0/task_1\n");
  put("sys/fs/cgroup/slurm/job_7/step_0/task_1/memory.max", "max\n");
  put("sys/fs/cgroup/slurm/job_7/step_0/memory.max", "3000000000\n");
  put("sys/fs/cgroup/slurm/job_7/memory.max", "2000000000\n");
  put("sys/fs/cgroup/slurm/job_8/memory.max", "1000\n");
  EXPECT_EQ(limit().bytes, 2e9);
  EXPECT_NE(limit().source.find("cgroup"), std::string::npos);
}

TEST_F(MemoryLimits, IsTheMemoryControllersInVersion1) {
  put("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:memory:/job\n0::/\n");
  put("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n");
  put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "500000000\n");
  EXPECT_EQ(limit().bytes, 5e8);
}

TEST_F(MemoryLimits, IsAtTheMountInAContainer) {
  put("proc/self/cgroup", "0::/not/mounted/here\n");
  put("sys/fs/cgroup/memory.max", "700000000\n");
  EXPECT_EQ(limit().bytes, 7e8);
}

}  // namespace
}  // namespace cflase
