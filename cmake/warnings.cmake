function(coppice_enable_warnings target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE
      -Wall -Wextra -Wshadow -Wfloat-conversion -Wnon-virtual-dtor
      $<$<BOOL:${COPPICE_WARNINGS_AS_ERRORS}>:-Werror>)
  endif()
endfunction()
