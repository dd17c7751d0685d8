#include <cmath>

#include "config/cases.hpp"

namespace cflase {
namespace {

TEST(Resources, WallTimeReadsAsSlurmWritesIt) {
  const std::map<std::string, double> seconds{
      {"90", 90}, {"1.5 s", 1.5}, {"4:05", 245}, {"36:00:01", 129'601}, {"2-01:00:00", 176'400}};
  for (const auto& [text, value] : seconds) {
    const Case input = case_from(kLabCase, {"--checkpoint.walltime=" + text});
    EXPECT_EQ(input.checkpoint.walltime, value);
    EXPECT_EQ(case_from(resolved_case(input)).checkpoint.walltime, value);
  }
  for (const std::string text : {"-1", "10 min", "1-2", "1-2:30", "1::2", "1:2:3:4", "1:-2", "1,5"})
    EXPECT_THAT(refusal(kLabCase, {"--checkpoint.interval=" + text}), testing::HasSubstr("hh:mm:ss")) << text;
}

TEST(Resources, MemoryNeedsItsUnit) {
  const std::map<std::string, double> bytes{
      {"64G", 0x1p36}, {"1.5 TiB", 0x1.8p40}, {"500mb", 500 * 0x1p20}, {"unlimited", INFINITY}};
  for (const auto& [text, value] : bytes) {
    const Case input = case_from(kLabCase, {"--run.memory=" + text});
    EXPECT_EQ(input.run.memory, value);
    EXPECT_EQ(case_from(resolved_case(input)).run.memory, value);
  }
  for (const std::string text : {"64", "0G", "G"})
    EXPECT_THAT(refusal(kLabCase, {"--run.memory=" + text}), testing::HasSubstr("64G")) << text;
}

TEST(Resources, ResumingAndOverwritingExcludeEachOther) {
  EXPECT_THAT(refusal(kLabCase, {"--resume", "--overwrite"}), testing::HasSubstr("Give one"));
}

}  // namespace
}  // namespace cflase
