# It replaces zgemm_ in the whole of a program, so it is no part of the library.
add_library(cflase_thin_products OBJECT thin_products.cpp)
target_link_libraries(cflase_thin_products PRIVATE cflase::blas)
add_library(cflase::thin_products ALIAS cflase_thin_products)

add_executable(cflase_program main.cpp failure.cpp)
target_link_libraries(cflase_program PRIVATE cflase cflase_thin_products)
target_compile_definitions(cflase_program PRIVATE CFLASE_VERSION="${PROJECT_VERSION}")
set_target_properties(cflase_program PROPERTIES OUTPUT_NAME cflase RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(CFLASE_WITH_GMSH)
  add_library(cflase_gmsh MODULE gmsh_module.cpp)
  target_link_libraries(cflase_gmsh PRIVATE cflase_mesh)
  target_link_options(cflase_gmsh PRIVATE LINKER:--exclude-libs,ALL)
  target_sources(cflase_program PRIVATE late_gmsh.cpp)
  target_compile_definitions(cflase_program PRIVATE CFLASE_GMSH_MODULE="$<TARGET_FILE_NAME:cflase_gmsh>")
  target_link_libraries(cflase_program PRIVATE ${CMAKE_DL_LIBS})
  target_link_options(cflase_program PRIVATE LINKER:--as-needed)
  set_target_properties(cflase_program PROPERTIES BUILD_RPATH "$ORIGIN/app;${CMAKE_CURRENT_BINARY_DIR}")
  add_dependencies(cflase_program cflase_gmsh)
endif()

# The program itself would start MPI, which a cluster's login node may not allow.
add_executable(write_manual manual/write_manual.cpp)
target_link_libraries(write_manual PRIVATE cflase_config)
configure_file(manual/frame.1.in frame.1 @ONLY)
add_custom_command(OUTPUT ${PROJECT_BINARY_DIR}/cflase.1 COMMAND write_manual frame.1 ${PROJECT_BINARY_DIR}/cflase.1
                   DEPENDS write_manual ${CMAKE_CURRENT_BINARY_DIR}/frame.1 VERBATIM)
add_custom_target(cflase_manual DEPENDS ${PROJECT_BINARY_DIR}/cflase.1)
add_dependencies(cflase_program cflase_manual)
