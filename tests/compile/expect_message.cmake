# Checks what COMPILER says of the files here. FOLDERS are the include folders, joined by "|".
string(REPLACE "|" ";" includes "${FOLDERS}")
list(REMOVE_ITEM includes /usr/include) # Named again, it would hide the C library from <cmath>.
list(TRANSFORM includes PREPEND -isystem)
execute_process(
  COMMAND ${COMPILER} -std=c++20 -fsyntax-only ${includes}
          ${CMAKE_CURRENT_LIST_DIR}/not_a_basis.cpp
  RESULT_VARIABLE status ERROR_VARIABLE output)

string(REGEX MATCHALL "\n" lines "${output}")
list(LENGTH lines length)
if(status EQUAL 0 OR length GREATER 80
   OR NOT output MATCHES "a Basis needs `static constexpr int degree`.*a Basis needs `void tabulate")
  message(FATAL_ERROR "Expected a short message on degree and tabulate, but got:\n${output}")
endif()

execute_process(
  COMMAND ${COMPILER} -std=c++20 -fsyntax-only ${includes} ${CMAKE_CURRENT_LIST_DIR}/mistakes.cpp
  ERROR_VARIABLE output)
file(STRINGS ${CMAKE_CURRENT_LIST_DIR}/mistakes.cpp expected REGEX "// Says: ")
list(TRANSFORM expected REPLACE ".*// Says: " "")
string(REGEX MATCHALL "error: " errors "${output}")
list(LENGTH errors found)
list(LENGTH expected wanted)
foreach(words IN LISTS expected)
  string(FIND "${output}" "${words}" position)
  if(position EQUAL -1 OR NOT found EQUAL wanted)
    message(FATAL_ERROR "Expected ${wanted} errors, one with \"${words}\", but got:\n${output}")
  endif()
endforeach()
