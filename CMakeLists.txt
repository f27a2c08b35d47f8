cmake_minimum_required(VERSION 3.25)
project(Headway VERSION 0.1.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# A position-independent binary spends milliseconds relocating LLVM at every start.
add_compile_options(-fno-pie -ffunction-sections -fdata-sections)
add_link_options(-no-pie -Wl,--gc-sections -Wl,--as-needed)

find_package(absl REQUIRED)
find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_package(zstd REQUIRED CONFIG)
find_package(LLVM 19.1 REQUIRED CONFIG HINTS /usr/lib/llvm-19)

# Our own code: warnings are errors, and includes start at the top of the tree.
add_library(headway_options INTERFACE)
target_compile_options(headway_options INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Werror)
target_compile_options(headway_options INTERFACE
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-restrict -Wno-missing-field-initializers>)
target_include_directories(headway_options INTERFACE ${PROJECT_SOURCE_DIR})
target_link_libraries(headway_options INTERFACE fmt::fmt)

add_subdirectory(grammar)
add_subdirectory(runtime)
add_subdirectory(compiler)

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()
