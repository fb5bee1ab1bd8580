/// \file
/// All of the library that needs only Eigen and the Boost headers.
#pragma once

#include <polyspline/analysis/adaptive.hpp>
#include <polyspline/assembly/assemble.hpp>
#include <polyspline/assembly/coupling.hpp>
#include <polyspline/assembly/terms.hpp>
#include <polyspline/basis/check.hpp>
#include <polyspline/field/block_system.hpp>
#include <polyspline/field/errors.hpp>
#include <polyspline/field/estimate.hpp>
#include <polyspline/field/field.hpp>
#include <polyspline/field/integrate.hpp>
#include <polyspline/field/project.hpp>
#include <polyspline/field/residual.hpp>
#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/forms/franke.hpp>
#include <polyspline/instantiate.hpp>
#include <polyspline/io/deck.hpp>
#include <polyspline/io/read.hpp>
#include <polyspline/io/read_surface.hpp>
#include <polyspline/io/text_file.hpp>
#include <polyspline/io/write.hpp>
#include <polyspline/io/write_field.hpp>
#include <polyspline/io/write_fields.hpp>
#include <polyspline/mesh/adaptive_mesh.hpp>
#include <polyspline/mesh/builder.hpp>
#include <polyspline/mesh/capacity.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesh/names.hpp>
#include <polyspline/mesh/summary.hpp>
#include <polyspline/mesher/coarse_size.hpp>
#include <polyspline/mesher/faces.hpp>
#include <polyspline/mesher/fill.hpp>
#include <polyspline/mesher/round.hpp>
#include <polyspline/space/skin.hpp>
#include <polyspline/space/space.hpp>

// For the dense matrices of a loop over cells, and the inverse of a gradient in an integrand.
#include <Eigen/Cholesky>
#include <Eigen/LU>
