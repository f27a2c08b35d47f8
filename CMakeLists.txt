cmake_minimum_required(VERSION 3.25)
project(Headway VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Solves and simulates performance models of storage and services")
include(GNUInstallDirs)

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
add_link_options($<$<STREQUAL:$<TARGET_PROPERTY:TYPE>,EXECUTABLE>:-no-pie> -Wl,--gc-sections -Wl,--as-needed)

set(HEADWAY_SANITIZE "" CACHE STRING "Sanitizers, such as 'thread' or 'address,undefined,fuzzer-no-link'")
if(HEADWAY_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -gline-tables-only -D_GLIBCXX_ASSERTIONS")
  add_compile_options(-fsanitize=${HEADWAY_SANITIZE} -fno-sanitize-recover=all)
  # The check of function types reads the bytes before each function that is called through a pointer.
  # Generated code has no signature there, and may begin where its mapping does.
  add_compile_options(-fno-sanitize=function)
  string(REPLACE ",fuzzer-no-link" "" runtimes ${HEADWAY_SANITIZE})
  add_link_options(-fsanitize=${runtimes})
endif()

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
  $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-restrict -Wno-non-template-friend -Wno-missing-field-initializers>)
target_include_directories(headway_options INTERFACE ${PROJECT_SOURCE_DIR})
target_link_libraries(headway_options INTERFACE fmt::fmt)

# Most of a small file's compile time goes into the headers and templates that its neighbours need too, so the files of
# a folder are compiled, and linted, as one. Names in unnamed namespaces must therefore be unique within a folder.
function(headway_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(IS_PREFIX PROJECT_BINARY_DIR "${folder}" is_generated)
    if(NOT is_generated)
      file(RELATIVE_PATH group ${PROJECT_SOURCE_DIR} ${folder})
      string(REPLACE "/" "_" group ${group})
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

add_subdirectory(grammar)
add_subdirectory(runtime)
add_subdirectory(compiler)

include(CTest)
if(BUILD_TESTING)
  add_subdirectory(tests)
endif()

install(DIRECTORY examples docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/headway PATTERN headway.1 EXCLUDE)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/headway)
install(FILES docs/headway.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES grammar/perf.tmLanguage.json DESTINATION ${CMAKE_INSTALL_DATADIR}/headway)

# headway-mpi has a package of its own, so that the main one does not depend on MPI.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Headway developers")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libgvc6)
set(CPACK_DEBIAN_UNSPECIFIED_PACKAGE_NAME headway)
set(CPACK_DEBIAN_MPI_PACKAGE_NAME headway-mpi)
set(CPACK_DEBIAN_MPI_PACKAGE_RECOMMENDS "headway, mpich")
include(CPack)
