if(NOT TARGET polyspline::petsc)
  return()
endif()

# polyspline_mpi_test(NAME COMMAND...) lets Open MPI run as root, and on fewer cores than ranks.
function(polyspline_mpi_test name)
  polyspline_test(${name} ${ARGN})
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT OMP_NUM_THREADS=1
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
  set_property(TEST ${name} PROPERTY RUN_SERIAL ON) # A rank that waits keeps its core busy.
endfunction()

polyspline_executable(test_mpi distributed.cpp)
target_link_libraries(test_mpi PRIVATE test_main polyspline::petsc)
target_compile_definitions(test_mpi PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(test_mpi PRIVATE ${POLYSPLINE_LIGHT_OPTIMISATION})
foreach(ranks 2 3)
  polyspline_mpi_test(mpi_${ranks}
    ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_mpi>)
endforeach()

if(TARGET polyspline_program)
  polyspline_mpi_test(mpi_cli ${POLYSPLINE_TEST_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/test_ranks.py)
  set_property(TEST mpi_cli APPEND PROPERTY ENVIRONMENT
               POLYSPLINE=$<TARGET_FILE:polyspline_program> MPIEXEC=${MPIEXEC_EXECUTABLE})
endif()
