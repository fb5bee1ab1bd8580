# How the project's own programs are built: the program, the examples, the tests and the benchmarks.
# None of this reaches a user of the library.

option(POLYSPLINE_NATIVE "Optimise for this machine's processor" OFF)
option(POLYSPLINE_SANITIZE "Build with the address and undefined behaviour sanitizers" OFF)
option(POLYSPLINE_WERROR "Treat warnings as errors" OFF)
option(POLYSPLINE_PRECOMPILE "Compile the library's heavy templates once for all programs" ON)

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
  endif()
  find_program(POLYSPLINE_CCACHE ccache)
  if(POLYSPLINE_CCACHE AND UNIX AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    # Without these settings ccache passes over everything that uses a precompiled header.
    set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_DEPEND=1
        CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime
        ${POLYSPLINE_CCACHE})
  endif()
endif()

add_library(polyspline_flags INTERFACE)
target_link_libraries(polyspline_flags INTERFACE polyspline)
find_path(POLYSPLINE_SPECTRA_INCLUDE_DIR Spectra/SymGEigsSolver.h) # For analysis/modes.hpp.
mark_as_advanced(POLYSPLINE_SPECTRA_INCLUDE_DIR)
if(POLYSPLINE_SPECTRA_INCLUDE_DIR)
  target_include_directories(polyspline_flags SYSTEM INTERFACE ${POLYSPLINE_SPECTRA_INCLUDE_DIR})
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(polyspline_flags INTERFACE -Wall -Wextra
    $<$<BOOL:${POLYSPLINE_WERROR}>:-Werror> $<$<BOOL:${POLYSPLINE_NATIVE}>:-march=native>
    "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
  # For code that is slow to optimise and runs briefly.
  set(POLYSPLINE_LIGHT_OPTIMISATION $<$<CONFIG:Release,RelWithDebInfo>:-O1>)
endif()
if(POLYSPLINE_NATIVE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU
   AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12.3)
  # Its AVX-512 intrinsics start from an undefined register on purpose, and then it warns of that.
  target_compile_options(polyspline_flags INTERFACE -Wno-maybe-uninitialized -Wno-init-self)
endif()
if(POLYSPLINE_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(polyspline_flags INTERFACE ${sanitizers})
  target_link_options(polyspline_flags INTERFACE ${sanitizers})
endif()

if(POLYSPLINE_PRECOMPILE)
  add_subdirectory(cmake/precompiled)
endif()

# Gives a target of ours the warnings and all that is precompiled.
function(polyspline_set_up name)
  if(POLYSPLINE_PRECOMPILE)
    target_link_libraries(${name} PRIVATE polyspline_precompiled)
    target_precompile_headers(${name} REUSE_FROM polyspline_third_party)
  endif()
  target_link_libraries(${name} PRIVATE polyspline_flags)
endfunction()

# polyspline_executable(NAME SOURCE...): a program of ours.
function(polyspline_executable name)
  add_executable(${name} ${ARGN})
  polyspline_set_up(${name})
endfunction()

# Adds each subfolder that has a CMakeLists.txt, but for those that are named.
function(polyspline_add_subfolders)
  file(GLOB lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    if(NOT folder IN_LIST ARGN)
      add_subdirectory(${folder})
    endif()
  endforeach()
endfunction()

# polyspline_test(NAME COMMAND...). Tests run side by side, so their idle threads must not spin.
function(polyspline_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900
                       ENVIRONMENT "OMP_WAIT_POLICY=passive;OPENBLAS_NUM_THREADS=1")
endfunction()
