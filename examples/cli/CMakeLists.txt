find_package(CLI11 QUIET)
find_package(muparser QUIET)
find_package(nlohmann_json QUIET)
find_package(tomlplusplus QUIET)
if(NOT (CLI11_FOUND AND muparser_FOUND AND nlohmann_json_FOUND AND tomlplusplus_FOUND
        AND POLYSPLINE_SPECTRA_INCLUDE_DIR))
  message(FATAL_ERROR "The program needs CLI11, muParser, nlohmann-json, toml++ and Spectra. Run "
    "cmake/bootstrap.sh build, which installs them, or set POLYSPLINE_BUILD_PROGRAM=OFF.")
endif()
find_package(Threads REQUIRED)

set(glue command_line.cpp deck/run.cpp faces.cpp input.cpp main.cpp mesh_commands.cpp notation.cpp
         options.cpp page.cpp problem_file.cpp process.cpp report.cpp report_json.cpp settings.cpp
         step.cpp)
add_library(polyspline_commands OBJECT expression.cpp ${glue})
polyspline_set_up(polyspline_commands)
if(NOT CMAKE_UNITY_BUILD) # Options of its own would keep a file out of that.
  set_property(SOURCE ${glue} solve_mpi.cpp
               PROPERTY COMPILE_OPTIONS ${POLYSPLINE_LIGHT_OPTIMISATION})
endif()
file(READ page/page.html page_html)
file(READ page/page.js page_script)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/page.html page/page.js)
configure_file(page/page_sources.hpp.in page_sources.hpp @ONLY)
target_include_directories(polyspline_commands PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_definitions(polyspline_commands PRIVATE POLYSPLINE_VERSION="${PROJECT_VERSION}")
target_link_libraries(polyspline_commands PUBLIC CLI11::CLI11 muparser::muparser
  nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus Threads::Threads ${CMAKE_DL_LIBS})
if(TARGET polyspline::exodus)
  target_link_libraries(polyspline_commands PRIVATE polyspline::exodus)
  set_property(SOURCE input.cpp APPEND PROPERTY COMPILE_DEFINITIONS POLYSPLINE_HAS_EXODUS)
endif()

polyspline_executable(polyspline_program analyses.cpp solve.cpp)
target_link_libraries(polyspline_program PRIVATE polyspline_commands)
set_target_properties(polyspline_program PROPERTIES OUTPUT_NAME polyspline)
add_custom_target(polyspline_programs)
add_dependencies(polyspline_programs polyspline_program)

if(TARGET polyspline::step)
  polyspline_executable(polyspline_program_step step_main.cpp)
  target_link_libraries(polyspline_program_step PRIVATE polyspline::step)
  set_target_properties(polyspline_program_step PROPERTIES OUTPUT_NAME polyspline-step)
  add_dependencies(polyspline_program polyspline_program_step)
endif()

if(TARGET polyspline::petsc)
  polyspline_executable(polyspline_program_mpi solve_mpi.cpp)
  target_link_libraries(polyspline_program_mpi PRIVATE polyspline_commands polyspline::petsc)
  set_target_properties(polyspline_program_mpi PROPERTIES OUTPUT_NAME polyspline-mpi)
  add_dependencies(polyspline_programs polyspline_program_mpi)
endif()
