# Finds what polyspline uses. The source tree and the installed package share this file, so that an
# installation holds no path, and adapts to the machine on which it is used.

# Adds a component to polyspline::dependencies if the expression `found` is true.
macro(_polyspline_add component found)
  if(${found})
    list(APPEND components ${component})
    string(TOUPPER ${component} upper)
    list(APPEND definitions POLYSPLINE_HAS_${upper})
    list(APPEND libraries ${ARGN})
  endif()
endmacro()

# The same for a C library that has no CMake package everywhere. Further arguments are folders in
# which its header may be.
macro(_polyspline_add_library component header library)
  string(TOUPPER ${component} upper)
  if(POLYSPLINE_WITH_${upper})
    find_path(POLYSPLINE_${upper}_INCLUDE_DIR ${header} PATH_SUFFIXES ${ARGN})
    find_library(POLYSPLINE_${upper}_LIBRARY ${library})
    mark_as_advanced(POLYSPLINE_${upper}_INCLUDE_DIR POLYSPLINE_${upper}_LIBRARY)
    if(POLYSPLINE_${upper}_INCLUDE_DIR AND POLYSPLINE_${upper}_LIBRARY)
      list(APPEND folders "${POLYSPLINE_${upper}_INCLUDE_DIR}")
      _polyspline_add(${component} TRUE "${POLYSPLINE_${upper}_LIBRARY}")
    endif()
  endif()
endmacro()

# Defines the target polyspline::dependencies, and sets polyspline_COMPONENTS_FOUND. If something
# that is required is missing, it sets polyspline_missing to a message instead.
function(polyspline_find_dependencies)
  set(polyspline_missing "" PARENT_SCOPE)
  if(TARGET polyspline::dependencies)
    get_target_property(components polyspline::dependencies POLYSPLINE_COMPONENTS)
    set(polyspline_COMPONENTS_FOUND "${components}" PARENT_SCOPE)
    return()
  endif()
  foreach(name IN ITEMS OpenMP CHOLMOD pugixml zlib LZMA LZ4)
    string(TOUPPER ${name} upper)
    option(POLYSPLINE_WITH_${upper} "Let polyspline use ${name} if it is found" ON)
  endforeach()

  if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 QUIET NO_MODULE)
  endif()
  if(NOT TARGET Boost::headers)
    find_package(Boost 1.74 QUIET)
  endif()
  if(NOT TARGET Eigen3::Eigen OR Eigen3_VERSION VERSION_LESS 3.4 AND DEFINED Eigen3_VERSION
     OR NOT TARGET Boost::headers)
    string(CONCAT message "polyspline needs Eigen 3.4 and the headers of Boost 1.74, or later ones. "
      "Install them (on Debian: libeigen3-dev libboost-dev), or add their prefix to CMAKE_PREFIX_PATH.")
    set(polyspline_missing "${message}" PARENT_SCOPE)
    return()
  endif()
  set(libraries Eigen3::Eigen Boost::headers ${CMAKE_DL_LIBS})
  set(components "")
  set(definitions "")
  set(folders "")

  if(POLYSPLINE_WITH_OPENMP)
    find_package(OpenMP QUIET COMPONENTS CXX)
    _polyspline_add(openmp OpenMP_CXX_FOUND OpenMP::OpenMP_CXX)
  endif()
  _polyspline_add_library(cholmod cholmod.h cholmod suitesparse)
  _polyspline_add_library(pugixml pugixml.hpp pugixml)
  _polyspline_add_library(zlib zlib.h z)
  _polyspline_add_library(lzma lzma.h lzma)
  _polyspline_add_library(lz4 lz4.h lz4)

  # The folders of an imported target are system folders, so other people's warnings stay silent.
  add_library(polyspline::dependencies INTERFACE IMPORTED)
  set_target_properties(polyspline::dependencies PROPERTIES
    INTERFACE_LINK_LIBRARIES "${libraries}"
    INTERFACE_COMPILE_DEFINITIONS "${definitions}"
    INTERFACE_INCLUDE_DIRECTORIES "${folders}"
    POLYSPLINE_COMPONENTS "${components}")
  set(polyspline_COMPONENTS_FOUND "${components}" PARENT_SCOPE)
endfunction()

# Defines polyspline::petsc, for the headers in polyspline/distributed, if PETSc, MPI and METIS are
# found. It is a target of its own, so that other programs do not load them.
function(polyspline_find_petsc)
  if(NOT TARGET polyspline::petsc)
    find_package(PkgConfig QUIET)
    if(PKG_CONFIG_FOUND)
      pkg_search_module(POLYSPLINE_PETSC QUIET PETSc>=3.18 petsc>=3.18)
    endif()
    find_path(POLYSPLINE_METIS_INCLUDE_DIR metis.h HINTS ${POLYSPLINE_PETSC_INCLUDE_DIRS})
    find_library(POLYSPLINE_METIS_LIBRARY metis HINTS ${POLYSPLINE_PETSC_LIBRARY_DIRS})
    mark_as_advanced(POLYSPLINE_METIS_INCLUDE_DIR POLYSPLINE_METIS_LIBRARY)
    if(POLYSPLINE_PETSC_FOUND AND POLYSPLINE_METIS_INCLUDE_DIR AND POLYSPLINE_METIS_LIBRARY)
      set(MPI_CXX_SKIP_MPICXX ON)
      find_package(MPI QUIET COMPONENTS CXX)
    endif()
    if(NOT (POLYSPLINE_PETSC_FOUND AND POLYSPLINE_METIS_LIBRARY AND MPI_CXX_FOUND))
      return()
    endif()
    # Global, so that a project that encloses this one sees it.
    add_library(polyspline::petsc INTERFACE IMPORTED GLOBAL)
    target_include_directories(polyspline::petsc INTERFACE
      ${POLYSPLINE_PETSC_INCLUDE_DIRS} ${POLYSPLINE_METIS_INCLUDE_DIR})
    target_link_libraries(polyspline::petsc INTERFACE polyspline::polyspline
      ${POLYSPLINE_METIS_LIBRARY} ${POLYSPLINE_PETSC_LINK_LIBRARIES} MPI::MPI_CXX)
  endif()
  set(polyspline_COMPONENTS_FOUND ${polyspline_COMPONENTS_FOUND} petsc PARENT_SCOPE)
