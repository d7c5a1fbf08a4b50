coppice_add_unit(coppice solvers_linear linear/*.cpp)
coppice_add_unit(coppice solvers_elliptic elliptic/*.cpp FUZZED elliptic/detail/solve_state.cpp)

# These have one copy of each loop, with no remainder, so fusing cannot make bits depend on threads.
set(fused flow/detail/limiter.cpp flow/detail/stage.cpp)
coppice_add_unit(coppice solvers_flow_stage ${fused} OPTIONS ${coppice_fused_multiply_add})
coppice_add_unit(coppice solvers_flow flow/*.cpp EXCEPT ${fused}
  FUZZED flow/detail/flow_state.cpp)
