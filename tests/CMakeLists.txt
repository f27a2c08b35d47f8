find_package(Catch2 2.13 REQUIRED)
include(Catch)

file(GLOB sources CONFIGURE_DEPENDS language/*.cpp solvers/*.cpp sim/*.cpp tools/*.cpp support/*.cpp)
add_executable(headway_tests ${sources})
# The tests spend their time in the libraries, so optimising them would only lengthen the build.
target_compile_options(headway_tests PRIVATE -O0)
target_compile_definitions(headway_tests PRIVATE
  HEADWAY_SOURCE_DIR="${PROJECT_SOURCE_DIR}" HEADWAY_BINARY="$<TARGET_FILE:headway>"
  HEADWAY_SANITIZE="${HEADWAY_SANITIZE}" HEADWAY_GENERATOR="${CMAKE_GENERATOR}")
target_link_libraries(headway_tests PRIVATE headway_command Headway::solvers Catch2::Catch2WithMain nlohmann_json::nlohmann_json
  ZLIB::ZLIB zstd::libzstd_shared)
# Each file has a namespace of its own, so that several can be compiled as one.
set_target_properties(headway_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 18)
add_dependencies(headway_tests headway_products)
catch_discover_tests(headway_tests PROPERTIES TIMEOUT 300 SKIP_REGULAR_EXPRESSION "SKIPPED:")

add_executable(bench_stack_depths EXCLUDE_FROM_ALL bench/stack_depths.cpp)
target_link_libraries(bench_stack_depths PRIVATE headway_runtime)

# Without libFuzzer these only give their sources compile commands for linting.
foreach(name model data)
  if(HEADWAY_SANITIZE MATCHES fuzzer)
    add_executable(fuzz_${name} fuzz/${name}.cpp)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT EXCLUDE_FROM_ALL fuzz/${name}.cpp)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE headway_command)
endforeach()

add_executable(own_simulator EXCLUDE_FROM_ALL ../examples/own-simulator/main.cpp)
target_link_libraries(own_simulator PRIVATE Headway::solvers headway_options)
