if(COPPICE_WITH_MUMPS AND MUMPS_INCLUDE_DIR AND MUMPS_LIBRARY)
  target_include_directories(coppice SYSTEM PRIVATE ${MUMPS_INCLUDE_DIR})
  target_link_libraries(coppice PRIVATE ${MUMPS_LIBRARY})
  list(APPEND linear_options -DCOPPICE_HAS_MUMPS)
endif()
if(coppice_has_hypre)
  target_link_libraries(coppice PRIVATE HYPRE::HYPRE)
  list(APPEND linear_options -DCOPPICE_HAS_HYPRE)
endif()
set(aggregation linear/smoothed_aggregation.cpp linear/detail/aggregation/*.cpp)
coppice_add_unit(coppice solvers_aggregation ${aggregation})
coppice_add_unit(coppice solvers_linear linear/*.cpp EXCEPT ${aggregation} OPTIONS ${linear_options})
set(high_order elliptic/detail/high_order/*.cpp)
coppice_add_unit(coppice solvers_high_order ${high_order})
set(results elliptic/detail/results/*.cpp)
coppice_add_unit(coppice solvers_results ${results})
coppice_add_unit(coppice solvers_elliptic elliptic/*.cpp EXCEPT ${high_order} ${results}
  FUZZED elliptic/detail/solve_state.cpp)

# These have one copy of each loop, with no remainder, so fusing cannot make bits depend on threads.
set(fused flow/detail/limiter.cpp flow/detail/stage.cpp)
coppice_add_unit(coppice solvers_flow_stage ${fused} OPTIONS ${coppice_fused_multiply_add})
coppice_add_unit(coppice solvers_flow flow/*.cpp EXCEPT ${fused}
  FUZZED flow/detail/flow_state.cpp)
