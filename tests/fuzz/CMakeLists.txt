# One libFuzzer program for each parser. tests/fuzz/run builds and runs them.
add_executable(fuzz_case fuzz_case.cpp)
target_link_libraries(fuzz_case PRIVATE cflase_config -fsanitize=fuzzer)

add_executable(fuzz_material fuzz_material.cpp)
target_link_libraries(fuzz_material PRIVATE cflase_config -fsanitize=fuzzer)

add_executable(fuzz_msh fuzz_msh.cpp)
target_link_libraries(fuzz_msh PRIVATE cflase_mesh -fsanitize=fuzzer)

add_executable(fuzz_drawing fuzz_drawing.cpp)
target_link_libraries(fuzz_drawing PRIVATE cflase_mesh -fsanitize=fuzzer)

add_executable(fuzz_layout fuzz_layout.cpp)
target_link_libraries(fuzz_layout PRIVATE cflase_mesh -fsanitize=fuzzer)
