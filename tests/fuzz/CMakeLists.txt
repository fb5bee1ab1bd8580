# One libFuzzer program for all parsers, and a short seeded run of each. It cannot use what is
# precompiled, because the code under test has to be instrumented.
add_executable(fuzz_parsers parsers.cpp)
target_link_libraries(fuzz_parsers PRIVATE polyspline_flags)
target_compile_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)

foreach(format msh vtk vtu mesh inp hybrid obj off stl)
  # New inputs are kept in memory only, so every run is the same.
  add_test(NAME fuzz_${format}
    COMMAND fuzz_parsers --format=${format} --seeds=seeds_${format} -seed=1 -runs=3000
            -malloc_limit_mb=256 -seed_inputs=@seeds_${format}/list)
endforeach()
