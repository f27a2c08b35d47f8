file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/kernel/")
add_library(headway_runtime STATIC ${sources})
target_link_libraries(headway_runtime
  PUBLIC headway_options Threads::Threads
  PRIVATE absl::flat_hash_map absl::flat_hash_set Boost::headers Eigen3::Eigen nlohmann_json::nlohmann_json
    ZLIB::ZLIB zstd::libzstd_shared)

# The kernel is only used as bitcode (see compiler/CMakeLists.txt). This target gives it a compile command for linting.
add_library(headway_kernel_lint OBJECT EXCLUDE_FROM_ALL kernel/routines.cpp)
target_link_libraries(headway_kernel_lint PRIVATE headway_options)
target_compile_options(headway_kernel_lint PRIVATE -Wno-psabi)
