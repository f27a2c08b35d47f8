find_package(Catch2 2.13 REQUIRED)
include(Catch)

file(GLOB sources CONFIGURE_DEPENDS *.cpp support/*.cpp)
add_executable(headway_tests ${sources})
# The tests spend their time in the libraries, so optimising them would only lengthen the build.
target_compile_options(headway_tests PRIVATE -O0)
target_compile_definitions(headway_tests PRIVATE
  HEADWAY_SOURCE_DIR="${PROJECT_SOURCE_DIR}" HEADWAY_BINARY="$<TARGET_FILE:headway>")
target_link_libraries(headway_tests PRIVATE headway_command Catch2::Catch2WithMain nlohmann_json::nlohmann_json
  ZLIB::ZLIB zstd::libzstd_shared)
add_dependencies(headway_tests headway)
catch_discover_tests(headway_tests PROPERTIES TIMEOUT 300 SKIP_REGULAR_EXPRESSION "SKIPPED:")

add_executable(bench_stack_depths EXCLUDE_FROM_ALL bench/stack_depths.cpp)
target_link_libraries(bench_stack_depths PRIVATE headway_runtime)
