# The standard library, as a table of string literals.
file(GLOB library_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/stdlib/*.perf)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${library_files})
foreach(path IN LISTS library_files)
  cmake_path(GET path STEM name)
  file(READ ${path} text)
  string(APPEND LIBRARY_ENTRIES "{\"std/${name}\", R\"perf(${text})perf\"},\n")
endforeach()
configure_file(check/standard_library.cpp.in standard_library.cpp @ONLY)

file(GLOB sources CONFIGURE_DEPENDS syntax/*.cpp check/*.cpp lower/*.cpp devices/*.cpp machine/*.cpp machine/passes/*.cpp)
add_library(headway_frontend STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/standard_library.cpp)
target_link_libraries(headway_frontend PUBLIC headway_runtime PRIVATE headway_grammar)
headway_compile_by_folder(headway_frontend)

# The kernel as bitcode, which only the clang of the same LLVM can write.
find_program(KERNEL_CLANG NAMES clang++-19 clang++ HINTS ${LLVM_TOOLS_BINARY_DIR} REQUIRED)
set(kernel ${PROJECT_SOURCE_DIR}/runtime/kernel/routines.cpp)
file(GLOB mechanisms CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/runtime/sim/mechanisms/*.hpp)
list(TRANSFORM mechanisms PREPEND --include=)
add_custom_command(
  OUTPUT kernel_bitcode.cpp
  COMMAND ${KERNEL_CLANG} -std=c++20 -DHEADWAY_BITCODE -O2 -fPIC -fno-exceptions -fno-math-errno -ffp-contract=off -fno-vectorize
          -fno-slp-vectorize -fno-unroll-loops -fno-asynchronous-unwind-tables -Wall -Wextra -Wno-psabi -Werror
          -I${PROJECT_SOURCE_DIR} ${mechanisms} -emit-llvm -MD -MF kernel.d -MT kernel_bitcode.cpp -c ${kernel} -o kernel.bc
  COMMAND ${CMAKE_COMMAND} -DINPUT=kernel.bc -DOUTPUT=kernel_bitcode.cpp
          -P ${CMAKE_CURRENT_SOURCE_DIR}/codegen/embed_bitcode.cmake
  DEPENDS ${kernel} codegen/embed_bitcode.cmake
  DEPFILE kernel.d)

file(GLOB sources CONFIGURE_DEPENDS codegen/*.cpp)
add_library(headway_codegen STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/kernel_bitcode.cpp)
target_include_directories(headway_codegen SYSTEM PRIVATE ${LLVM_INCLUDE_DIRS})
# Static components start several times faster than the shared library.
llvm_map_components_to_libnames(llvm_libraries orcjit passes bitreader nativecodegen)
target_link_libraries(headway_codegen PUBLIC headway_frontend PRIVATE ${llvm_libraries})
headway_compile_by_folder(headway_codegen)

# Everything but main(), so that the tests can run the command in their own process.
find_package(CLI11 2 REQUIRED)
find_library(EDIT_LIBRARY edit REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS study/*.cpp inspect/*.cpp repl/*.cpp cli/*.cpp)
list(FILTER sources EXCLUDE REGEX "[/_]main\\.cpp$")
add_library(headway_command STATIC ${sources})
target_link_libraries(headway_command PUBLIC headway_frontend headway_codegen PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json ${EDIT_LIBRARY})
target_compile_definitions(headway_command PRIVATE HEADWAY_VERSION="${PROJECT_VERSION}")
headway_compile_by_folder(headway_command)

add_executable(headway cli/main.cpp)
target_link_libraries(headway PRIVATE headway_command)
set_target_properties(headway PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_custom_target(headway_products DEPENDS headway headway_solvers)
install(TARGETS headway)
install(FILES cli/completion/headway.bash RENAME headway DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES cli/completion/headway.zsh RENAME _headway DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions)

# FindMPI stops the whole configuration where only the runtime of another MPI is installed, and brings flags that only
# GCC takes.
find_path(HEADWAY_MPI_INCLUDE mpi.h HINTS ENV MPI_HOME PATH_SUFFIXES mpich include)
find_library(HEADWAY_MPI_LIBRARY NAMES mpich mpi NAMES_PER_DIR HINTS ENV MPI_HOME PATH_SUFFIXES lib)
if(HEADWAY_MPI_INCLUDE AND HEADWAY_MPI_LIBRARY)
  add_executable(headway-mpi cli/mpi_main.cpp)
  target_include_directories(headway-mpi SYSTEM PRIVATE ${HEADWAY_MPI_INCLUDE})
  target_compile_definitions(headway-mpi PRIVATE MPICH_SKIP_MPICXX OMPI_SKIP_MPICXX)
  target_link_libraries(headway-mpi PRIVATE headway_command ${HEADWAY_MPI_LIBRARY})
  set_target_properties(headway-mpi PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  add_dependencies(headway_products headway-mpi)
  install(TARGETS headway-mpi COMPONENT mpi)
endif()
