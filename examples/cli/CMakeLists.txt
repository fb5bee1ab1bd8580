find_package(CLI11 QUIET)
find_package(muparser QUIET)
find_package(nlohmann_json QUIET)
find_package(tomlplusplus QUIET)
if(NOT (CLI11_FOUND AND muparser_FOUND AND nlohmann_json_FOUND AND tomlplusplus_FOUND))
  message(FATAL_ERROR "The program needs CLI11, muParser, nlohmann-json and toml++. Run "
    "cmake/bootstrap.sh build, which installs them, or set POLYSPLINE_BUILD_PROGRAM=OFF.")
endif()
find_package(Threads REQUIRED)

set(glue command_line.cpp input.cpp main.cpp mesh_commands.cpp options.cpp problem_file.cpp
         process.cpp report.cpp)
polyspline_executable(polyspline_program solve.cpp expression.cpp ${glue})
if(NOT CMAKE_UNITY_BUILD) # Options of its own would keep a file out of that.
  set_property(SOURCE ${glue} PROPERTY COMPILE_OPTIONS ${POLYSPLINE_LIGHT_OPTIMISATION})
endif()
target_compile_definitions(polyspline_program PRIVATE POLYSPLINE_VERSION="${PROJECT_VERSION}")
set_target_properties(polyspline_program PROPERTIES OUTPUT_NAME polyspline)
target_link_libraries(polyspline_program PRIVATE CLI11::CLI11 muparser::muparser
  nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus Threads::Threads ${CMAKE_DL_LIBS})
