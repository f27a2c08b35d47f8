file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/runtime/(kernel|api)/")
add_library(headway_runtime STATIC ${sources})
target_link_libraries(headway_runtime
  PUBLIC headway_options Threads::Threads
  PRIVATE absl::flat_hash_map absl::flat_hash_set Boost::headers Eigen3::Eigen nlohmann_json::nlohmann_json
    ZLIB::ZLIB zstd::libzstd_shared ${CMAKE_DL_LIBS})
# Graphviz is not linked, but loaded when a page needs a diagram.
find_path(HEADWAY_GRAPHVIZ_INCLUDE graphviz/gvc.h REQUIRED)
find_library(HEADWAY_DOT_PLUGIN gvplugin_dot_layout PATH_SUFFIXES graphviz REQUIRED)
file(REAL_PATH ${HEADWAY_DOT_PLUGIN} dot_plugin)
target_include_directories(headway_runtime SYSTEM PRIVATE ${HEADWAY_GRAPHVIZ_INCLUDE})
set_source_files_properties(report/graphviz/layout.cpp PROPERTIES COMPILE_DEFINITIONS HEADWAY_DOT_PLUGIN="${dot_plugin}")
# Its solvers also go into the shared library.
target_compile_options(headway_runtime PRIVATE -fPIC -fvisibility=hidden)
headway_compile_by_folder(headway_runtime)

# The kernel is only used as bitcode (see compiler/CMakeLists.txt). This target gives it a compile command for linting.
add_library(headway_kernel_lint OBJECT EXCLUDE_FROM_ALL kernel/routines.cpp)
target_link_libraries(headway_kernel_lint PRIVATE headway_options)
target_compile_options(headway_kernel_lint PRIVATE -Wno-psabi)

# The installed library. Only what api/headway declares is public.
file(GLOB sources CONFIGURE_DEPENDS api/*.cpp)
add_library(headway_solvers SHARED ${sources})
add_library(Headway::solvers ALIAS headway_solvers)
set_target_properties(headway_solvers PROPERTIES
  OUTPUT_NAME headway EXPORT_NAME solvers VERSION ${PROJECT_VERSION} SOVERSION 0 CXX_VISIBILITY_PRESET hidden)
target_include_directories(headway_solvers PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/api> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(headway_solvers INTERFACE cxx_std_17)
target_compile_options(headway_solvers PRIVATE -fPIC)
target_link_libraries(headway_solvers PRIVATE headway_runtime)
headway_compile_by_folder(headway_solvers)
target_link_options(headway_solvers PRIVATE -Wl,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(HeadwayConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS headway_solvers EXPORT Headway)
install(DIRECTORY api/headway TYPE INCLUDE)
install(EXPORT Headway NAMESPACE Headway:: FILE HeadwayConfig.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/Headway)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/HeadwayConfigVersion.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/Headway)
