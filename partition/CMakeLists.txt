target_sources(coppice PRIVATE
  quality.cpp
  rebalance.cpp
  reftree.cpp
  detail/weights.cpp)
