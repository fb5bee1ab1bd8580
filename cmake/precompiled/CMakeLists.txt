# The heavy parts of the library, compiled once for the program, the examples, the tests and the
# benchmarks. When a signature changes in a header, change it here too.

include(precompile.cmake)

precompile(dense core/dense.hpp TEMPLATES
  "void detail::multiply<void>(const MatrixView&, const MatrixView&, Matrix&)"
  "void detail::multiply_transposed<void>(const MatrixView&, const MatrixView&, Matrix&)")

precompile(dense analysis/dense_eigenpairs.hpp TEMPLATES
  "std::vector<double> detail::diagonalise(Matrix&)")

precompile(mesh mesh/topology.hpp TEMPLATES
  "detail::Topology<Dim> detail::make_topology(const Mesh<Dim>&)")
precompile(mesh mesh/summary.hpp TEMPLATES "MeshSummary summarize(const Mesh<Dim>&)")
precompile(mesh mesh/from_raw.hpp TEMPLATES
  "Mesh<Dim> detail::from_raw<Dim>(RawMesh, const BuildOptions&)")

precompile(refine mesh/repair/faces.hpp TEMPLATES
  "Mesh<Dim> detail::split_large_faces(Mesh<Dim>, Jagged<Index>*, bool)")
precompile(refine mesh/repair.hpp TEMPLATES "Repaired<Dim> repair(Mesh<Dim>)")
precompile(refine mesh/refine.hpp TEMPLATES
  "Refined<Dim> detail::refine_repaired(const Mesh<Dim>&, Split)"
  "Refined<Dim> refine(const Mesh<Dim>&, Split)")

precompile(mesher mesher/fill.hpp TEMPLATES "Mesh<Dim> fill(const Surface<Dim>&, MesherOptions)")

precompile(round mesh/curve/placement.hpp TEMPLATES
  "double detail::lay_on_surface(Mesh<Dim>&, Jagged<Index>*)")
precompile(round mesher/surface/smooth.hpp TEMPLATES
  "detail::TrueSurface<Dim> detail::true_surface(Surface<Dim>)")
precompile(round mesher/round.hpp TEMPLATES
  "std::optional<double> detail::round_first_order(Mesh<Dim>&, const Topology<Dim>&, Index)")

precompile(spaceDim space/discretisation.hpp TEMPLATES
  "std::shared_ptr<detail::Discretisation<Dim>> detail::discretise(
     std::shared_ptr<const Mesh<Dim>>, SpaceOptions, const SpaceKind<Dim>&)"
  "detail::Buffer<detail::Constraint> detail::fit_coarse_mesh(Discretisation<Dim>&)"
  "void detail::number_space(Discretisation<Dim>&, Buffer<Constraint>)"
  "void detail::number_quadratics(Discretisation<Dim>&, Buffer<Constraint>)"
  "std::vector<detail::Schedule> detail::arrange_blocks(
     Discretisation<Dim>&, std::span<const Unknowns>)"
  "std::vector<Index> detail::select_entities(const Discretisation<Dim>&, const Where&, int)")
precompile(higher space/higher/number.hpp TEMPLATES
  "void detail::number_higher_degree(Discretisation<Dim>&, Buffer<Constraint>)")
precompile(higher space/higher/block_modes.hpp TEMPLATES
  "detail::BlockModes detail::block_modes(
     const Discretisation<Dim>&, std::span<const Index>, FunctionRef<bool(Index)>)")
precompile(sweeps basis/sweeps.hpp TEMPLATES
  "const detail::Sweeps<Dim>& detail::sweeps_of<Dim, 2>()"
  "const detail::Sweeps<Dim>& detail::sweeps_of<Dim, 3>()")
precompile(spaceDim space/space.hpp TEMPLATES
  "Space<Dim, Policies>::Space(const std::shared_ptr<detail::Discretisation<Dim>>&)"
  "Space<Dim, Policies>::Space(std::shared_ptr<const Mesh<Dim>>, SpaceOptions)")

precompile(assemblyDim assembly/cell_batch.hpp TEMPLATES
  "void detail::tensor_matrices(
     const Discretisation<Dim>&, const FormTable<Dim>&, const Schedule&, const ElementSink&)")
precompile(assemblyDim assembly/problem.hpp TEMPLATES
  "void detail::tabulated_matrices(const Discretisation<Dim>&, const FormTable<Dim>&,
     const std::function<bool(Index)>&, const ElementSink&)")
precompile(assemblyDim assembly/sources.hpp TEMPLATES
  "void detail::add_source(const Problem<Dim>&, const Coefficient&, int, Eigen::VectorXd&)")
precompile(supports assembly/supports.hpp TEMPLATES
  "void detail::constrain_unknowns(Problem<Dim>&, const std::vector<PlacedCondition>&)")
precompile(supports forms/diffusion.hpp TEMPLATES
  "void detail::finish_diffusion(const Diffusion&, const Binding<Dim>&, Integrand<Dim>&)")
precompile(supports forms/elasticity.hpp TEMPLATES
  "void detail::finish_elasticity(const Elasticity&, const Binding<Dim>&, Integrand<Dim>&)")
