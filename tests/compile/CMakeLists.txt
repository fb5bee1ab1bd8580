# A mistake in a basis, a policy, an integrand or a value gets a short message from the compiler.
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  return()
endif()

set(folders "$<TARGET_PROPERTY:polyspline_flags,INTERFACE_INCLUDE_DIRECTORIES>")
polyspline_test(compile ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER}
                "-DFOLDERS=$<JOIN:${folders},|>" -P ${CMAKE_CURRENT_SOURCE_DIR}/expect_message.cmake)
