/// \file
/// Spaces, systems and fields that are divided among MPI ranks. This needs PETSc and METIS: link to
/// the CMake target `polyspline::petsc`.
#pragma once

#include <polyspline/distributed/field.hpp>
#include <polyspline/distributed/ranks.hpp>
#include <polyspline/distributed/space.hpp>
#include <polyspline/distributed/system.hpp>
#include <polyspline/distributed/write.hpp>
