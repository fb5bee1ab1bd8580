# find_package(polyspline [COMPONENTS openmp cholmod pugixml zlib lzma lz4 petsc step exodus])
#
# Defines polyspline::polyspline with every optional dependency that is found. Naming one as a
# component makes it required. The components petsc, step and exodus must be named: each defines a
# target of its own, such as polyspline::petsc.
# polyspline::compiled is the same library with its heavy templates compiled once.

cmake_policy(VERSION 3.22)
include("${CMAKE_CURRENT_LIST_DIR}/polysplineDependencies.cmake")
polyspline_find_dependencies()
if(petsc IN_LIST polyspline_FIND_COMPONENTS)
  polyspline_find_petsc()
endif()
if(step IN_LIST polyspline_FIND_COMPONENTS)
  polyspline_find_step()
endif()
if(exodus IN_LIST polyspline_FIND_COMPONENTS)
  polyspline_find_exodus()
endif()

foreach(_polyspline_name IN LISTS polyspline_COMPONENTS_FOUND)
  set(polyspline_${_polyspline_name}_FOUND TRUE)
endforeach()
foreach(_polyspline_name IN LISTS polyspline_FIND_COMPONENTS)
  if(polyspline_FIND_REQUIRED_${_polyspline_name} AND NOT polyspline_${_polyspline_name}_FOUND)
    string(APPEND polyspline_missing "The component ${_polyspline_name} is unknown, switched off "
      "or not installed. These were found: ${polyspline_COMPONENTS_FOUND}. ")
  endif()
endforeach()

if(polyspline_missing)
  set(polyspline_FOUND FALSE)
  set(polyspline_NOT_FOUND_MESSAGE "${polyspline_missing}")
elseif(NOT TARGET polyspline::polyspline)
  include("${CMAKE_CURRENT_LIST_DIR}/polysplineTargets.cmake")
  target_link_libraries(polyspline::polyspline INTERFACE polyspline::dependencies)
  polyspline_add_compiled()
endif()