precompile(assemblyDim assembly/elimination.hpp TEMPLATES
  "void detail::eliminate(const Problem<Dim>&, Eliminated&)"
  "detail::Sparse detail::lifting(const Problem<Dim>&)")
precompile(assemblyDim assembly/interfaces.hpp TEMPLATES
  "detail::Review detail::review_space(
     const Discretisation<Dim>&, const BindForm<Dim>&, std::span<const Condition>)")
precompile(assemblyDim assembly/system.hpp TEMPLATES
  "void detail::set_data(Problem<Dim>&, std::span<const Condition>)")
precompile(tables space/cell_table.hpp TEMPLATES "class detail::CellTable<Dim>")
precompile(tables assembly/region_integrals.hpp TEMPLATES
  "void detail::add_linear(const Discretisation<Dim>&, int, const IntegrationSet<Dim>&,
     const PointMatrices<Dim>&, Eigen::VectorXd&)"
  "Eigen::SparseMatrix<double> detail::pair_matrix(const Pairing<Dim>&)"
  "void detail::add_boundary_matrices(const Pairing<Dim>&, Problem<Dim>&)")
precompile(assemblyDim assembly/assemble.hpp TEMPLATES
  "std::shared_ptr<const detail::Problem<Dim>> detail::make_problem(
     std::shared_ptr<const Discretisation<Dim>>, Integrand<Dim>, std::span<const Condition>,
     std::span<const std::string>)")

precompile(direct solve/direct/sparse_lu.hpp TEMPLATES
  "detail::Inverse detail::lu_inverse<>(const FreeMatrix&)")
precompile(solveDim solve/solve.hpp TEMPLATES
  "detail::Solution detail::solve_problem<Dim, 1>(
     const Problem<Dim>&, const SolveOptions&, SolverCache&)"
  "detail::Solution detail::solve_problem<Dim, Dim>(
     const Problem<Dim>&, const SolveOptions&, SolverCache&)")

precompile(solveDim solve/cg.hpp TEMPLATES
  "detail::LinearSolver detail::multigrid_solver<Dim, 1>(const Problem<Dim>&)"
  "detail::LinearSolver detail::multigrid_solver<Dim, Dim>(const Problem<Dim>&)")
precompile(solveDim solve/matrix_free_product.hpp TEMPLATES
  "detail::MatrixFreeProduct detail::matrix_free_product<Dim, 1>(const Problem<Dim>&)"
  "detail::MatrixFreeProduct detail::matrix_free_product<Dim, Dim>(const Problem<Dim>&)")

precompile(mixed solve/mixed.hpp TEMPLATES
  "std::optional<detail::Solution> detail::solve_mixed(
     const Problem<Dim>&, const SolveOptions&, SolverCache&)")

precompile(tables solve/block_matrix.hpp TEMPLATES "class detail::BlockMatrix<Dim>")

precompile(field field/field_data.hpp TEMPLATES "class detail::FieldData<Dim>")
precompile(field field/reader.hpp TEMPLATES
  "void detail::read_on_cell(const FieldData<Dim>&, const CellPoints<Dim>&, FieldJet<Dim>*, bool)"
  "Coefficient detail::field_coefficient(const FieldData<Dim>&, Match)")
precompile(field field/integrals.hpp TEMPLATES
  "Point<Dim> detail::boundary_flux(const FieldData<Dim>&, const Where&)"
  "Point<Dim> detail::boundary_reaction(const FieldData<Dim>&, const Where&)"
  "detail::Resultants<Dim> detail::load_resultants(const FieldData<Dim>&)"
  "detail::Resultants<Dim> detail::support_resultants(const FieldData<Dim>&)")
precompile(stress field/boundary_stress.hpp TEMPLATES
  "detail::FluxRecovery<Dim> detail::boundary_recovery<Dim>()")
precompile(stress field/maximum.hpp TEMPLATES
  "Maximum<Dim> detail::largest_magnitude(const FieldData<Dim>&)"
  "Maximum<Dim> detail::largest_von_mises(const FieldData<Dim>&)")
precompile(field field/errors.hpp TEMPLATES
  "Errors detail::field_errors(const FieldData<Dim>&, Reference)")

include(accuracy.cmake)

precompile(read io/read_raw.hpp FUNCTIONS parse_raw read_raw)
precompile(write io/write.hpp TEMPLATES
  "std::vector<std::string> write(const std::filesystem::path&, const Mesh<Dim>&)")
precompile(field io/write_field.hpp TEMPLATES
  "detail::UnstructuredGrid detail::sample_field(
     const FieldData<Dim>&, std::span<const Index>, const Discretisation<Dim>*)"
  "void detail::write_field(const std::filesystem::path&, const FieldData<Dim>&)")

file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_library(polyspline_third_party OBJECT ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
target_link_libraries(polyspline_third_party PRIVATE polyspline_flags)
target_precompile_headers(polyspline_third_party PRIVATE third_party.hpp)

write_units(sources)
add_library(polyspline_precompiled STATIC ${sources})
target_include_directories(polyspline_precompiled PUBLIC ${CMAKE_CURRENT_BINARY_DIR}/stand_ins)
target_link_libraries(polyspline_precompiled PRIVATE polyspline_flags)
target_precompile_headers(polyspline_precompiled REUSE_FROM polyspline_third_party)
