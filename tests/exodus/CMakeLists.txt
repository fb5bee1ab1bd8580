if(NOT TARGET polyspline::exodus)
  return()
endif()

polyspline_executable(test_exodus read.cpp)
target_link_libraries(test_exodus PRIVATE test_main polyspline::exodus)
target_compile_definitions(test_exodus PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(test_exodus PRIVATE ${POLYSPLINE_LIGHT_OPTIMISATION})
polyspline_test(exodus test_exodus)
