# Each example checks its own answer, and so is a test.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
if(NOT POLYSPLINE_SPECTRA_INCLUDE_DIR)
  list(FILTER sources EXCLUDE REGEX "/analyses.cpp$")
endif()
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  polyspline_executable(example_${name} ${source})
  target_compile_options(example_${name} PRIVATE
    $<$<BOOL:${POLYSPLINE_PRECOMPILE}>:${POLYSPLINE_LIGHT_OPTIMISATION}>)
  polyspline_test(example_${name} example_${name})
endforeach()