endfunction()

# Defines polyspline::step, for polyspline/io/read_step.hpp, if Open CASCADE is found. Its own CMake
# package is not used, since that loads all of its modules, which need not be installed.
function(polyspline_find_step)
  if(NOT TARGET polyspline::step)
    find_path(POLYSPLINE_OCCT_INCLUDE_DIR STEPControl_Reader.hxx PATH_SUFFIXES opencascade)
    mark_as_advanced(POLYSPLINE_OCCT_INCLUDE_DIR)
    set(libraries "")
    foreach(name IN ITEMS TKSTEP TKXSBase TKBO TKMesh TKTopAlgo TKBRep TKG3d TKMath TKernel)
      find_library(POLYSPLINE_${name}_LIBRARY ${name})
      mark_as_advanced(POLYSPLINE_${name}_LIBRARY)
      if(NOT (POLYSPLINE_OCCT_INCLUDE_DIR AND POLYSPLINE_${name}_LIBRARY))
        return()
      endif()
      list(APPEND libraries ${POLYSPLINE_${name}_LIBRARY})
    endforeach()
    add_library(polyspline::step INTERFACE IMPORTED GLOBAL)
    target_include_directories(polyspline::step INTERFACE ${POLYSPLINE_OCCT_INCLUDE_DIR})
    target_link_libraries(polyspline::step INTERFACE polyspline::polyspline ${libraries})
  endif()
  set(polyspline_COMPONENTS_FOUND ${polyspline_COMPONENTS_FOUND} step PARENT_SCOPE)
endfunction()

# Defines polyspline::exodus, for polyspline/io/read_exodus.hpp, if netCDF is found.
function(polyspline_find_exodus)
  if(NOT TARGET polyspline::exodus)
    find_path(POLYSPLINE_NETCDF_INCLUDE_DIR netcdf_mem.h)
    find_library(POLYSPLINE_NETCDF_LIBRARY netcdf)
    mark_as_advanced(POLYSPLINE_NETCDF_INCLUDE_DIR POLYSPLINE_NETCDF_LIBRARY)
    if(NOT (POLYSPLINE_NETCDF_INCLUDE_DIR AND POLYSPLINE_NETCDF_LIBRARY))
      return()
    endif()
    add_library(polyspline::exodus INTERFACE IMPORTED GLOBAL)
    target_include_directories(polyspline::exodus INTERFACE ${POLYSPLINE_NETCDF_INCLUDE_DIR})
    target_link_libraries(polyspline::exodus INTERFACE polyspline::polyspline
      ${POLYSPLINE_NETCDF_LIBRARY})
  endif()
  set(polyspline_COMPONENTS_FOUND ${polyspline_COMPONENTS_FOUND} exodus PARENT_SCOPE)
endfunction()

# Defines polyspline::compiled: the library with its heavy templates in a static library. That is
# built in the user's project, with its flags, and only if something links to it.
function(polyspline_add_compiled)
  if(TARGET polyspline::compiled OR NOT CMAKE_CXX_COMPILER_LOADED)
    return()
  endif()
  set(POLYSPLINE_COMPILED_DIMENSIONS "2;3" CACHE STRING "The dimensions in polyspline::compiled")
  if(NOT POLYSPLINE_COMPILED_DIMENSIONS MATCHES "^(2|3|2;3|3;2)$")
    message(FATAL_ERROR "POLYSPLINE_COMPILED_DIMENSIONS is \"${POLYSPLINE_COMPILED_DIMENSIONS}\". "
                        "Give 2, 3 or \"2;3\".")
  endif()
  add_library(polyspline_compiled STATIC EXCLUDE_FROM_ALL)
  add_library(polyspline::compiled ALIAS polyspline_compiled)
  set_target_properties(polyspline_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD OFF)
  target_link_libraries(polyspline_compiled PUBLIC polyspline::polyspline)
  set(once "int polyspline::detail::compile_all_files_with_the_same_march(OwnLayout) { return 0; }")
  foreach(dim IN LISTS POLYSPLINE_COMPILED_DIMENSIONS)
    set(source ${CMAKE_CURRENT_BINARY_DIR}/polyspline_compiled_${dim}d.cpp)
    file(CONFIGURE OUTPUT ${source} @ONLY CONTENT
         "#include <polyspline/polyspline.hpp>\nPOLYSPLINE_INSTANTIATE_TEMPLATES(${dim});\n${once}\n")
    set(once "")
    target_sources(polyspline_compiled PRIVATE ${source})
    target_compile_definitions(polyspline_compiled PUBLIC POLYSPLINE_COMPILED_${dim}D)
  endforeach()
endfunction()
