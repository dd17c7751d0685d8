# Finds every library, and gathers those that the public headers need in cflase_dependencies.
find_package(PkgConfig REQUIRED)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)

# A cluster's own PETSc and SLEPc come first. Debian keeps its complex builds off the default search path.
if(DEFINED ENV{PETSC_DIR})
  set(solver_folders "$ENV{PETSC_DIR}/$ENV{PETSC_ARCH}" "$ENV{PETSC_DIR}")
  if(DEFINED ENV{SLEPC_DIR})
    list(APPEND solver_folders "$ENV{SLEPC_DIR}/$ENV{PETSC_ARCH}" "$ENV{SLEPC_DIR}")
  endif()
else()
  file(GLOB solver_folders /usr/lib/petscdir/petsc*/*-complex /usr/lib/slepcdir/slepc*/*-complex)
endif()
list(TRANSFORM solver_folders APPEND /lib/pkgconfig)
list(JOIN solver_folders ":" solver_path)
set(ENV{PKG_CONFIG_PATH} "${solver_path}:$ENV{PKG_CONFIG_PATH}")
pkg_check_modules(PETSC REQUIRED IMPORTED_TARGET PETSc>=3.18)
pkg_check_modules(SLEPC REQUIRED IMPORTED_TARGET SLEPc>=3.18)

include(CheckSymbolExists)
set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS})
foreach(feature USE_COMPLEX USE_REAL_DOUBLE HAVE_MUMPS)
  check_symbol_exists(PETSC_${feature} petscconf.h CFLASE_PETSC_${feature})
  if(NOT CFLASE_PETSC_${feature})
    unset(CFLASE_PETSC_${feature} CACHE)
    message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} lacks PETSC_${feature}. Point PETSC_DIR, PETSC_ARCH and SLEPC_DIR "
                        "at a double-precision build configured with --with-scalar-type=complex and MUMPS, "
                        "and configure in an empty build folder.")
  endif()
endforeach()
unset(CMAKE_REQUIRED_INCLUDES)

# The MUMPS that PETSc was built with. A static one needs all that PETSc links.
find_path(MUMPS_INCLUDE_DIR zmumps_c.h HINTS ${PETSC_INCLUDE_DIRS} ENV MUMPS_DIR PATH_SUFFIXES include REQUIRED)
find_library(MUMPS_LIBRARY zmumps HINTS ${PETSC_STATIC_LIBRARY_DIRS} ENV MUMPS_DIR PATH_SUFFIXES lib REQUIRED)
add_library(cflase_mumps INTERFACE)
target_include_directories(cflase_mumps SYSTEM INTERFACE ${MUMPS_INCLUDE_DIR})
if(MUMPS_LIBRARY MATCHES "\\.a$")
  target_link_libraries(cflase_mumps INTERFACE ${PETSC_STATIC_LDFLAGS})
else()
  target_link_libraries(cflase_mumps INTERFACE ${MUMPS_LIBRARY})
endif()

# Debian's h5pcc, which CMake would ask, fails in a build folder with a space in its path.
if(NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT} AND NOT DEFINED ENV{PETSC_DIR})
  file(GLOB HDF5_ROOT /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/hdf5/openmpi)
endif()
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "cflase needs HDF5 built with MPI (Debian: libhdf5-openmpi-dev). Set HDF5_ROOT to such a build.")
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(Boost REQUIRED COMPONENTS program_options)
find_package(Basix REQUIRED)
find_package(nlohmann_json REQUIRED)
pkg_check_modules(BLAS REQUIRED IMPORTED_TARGET openblas)
pkg_check_modules(LAPACKE REQUIRED IMPORTED_TARGET lapacke)
pkg_check_modules(MUPARSER REQUIRED IMPORTED_TARGET muparser)
pkg_check_modules(HIGHWAY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
if(CFLASE_WITH_GMSH)
  find_path(GMSH_INCLUDE_DIR gmsh.h REQUIRED)
  find_library(GMSH_LIBRARY gmsh REQUIRED)
endif()

add_library(cflase_dependencies INTERFACE)
target_link_libraries(cflase_dependencies INTERFACE PkgConfig::SLEPC PkgConfig::PETSC MPI::MPI_CXX Eigen3::Eigen fmt::fmt
                                                    PkgConfig::BLAS)
target_compile_definitions(cflase_dependencies INTERFACE EIGEN_USE_BLAS
                           dgemv_=cflase_dgemv zgemv_=cflase_zgemv) # see lib/support/gemv.cpp
