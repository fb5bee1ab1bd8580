find_package(benchmark REQUIRED)

# One program, and one translation unit: keep the names in these files distinct.
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
polyspline_executable(benchmarks ${sources})
set_target_properties(benchmarks PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_link_libraries(benchmarks PRIVATE benchmark::benchmark_main)

polyspline_add_subfolders()
