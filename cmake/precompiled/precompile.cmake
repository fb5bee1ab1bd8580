# precompile(UNIT HEADER [TEMPLATES declaration...] [FUNCTIONS name...])
#
# Compiles parts of HEADER once, into UNIT.cpp of polyspline_precompiled. Programs that link to that
# library find a stand-in for HEADER first on their include path. It includes the real one, and then
# declares those parts `extern`. So a file depends on no header that it does not include itself.
#
# TEMPLATES are explicit instantiations, as written in the namespace polyspline. Those that mention
# Dim are made for 2 and 3, and those that mention Policies for each list of elements. A UNIT that
# ends in Dim is one file for each dimension.
# FUNCTIONS are inline functions of `detail`, without overloads or default arguments. Later headers
# call them through a pointer of the same name.
function(precompile unit header)
  cmake_parse_arguments(PARSE_ARGV 2 the "" "" "TEMPLATES;FUNCTIONS")
  set(stand_in "#include \"${PROJECT_SOURCE_DIR}/include/polyspline/${header}\"\n")
  set(declarations "")
  foreach(dim 2 3)
    set(definitions "")
    foreach(template IN LISTS the_TEMPLATES)
      set(instances "")
      foreach(policies PolySpline PolyQ2 PolyQ1 PolySplineOf<3> PolyQ<3>)
        string(REPLACE Policies ${policies} instance "${template}")
        string(REPLACE Dim ${dim} instance "${instance}")
        list(APPEND instances "${instance}")
      endforeach()
      list(REMOVE_DUPLICATES instances)
      foreach(instance IN LISTS instances)
        if(dim EQUAL 2 OR template MATCHES Dim)
          string(APPEND declarations "extern template ${instance};\n")
          string(APPEND definitions "template ${instance};\n")
        endif()
      endforeach()
    endforeach()
    if(dim EQUAL 2)
      foreach(name IN LISTS the_FUNCTIONS)
        set(stand_in "#define ${name} inline_${name}\n${stand_in}#undef ${name}\n")
        set(pointer "const decltype(&inline_${name}) ${name}")
        string(APPEND declarations "namespace detail { extern ${pointer}; }\n")
        string(APPEND definitions "namespace detail { ${pointer} = inline_${name}; }\n")
      endforeach()
    endif()
    string(REPLACE Dim ${dim} file ${unit})
    set_property(DIRECTORY APPEND PROPERTY units ${file})
    set_property(DIRECTORY APPEND_STRING PROPERTY text_of_${file}
      "#include <polyspline/${header}>\nnamespace polyspline {\n${definitions}}\n")
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY headers
               ${CMAKE_CURRENT_BINARY_DIR}/stand_ins/polyspline/${header})
  file(CONFIGURE OUTPUT stand_ins/polyspline/${header} @ONLY
       CONTENT "#pragma once\n${stand_in}namespace polyspline {\n${declarations}}\n")
endfunction()

# Writes the files of all units, and lists them in the variable `result`. Removes the stand-ins
# that an earlier list left behind.
function(write_units result)
  get_property(headers DIRECTORY PROPERTY headers)
  file(GLOB_RECURSE stale ${CMAKE_CURRENT_BINARY_DIR}/stand_ins/*)
  list(REMOVE_ITEM stale ${headers})
  if(stale)
    file(REMOVE ${stale})
  endif()
  get_property(units DIRECTORY PROPERTY units)
  list(REMOVE_DUPLICATES units)
  foreach(unit IN LISTS units)
    get_property(text DIRECTORY PROPERTY text_of_${unit})
    file(CONFIGURE OUTPUT ${unit}.cpp CONTENT "${text}" @ONLY)
  endforeach()
  list(TRANSFORM units REPLACE ".+" "${CMAKE_CURRENT_BINARY_DIR}/\\0.cpp")
  set(${result} ${units} PARENT_SCOPE)
endfunction()
