#pragma once

#include "study/study.hpp"

/// The stages of a study. Each computes, writes its tables and prints its summary. All are collective.
namespace cflase {

void run_thresholds(Study& study);
void run_salt(Study& study);
void run_evolve(Study& study);
void run_stability(Study& study);
void run_response(Study& study);

/// Meshes a case, and prints its sizes with a forecast of memory and time. Writes nothing.
void check_case(MPI_Comm comm, Case input);

/// Reads the case and runs the stages of a command. `command` is the program's arguments, for the record. Ranks
/// that the case is too small for sleep until the others are done, and throw what those throw.
void run_command(MPI_Comm comm, const CommandLine& command_line, const std::vector<std::string>& command);

}  // namespace cflase
