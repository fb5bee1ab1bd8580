# The paper's experiments. The target `paper` runs them all, into the build folder's paper/.
polyspline_executable(reproduce_paper
  main.cpp convergence.cpp interpolation.cpp solve.cpp survey.cpp)
set_target_properties(reproduce_paper PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_compile_options(reproduce_paper PRIVATE ${POLYSPLINE_LIGHT_OPTIMISATION})

find_package(Spectra QUIET)
if(Spectra_FOUND)
  target_sources(reproduce_paper PRIVATE conditioning.cpp)
  target_link_libraries(reproduce_paper PRIVATE Spectra::Spectra)
  target_compile_definitions(reproduce_paper PRIVATE POLYSPLINE_HAS_SPECTRA)
else()
  message(STATUS "No Spectra (libspectra-dev): reproduce_paper leaves out the condition numbers")
endif()

add_custom_target(paper USES_TERMINAL
  COMMAND ${CMAKE_COMMAND} -E env OPENBLAS_NUM_THREADS=1
          $<TARGET_FILE:reproduce_paper> --output ${PROJECT_BINARY_DIR}/paper)
add_dependencies(paper reproduce_paper)
