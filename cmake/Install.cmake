# What cmake --install gives besides the libraries of lib/. docs/install.md lists it.
include(CMakePackageConfigHelpers)

set(data ${CMAKE_INSTALL_DATADIR}/cflase)
set(CFLASE_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where, below the prefix, Python finds the package")

# The program finds a cluster's libraries where the build did, whichever modules are loaded.
set_target_properties(cflase_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS cflase_program)
if(CFLASE_WITH_GMSH)
  file(RELATIVE_PATH to_module ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/cflase)
  set_property(TARGET cflase_program APPEND PROPERTY INSTALL_RPATH "$ORIGIN/${to_module}")
  set_target_properties(cflase_gmsh PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS cflase_gmsh DESTINATION ${CMAKE_INSTALL_LIBDIR}/cflase)
endif()
install(FILES ${PROJECT_BINARY_DIR}/cflase.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/cflase)
set_target_properties(cflase_dependencies PROPERTIES EXPORT_NAME dependencies)
set_target_properties(cflase_thin_products PROPERTIES EXPORT_NAME thin_products)
install(TARGETS cflase cflase_dependencies cflase_thin_products EXPORT cflase
        OBJECTS DESTINATION ${CMAKE_INSTALL_LIBDIR}/cflase)
install(EXPORT cflase NAMESPACE cflase:: FILE cflaseTargets.cmake DESTINATION ${package})
get_property(imports GLOBAL PROPERTY CFLASE_IMPORTS)
configure_file(cmake/cflaseConfig.cmake.in package/cflaseConfig.cmake @ONLY)
write_basic_package_version_file(package/cflaseConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(DIRECTORY ${PROJECT_BINARY_DIR}/package/ DESTINATION ${package})

install(DIRECTORY input/ DESTINATION ${data}/examples PATTERN __pycache__ EXCLUDE)
install(PROGRAMS jobs/run.sbatch jobs/array DESTINATION ${data}/jobs)
install(FILES README.md CONTRIBUTING.md LICENSE CITATION.cff TYPE DOC)
install(DIRECTORY docs TYPE DOC REGEX "/docs/(build|site)$" EXCLUDE)

# The Python package has a folder to itself, which can go on the path of any Python without hiding that one's NumPy.
# Its program.py finds the program and the job scripts from there.
install(DIRECTORY postprocess/cflase DESTINATION ${data}/python USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
install(PROGRAMS postprocess/cflase-plot DESTINATION ${data}/python)

# A relative link, so that the prefix can move.
function(cflase_install_link folder name target)
  cmake_path(ABSOLUTE_PATH folder BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE from)
  cmake_path(ABSOLUTE_PATH target BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX})
  cmake_path(RELATIVE_PATH target BASE_DIRECTORY ${from})
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)
  file(CREATE_LINK ${target} ${PROJECT_BINARY_DIR}/links/${name} SYMBOLIC)
  install(FILES ${PROJECT_BINARY_DIR}/links/${name} DESTINATION ${folder})
endfunction()
cflase_install_link(${CMAKE_INSTALL_BINDIR} cflase-plot ${data}/python/cflase-plot)
cflase_install_link(${CMAKE_INSTALL_BINDIR} cflase-merge ${data}/python/cflase/merge.py)
cflase_install_link(${CFLASE_PYTHON_DIR} cflase ${data}/python/cflase)
