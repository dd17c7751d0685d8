# One library for each folder. A folder can link, and so use, only the folders that it names.
function(cflase_folder name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "USES;LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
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
  set_target_properties(cflase_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS cflase_${name} EXPORT cflase INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/cflase)
endfunction()

set(json $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>) # only headers, and none of ours includes them

cflase_folder(support LIBRARIES cflase::lapacke)
# It must not see Eigen's declarations of its functions, whose return type differs between releases.
set_source_files_properties(support/gemv.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

cflase_folder(media USES support)

cflase_folder(config USES media LIBRARIES Boost::program_options cflase::iconv cflase::muparser cflase::yaml)

cflase_folder(mesh USES support LIBRARIES $<BUILD_INTERFACE:Boost::headers>)
if(CFLASE_WITH_GMSH)
  target_compile_definitions(cflase_mesh PUBLIC CFLASE_WITH_GMSH)
  # An archive of its own, so that the program can leave it out and load it late.
  file(GLOB sources CONFIGURE_DEPENDS mesh/gmsh/*.cpp)
  add_library(cflase_mesh_gmsh STATIC ${sources})
  target_link_libraries(cflase_mesh_gmsh PRIVATE cflase_mesh cflase::gmsh)
  target_link_libraries(cflase_mesh PRIVATE cflase_mesh_gmsh)
  set_target_properties(cflase_mesh_gmsh PROPERTIES EXPORT_NAME mesh_gmsh)
  install(TARGETS cflase_mesh_gmsh EXPORT cflase)
  foreach(target cflase_support cflase_mesh cflase_mesh_gmsh)
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  endforeach()
endif()

cflase_folder(fem USES media mesh LIBRARIES Basix::basix)

cflase_folder(linear USES fem LIBRARIES cflase::mumps cflase::metis)

cflase_folder(carriers USES fem)

cflase_folder(modes USES linear carriers)

cflase_folder(salt USES modes)

cflase_folder(dynamics USES modes LIBRARIES cflase::highway cflase::fftw $<BUILD_INTERFACE:cflase::random123>)

cflase_folder(stability USES dynamics)

cflase_folder(output USES support LIBRARIES cflase::hdf5 ${json})

cflase_folder(study USES config stability salt output LIBRARIES ${json})

add_library(cflase INTERFACE)
target_link_libraries(cflase INTERFACE cflase_study)
add_library(cflase::cflase ALIAS cflase)
