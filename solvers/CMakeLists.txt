target_sources(coppice PRIVATE
  adaptive.cpp
  formula.cpp
  marking.cpp
  detail/assembly.cpp
  detail/bound_problem.cpp
  detail/cholesky.cpp
  detail/conjugate_gradients.cpp
  detail/direct_solver.cpp
  detail/estimator.cpp
  detail/formula_table.cpp
  detail/galerkin.cpp
  detail/levels.cpp
  detail/multigrid.cpp)
