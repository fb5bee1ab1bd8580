# One libFuzzer program for all parsers, and a short seeded run of each. It cannot use what is
# precompiled, because the code under test has to be instrumented.
add_executable(fuzz_parsers parsers.cpp)
target_link_libraries(fuzz_parsers PRIVATE polyspline_flags)
target_compile_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)

foreach(format msh vtk vtu mesh inp hybrid obj off ply stl)
  # New inputs are kept in memory only, so every run is the same.
  add_test(NAME fuzz_${format}
    COMMAND fuzz_parsers --format=${format} --seeds=seeds_${format} -seed=1 -runs=3000
            -malloc_limit_mb=256 -seed_inputs=@seeds_${format}/list)
endforeach()

# The same for what people type: problem files, expressions, WHERE texts and decks.
if(TARGET polyspline_program)
  set(typed expression.cpp notation.cpp options.cpp problem_file.cpp settings.cpp)
  list(TRANSFORM typed PREPEND ${PROJECT_SOURCE_DIR}/examples/cli/)
  add_executable(fuzz_settings settings.cpp ${typed})
  set_target_properties(fuzz_settings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  find_package(muparser REQUIRED)
  find_package(tomlplusplus REQUIRED)
  target_link_libraries(fuzz_settings PRIVATE polyspline_flags muparser::muparser
                                              tomlplusplus::tomlplusplus)
  target_compile_options(fuzz_settings PRIVATE -fsanitize=fuzzer)
  target_link_options(fuzz_settings PRIVATE -fsanitize=fuzzer)
  foreach(kind problem expression where deck)
    add_test(NAME fuzz_${kind}
      COMMAND fuzz_settings --kind=${kind} --seeds=seeds_${kind} -seed=1 -runs=3000
              -malloc_limit_mb=256 -seed_inputs=@seeds_${kind}/list)
  endforeach()
endif()
