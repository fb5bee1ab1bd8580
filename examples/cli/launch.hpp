/// \file
/// What differs between the two executables. `polyspline` is one process, and never loads MPI. For
/// PETSc, or under `mpirun`, it becomes `polyspline-mpi`, which lies beside it.
#pragma once

#include "report.hpp"
#include "settings.hpp"

#include <functional>

namespace cli {

using Work = std::function<Output()>;

/// Does the work, and returns the exit status.
int launch(char** argv, const Work& work);

/// Fits the settings to this executable. Returns whether this process has anything to do.
bool admit(Settings& settings, char** argv);

bool is_first_rank();

/// Keeps warnings, to be printed if the work fails before it has a report. They often are the
/// cause.
void keep_for_failure(const std::vector<std::string>& warnings);

/// Does the work and returns the exit status. The first rank prints the result or the complaint.
int conclude(const Work& work);

} // namespace cli
