# An independent solver to compare with. It shares no code with lib/.
add_executable(maxwell_bloch_1d maxwell_bloch_1d.cpp)
target_compile_options(maxwell_bloch_1d PRIVATE -O3)
