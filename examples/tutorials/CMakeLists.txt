# A project of its own: copy this folder to start yours. It takes an installed Coppice, or with
# -DCOPPICE_URL=... fetches and builds one.
cmake_minimum_required(VERSION 3.22)
project(CoppiceTutorials LANGUAGES CXX)

if(COPPICE_URL)
  set(COPPICE_TAG main CACHE STRING "The commit or tag to fetch")
  include(FetchContent)
  FetchContent_Declare(Coppice GIT_REPOSITORY ${COPPICE_URL} GIT_TAG ${COPPICE_TAG})
  FetchContent_MakeAvailable(Coppice)
elseif(NOT TARGET Coppice::coppice)
  find_package(Coppice 0.1 REQUIRED)
endif()

foreach(name lambdas own_discretisation own_matrix own_mesh own_partitioner)
  add_executable(tutorial_${name} ${name}.cpp)
  target_link_libraries(tutorial_${name} PRIVATE Coppice::coppice)
endforeach()
