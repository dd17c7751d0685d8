# A project that knows cflase only as an installed package.
cmake_minimum_required(VERSION 3.20)
project(outside LANGUAGES CXX)

find_package(cflase 0.1 REQUIRED)

add_executable(outside outside.cpp)
target_link_libraries(outside PRIVATE cflase::cflase cflase::thin_products)
