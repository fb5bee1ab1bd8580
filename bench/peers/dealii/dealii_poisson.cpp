// Poisson benchmark in deal.II: -Δu = f on a hexahedral mesh, u = Franke's 3D function.
#include "assembled.hpp"
#include "matrix_free.hpp"

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_in.h>

#include <sys/resource.h>

#include <cstdio>
#include <fstream>
#include <iostream>

namespace peer {
namespace {

struct Options {
  unsigned degree = 2, cells = 16, refine = 0;
  std::string method = "matrix-free", mesh;
  double tolerance = 1e-10;
};

Options parse(int argc, char** argv) {
  Options o;
  for (int i = 1; i < argc; i += 2) {
    const std::string key = argv[i];
    if (i + 1 == argc) {
      throw std::invalid_argument(key + " needs a value");
    }
    const std::string value = argv[i + 1];
    if (key == "--degree" && (value == "1" || value == "2" || value == "3")) {
      o.degree = std::stoi(value);
    } else if (key == "--method" && (value == "matrix-free" || value == "assembled")) {
      o.method = value;
    } else if (key == "--cells" && std::stoi(value) > 0) {
      o.cells = std::stoi(value);
    } else if (key == "--refine" && std::stoi(value) >= 0) {
      o.refine = std::stoi(value);
    } else if (key == "--tolerance" && std::stod(value) > 0) {
      o.tolerance = std::stod(value);
    } else if (key == "--mesh") {
      o.mesh = value;
    } else {
      throw std::invalid_argument("bad option: " + key + " " + value);
    }
  }
  return o;
}

double l2_error(const Space& space, const Vec<double>& solution) {
  Vec<double> u(space.dofs.locally_owned_dofs(), space.relevant, MPI_COMM_WORLD);
  u.copy_locally_owned_data_from(solution);
  u.update_ghost_values();
  Vector<double> errors;
  VectorTools::integrate_difference(space.mapping, space.dofs, u, Exact(), errors,
                                    QGauss<3>(space.degree + 2), VectorTools::L2_norm);
  return VectorTools::compute_global_error(space.dofs.get_triangulation(), errors,
                                           VectorTools::L2_norm);
}

void run(const Options& o) {
  // The cube is a refined coarser cube, which gives multigrid its levels.
  Triangulation<3> coarse_mesh;
  unsigned halvings = 0;
  if (o.mesh.empty()) {
    unsigned n = o.cells;
    for (; n % 2 == 0 && n > 4; n /= 2) {
      ++halvings;
    }
    GridGenerator::subdivided_hyper_cube(coarse_mesh, n);
  } else {
    std::ifstream file(o.mesh);
    if (!file) {
      throw std::invalid_argument("cannot read " + o.mesh);
    }
    GridIn<3>(coarse_mesh).read_msh(file);
    for (const auto& face : coarse_mesh.active_face_iterators()) {
      if (face->at_boundary()) {
        face->set_boundary_id(0);
      }
    }
  }
  Mesh mesh(MPI_COMM_WORLD);
  mesh.copy_triangulation(coarse_mesh);
  mesh.refine_global(halvings);

  Stopwatch watch;
  mesh.refine_global(o.refine);
  const Space space(mesh, o.degree);
  const Result r = o.method == "assembled"
                       ? run_assembled(space, o.tolerance, watch)
                       : run_matrix_free(space, coarse_mesh, o.tolerance, watch);

  rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  const double peak = Utilities::MPI::sum(usage.ru_maxrss / 1024., MPI_COMM_WORLD);
  const double error = l2_error(space, r.u);
  const std::size_t cells = mesh.n_global_active_cells(), dofs = space.dofs.n_dofs();
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0) {
    std::printf(
        R"({"peer": "deal.II", "method": "%s", "degree": %u, "cells": %zu, "dofs": %zu, )"
        R"("l2_error": %.6e, "iterations": %u, "seconds": {"setup": %.4f, "assemble": %.4f, )"
        R"("solve": %.4f, "total": %.4f}, "peak_mib": %.0f})"
        "\n",
        o.method.c_str(), o.degree, cells, dofs, error, r.iterations, r.setup, r.assemble, r.solve,
        r.setup + r.assemble + r.solve, peak);
  }
}

} // namespace
} // namespace peer

int main(int argc, char** argv) {
  // Cores without a rank run threads.
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv);
  try {
    peer::run(peer::parse(argc, argv));
  } catch (const std::exception& error) {
    std::cerr << error.what() << std::endl;
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
}
