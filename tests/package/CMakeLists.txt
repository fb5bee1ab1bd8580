# A user's project. ROUTE says how it gets polyspline from SOURCE.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)
include(CTest)

function(describe_settings result)
  get_directory_property(options COMPILE_OPTIONS)
  set(${result} "${CMAKE_BUILD_TYPE}|${CMAKE_CXX_FLAGS}|${CMAKE_CXX_STANDARD}|${BUILD_TESTING}|${options}"
      PARENT_SCOPE)
endfunction()

describe_settings(before)
if(ROUTE STREQUAL "find_package")
  find_package(polyspline 0.1 REQUIRED COMPONENTS ${COMPONENTS} PATHS ${SOURCE} NO_DEFAULT_PATH)
  find_package(polyspline REQUIRED) # A second time does no harm.
elseif(ROUTE STREQUAL "FetchContent")
  include(FetchContent)
  FetchContent_Declare(polyspline GIT_REPOSITORY file://${SOURCE} GIT_TAG main)
  FetchContent_MakeAvailable(polyspline)
else()
  add_subdirectory(${SOURCE} polyspline)
endif()
describe_settings(after)

if(NOT before STREQUAL after)
  message(FATAL_ERROR "polyspline changed the settings ${before} to ${after}")
endif()
foreach(target docs polyspline_flags polyspline_program test_main)
  if(TARGET ${target})
    message(FATAL_ERROR "polyspline added its own target ${target}")
  endif()
endforeach()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE polyspline::polyspline)

if(EXAMPLE)
  add_executable(example ${EXAMPLE})
  target_link_libraries(example PRIVATE polyspline::compiled)
endif()
