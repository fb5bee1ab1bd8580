# A folder of doctest files becomes the program test_FOLDER. It is one translation unit, so keep the
# names in its files distinct. A folder with a CMakeLists.txt of its own does as that says.

find_package(doctest REQUIRED)
# Debian's meshio and VTK are modules of the system's Python, which may not be the first on the path.
find_program(POLYSPLINE_TEST_PYTHON python3 HINTS /usr/bin REQUIRED)

add_library(test_main OBJECT main.cpp)
target_link_libraries(test_main PUBLIC doctest::doctest PRIVATE polyspline_flags)
target_compile_options(test_main PRIVATE $<$<CXX_COMPILER_ID:GNU,Clang>:-O0>)

file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*.cpp)
list(TRANSFORM folders REPLACE "/.*" "")
list(REMOVE_DUPLICATES folders)
if(NOT POLYSPLINE_SPECTRA_INCLUDE_DIR)
  list(REMOVE_ITEM folders analysis)
endif()
foreach(folder IN LISTS folders)
  if(NOT EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
    polyspline_executable(test_${folder} ${sources})
    set_target_properties(test_${folder} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_link_libraries(test_${folder} PRIVATE test_main)
    target_compile_definitions(test_${folder} PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                               POLYSPLINE_TEST_PYTHON="${POLYSPLINE_TEST_PYTHON}")
    target_compile_options(test_${folder} PRIVATE ${POLYSPLINE_LIGHT_OPTIMISATION})
    polyspline_test(${folder} test_${folder})
  endif()
endforeach()

if(TARGET polyspline_program)
  foreach(name IN ITEMS program parts analyses loads decks verification accuracy degree)
    polyspline_test(cli_${name} ${POLYSPLINE_TEST_PYTHON} -B
                    ${CMAKE_CURRENT_SOURCE_DIR}/cli/test_${name}.py)
    set_property(TEST cli_${name} APPEND PROPERTY ENVIRONMENT
      POLYSPLINE=$<TARGET_FILE:polyspline_program> POLYSPLINE_SANITIZE=${POLYSPLINE_SANITIZE})
  endforeach()
endif()

# tests/package is a user's project, which tests/package/check.sh builds outside this one.
polyspline_add_subfolders(fuzz package)
if(POLYSPLINE_SANITIZE AND CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  add_subdirectory(fuzz)
endif()
