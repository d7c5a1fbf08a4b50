target_sources(coppice PRIVATE
  partition.cpp
  quality.cpp
  rebalance.cpp
  reftree.cpp
  detail/depth_first.cpp
  detail/relabel.cpp
  detail/selection.cpp
  detail/tally.cpp
  detail/task.cpp
  detail/weights.cpp
  detail/clusters/additive.cpp
  detail/clusters/clusters.cpp
  detail/clusters/multiplicative.cpp
  detail/geometric/bisection.cpp
  detail/geometric/octree.cpp
  detail/geometric/unbalanced.cpp
  detail/graph/components.cpp
  detail/graph/frontier.cpp
  detail/graph/metis.cpp
  detail/graph/smoothing.cpp
  detail/graph/tree_balancing.cpp)

if(COPPICE_WITH_METIS AND METIS_INCLUDE_DIR AND METIS_LIBRARY)
  target_include_directories(coppice SYSTEM PRIVATE ${METIS_INCLUDE_DIR})
  target_link_libraries(coppice PRIVATE ${METIS_LIBRARY})
  set_source_files_properties(detail/graph/metis.cpp TARGET_DIRECTORY coppice PROPERTIES
    COMPILE_DEFINITIONS COPPICE_HAS_METIS)
endif()
