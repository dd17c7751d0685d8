// usage: write_manual FRAME PAGE
// Writes the manual page: FRAME, with the text of cflase --help in place of its marker.

#include <algorithm>
#include <cctype>
#include <fstream>
#include <iostream>
#include <sstream>

#include "config/command_line.hpp"

namespace {

constexpr std::string_view kMarker = R"(.\" help)";
constexpr std::string_view kUsage = "Usage: ";

/// One line of roff that prints the text, less its indent.
std::string roff_line(std::string_view text) {
  std::string line = "\\&";
  for (const char c : text.substr(std::min(text.find_first_not_of(' '), text.size()))) {
    line += c == '\\' ? "\\e" : c == '-' ? "\\-" : std::string(1, c);
  }
  return line + '\n';
}

std::string roff_term(std::string_view term) { return ".TP\n.B\n" + roff_line(term); }

/// The first word names the section. A longer heading also opens it.
std::string roff_heading(const std::string& heading) {
  std::string name = heading.substr(0, heading.find_first_of(" :"));
  std::transform(name.begin(), name.end(), name.begin(), [](unsigned char c) { return std::toupper(c); });
  return ".SH " + name + '\n' + (name.size() + 1 < heading.size() ? roff_line(heading) : "");
}

/// A command or an option is indented by two, with its meaning beside it. A key has its meaning below it.
std::string roff_of_help(const std::string& help) {
  std::istringstream lines(help);
  std::string page;
  for (std::string line; std::getline(lines, line);) {
    const auto indent = line.find_first_not_of(' ');
    if (indent == std::string::npos) continue;
    if (line.starts_with(kUsage)) {
      page += ".SH SYNOPSIS\n" + roff_line(line.substr(kUsage.size()));
    } else if (indent == 0) {
      page += line.ends_with(':') ? roff_heading(line) : roff_term(line);
    } else if (indent == 2) {
      const auto gap = std::min(line.find("  ", indent), line.size());
      page += roff_term(line.substr(0, gap)) + roff_line(line.substr(gap));
    } else {
      page += roff_line(line);
    }
  }
  return page;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  std::ifstream frame(argv[1]);
  std::ofstream page(argv[2]);
  for (std::string line; std::getline(frame, line);) {
    page << (line == kMarker ? roff_of_help(cflase::help_text()) : line + '\n');
  }
  if (frame.eof() && page.flush()) return 0;
  std::cerr << "Cannot write " << argv[2] << " from " << argv[1] << ".\n";
  return 1;
}
