# Finds every library, and gathers those that the public headers need in cflase_dependencies.
find_package(PkgConfig REQUIRED)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)

include(${CMAKE_CURRENT_LIST_DIR}/Imports.cmake)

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
# Every release installs the names in lower case. SLEPc 3.18 and 3.19 install no others.
cflase_import_module(petsc petsc>=3.18 PETSc>=3.18)
cflase_import_module(slepc slepc>=3.18 SLEPc>=3.18)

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
if(MUMPS_LIBRARY MATCHES "\\.a$")
  cflase_import(mumps INCLUDE_DIRECTORIES ${MUMPS_INCLUDE_DIR} LINK_LIBRARIES ${PETSC_STATIC_LDFLAGS})
else()
  cflase_import(mumps INCLUDE_DIRECTORIES ${MUMPS_INCLUDE_DIR} LINK_LIBRARIES ${MUMPS_LIBRARY})
endif()

find_path(METIS_INCLUDE_DIR metis.h HINTS ${PETSC_INCLUDE_DIRS} ENV METIS_DIR PATH_SUFFIXES include)
find_library(METIS_LIBRARY metis HINTS ${PETSC_STATIC_LIBRARY_DIRS} ENV METIS_DIR PATH_SUFFIXES lib)
if(NOT METIS_INCLUDE_DIR OR NOT METIS_LIBRARY)
  message(FATAL_ERROR "METIS is missing (Debian: libmetis-dev). Set METIS_DIR, or add its prefix to CMAKE_PREFIX_PATH.")
endif()
cflase_import(metis INCLUDE_DIRECTORIES ${METIS_INCLUDE_DIR} LINK_LIBRARIES ${METIS_LIBRARY})

# Debian's h5pcc, which CMake would ask, fails in a build folder with a space in its path.
if(NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT} AND NOT DEFINED ENV{PETSC_DIR})
  file(GLOB HDF5_ROOT /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/hdf5/openmpi)
endif()
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
  message(FATAL_ERROR "cflase needs HDF5 built with MPI (Debian: libhdf5-openmpi-dev). Set HDF5_ROOT to such a build.")
endif()
list(TRANSFORM HDF5_DEFINITIONS REPLACE "^-D" "" OUTPUT_VARIABLE hdf5_definitions)
cflase_import(hdf5 INCLUDE_DIRECTORIES ${HDF5_INCLUDE_DIRS} LINK_LIBRARIES ${HDF5_LIBRARIES}
              COMPILE_DEFINITIONS ${hdf5_definitions})

# Eigen 5 refuses a request for version 3.4.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "cflase needs Eigen 3.4 or later, and ${Eigen3_DIR} has ${Eigen3_VERSION}. Set Eigen3_DIR.")
endif()
find_package(fmt REQUIRED)
find_package(Boost REQUIRED COMPONENTS program_options)
find_package(Basix REQUIRED)
find_package(nlohmann_json REQUIRED)
cflase_import_module(blas openblas)
# OpenBLAS as its makers build it has LAPACKE inside, and so no lapacke.pc. Debian's has not.
cflase_import_module(lapacke lapacke openblas)
set(CMAKE_REQUIRED_LIBRARIES cflase::lapacke)
check_symbol_exists(LAPACKE_zgeev lapacke.h CFLASE_HAS_LAPACKE)
unset(CMAKE_REQUIRED_LIBRARIES)
if(NOT CFLASE_HAS_LAPACKE)
  unset(CFLASE_HAS_LAPACKE CACHE)
  message(FATAL_ERROR "LAPACKE is missing (Debian: liblapacke-dev). Add the folder of its lapacke.pc to "
                      "PKG_CONFIG_PATH, and configure in an empty build folder.")
endif()
# The C library has iconv. But where GNU libiconv shares a prefix with the other libraries, its header comes first.
find_library(ICONV_LIBRARY iconv HINTS ${PETSC_LIBRARY_DIRS})
if(ICONV_LIBRARY)
  cflase_import(iconv LINK_LIBRARIES ${ICONV_LIBRARY})
else()
  cflase_import(iconv)
endif()
cflase_import_module(muparser muparser)
cflase_import_module(yaml yaml-cpp)
cflase_import_module(highway libhwy)
cflase_import_module(fftw fftw3)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h)
if(RANDOM123_INCLUDE_DIR)
  cflase_import(random123 INCLUDE_DIRECTORIES ${RANDOM123_INCLUDE_DIR})
elseif(PROJECT_NAME STREQUAL "cflase")
  message(FATAL_ERROR "The Random123 headers are missing (Debian: librandom123-dev). Add their prefix to CMAKE_PREFIX_PATH.")
endif()
if(CFLASE_WITH_GMSH)
  find_path(GMSH_INCLUDE_DIR gmsh.h)
  find_library(GMSH_LIBRARY gmsh)
  if(NOT GMSH_INCLUDE_DIR OR NOT GMSH_LIBRARY)
    message(FATAL_ERROR "The Gmsh library is missing (Debian: libgmsh-dev). Add the prefix of its SDK to "
                        "CMAKE_PREFIX_PATH, or configure with -DCFLASE_WITH_GMSH=OFF.")
  endif()
  cflase_import(gmsh INCLUDE_DIRECTORIES ${GMSH_INCLUDE_DIR} LINK_LIBRARIES ${GMSH_LIBRARY})
endif()

add_library(cflase_dependencies INTERFACE)
target_link_libraries(cflase_dependencies INTERFACE cflase::slepc cflase::petsc MPI::MPI_CXX Eigen3::Eigen fmt::fmt
                                                    cflase::blas)
target_compile_features(cflase_dependencies INTERFACE cxx_std_20)
# See lib/support/gemv.cpp. A program keeps one copy of each of Eigen's templates, so all its files need these.
target_compile_definitions(cflase_dependencies INTERFACE EIGEN_USE_BLAS dgemv_=cflase_dgemv zgemv_=cflase_zgemv)
