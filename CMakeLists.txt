cmake_minimum_required(VERSION 3.20)
project(cflase VERSION 0.1.0 LANGUAGES C CXX DESCRIPTION "Thresholds, lines and dynamics of lasers with open cavities")

option(CFLASE_WITH_GMSH "Mesh shells and drawings with Gmsh (GPL)" ON)
option(CFLASE_TESTS "Build the tests" ON)
option(CFLASE_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# With CMAKE_UNITY_BUILD, which the scripts turn on, a folder parses the headers of Eigen and PETSc only once.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
add_compile_options(-Wall -Wextra $<$<BOOL:${CFLASE_WERROR}>:-Werror>)

include(cmake/Dependencies.cmake)

add_subdirectory(lib)
add_subdirectory(app)
add_subdirectory(bench)
if(CFLASE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
