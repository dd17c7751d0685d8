# One library for each folder. A folder can link, and so use, only the folders that it names.
function(cflase_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  if(NOT sources)
    add_library(cflase_${name} INTERFACE)
    list(TRANSFORM arg_USES PREPEND cflase_)
    target_link_libraries(cflase_${name} INTERFACE ${arg_USES})
    return()
  endif()
  add_library(cflase_${name} STATIC ${sources})
  # A Highway kernel includes itself once for each instruction set, so it cannot share a translation unit.
  foreach(source ${sources})
    file(STRINGS ${source} is_kernel REGEX "define HWY_TARGET_INCLUDE")
    if(is_kernel)
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()
  list(TRANSFORM arg_USES PREPEND cflase_)
  target_include_directories(cflase_${name} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
  target_link_libraries(cflase_${name} PUBLIC ${arg_USES} cflase_dependencies PRIVATE ${arg_LIBRARIES})
  target_compile_definitions(cflase_${name} PRIVATE CFLASE_VERSION="${PROJECT_VERSION}")
endfunction()

cflase_layer(support LIBRARIES PkgConfig::LAPACKE)

cflase_layer(config USES support LIBRARIES Boost::program_options PkgConfig::MUPARSER)

cflase_layer(mesh USES support)
if(CFLASE_WITH_GMSH)
  target_compile_definitions(cflase_mesh PUBLIC CFLASE_WITH_GMSH)
  target_include_directories(cflase_mesh SYSTEM PRIVATE ${GMSH_INCLUDE_DIR})
  target_link_libraries(cflase_mesh PRIVATE ${GMSH_LIBRARY})
endif()

cflase_layer(fem USES mesh LIBRARIES Basix::basix cflase_mumps)

cflase_layer(modes USES fem)

cflase_layer(salt USES modes)

cflase_layer(dynamics USES modes LIBRARIES PkgConfig::HIGHWAY PkgConfig::FFTW)

cflase_layer(output USES support LIBRARIES HDF5::HDF5 nlohmann_json::nlohmann_json)

cflase_layer(study USES config dynamics salt output LIBRARIES nlohmann_json::nlohmann_json)

add_library(cflase INTERFACE)
target_link_libraries(cflase INTERFACE cflase_study)
