target_sources(coppice PRIVATE
  array.cpp
  chebyshev.cpp
  communicator.cpp
  error.cpp
  halo.cpp
  hash_table.cpp
  reduce.cpp
  routes.cpp
  runtime.cpp
  scan.cpp
  sparse_matrix.cpp
  timers.cpp)
