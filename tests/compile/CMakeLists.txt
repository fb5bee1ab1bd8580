# A type that is not a Basis gets a short message from the compiler that names what it lacks.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  return()
endif()

set(folders "$<TARGET_PROPERTY:polyspline_flags,INTERFACE_INCLUDE_DIRECTORIES>")
polyspline_test(compile ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER}
                "-DFOLDERS=$<JOIN:${folders},|>" -P ${CMAKE_CURRENT_SOURCE_DIR}/expect_message.cmake)
