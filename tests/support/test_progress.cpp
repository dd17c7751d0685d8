#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "support/memory.hpp"
#include "support/progress.hpp"
#include "support/timer.hpp"

namespace cflase {
namespace {

TEST(Progress, APlainLineGivesTheTimeLeft) {
  std::ostringstream log;
  ProgressLine line(log, ProgressLine::Style::kPlain, "evolve");
  line.update(1, 0.1, "");
  line.update(30, 0.25, "pump 2");
  line.update(31, 0.26, "");
  line.update(60, std::nan(""), "");
  line.clear();
  EXPECT_EQ(log.str(), "evolve: 25%, about 1 min 30 s left (pump 2)\nevolve: 0%\n");
}

TEST(Progress, ADayGivesALogAFewLinesAnHour) {
  constexpr int kDay = 86400;
  std::ostringstream log;
  ProgressLine line(log, ProgressLine::Style::kPlain, "evolve");
  for (int second = 0; second < kDay; ++second) line.update(second, static_cast<double>(second) / kDay, "");
  const auto text = log.str();
  const auto lines = std::count(text.begin(), text.end(), '\n');
  EXPECT_GE(lines, 6 * 24);
  EXPECT_LE(lines, 8 * 24);
}

TEST(Progress, ATerminalsLineIsRewrittenAndWiped) {
  std::ostringstream screen;
  ProgressLine line(screen, ProgressLine::Style::kInPlace, "modes");
  line.update(1, 0.5, "");
  line.update(2, 1, "");
  line.clear();
  const auto text = screen.str();
  EXPECT_NE(text.find("modes: 100%"), std::string::npos);
  EXPECT_EQ(std::count(text.begin(), text.end(), '\r'), 3);
  EXPECT_EQ(text.find('\n'), std::string::npos);
  EXPECT_TRUE(text.ends_with("\r\x1b[K"));
}

TEST(Progress, TimesAndSizesRoundIntoTheNextUnit) {
  EXPECT_EQ(format_duration(0.31), "0.3 s");
  EXPECT_EQ(format_duration(59.7), "1 min 0 s");
  EXPECT_EQ(format_duration(7199), "2 h 0 min");
  EXPECT_EQ(format_bytes(512), "512 B");
  EXPECT_EQ(format_bytes(999'700), "1.0 MB");
  EXPECT_EQ(format_bytes(41.2e9), "41 GB");
}

}  // namespace
}  // namespace cflase
