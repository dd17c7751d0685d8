add_executable(cflase_program main.cpp failure.cpp thin_products.cpp)
target_link_libraries(cflase_program PRIVATE cflase)
target_compile_definitions(cflase_program PRIVATE CFLASE_VERSION="${PROJECT_VERSION}")
set_target_properties(cflase_program PROPERTIES OUTPUT_NAME cflase RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set_source_files_properties(thin_products.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # Eigen declares zgemm_ otherwise
