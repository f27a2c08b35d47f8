find_package(antlr4-runtime REQUIRED CONFIG)
find_program(ANTLR4 antlr4 REQUIRED)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/PerfLexer.cpp ${CMAKE_CURRENT_BINARY_DIR}/PerfParser.cpp)
add_custom_command(
  OUTPUT ${generated}
  BYPRODUCTS PerfLexer.h PerfParser.h
  COMMAND ${ANTLR4} -Dlanguage=Cpp -Werror -no-listener -package headway::syntax -o ${CMAKE_CURRENT_BINARY_DIR} Perf.g4
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS Perf.g4)

add_library(headway_grammar STATIC ${generated})
# The generated files put u8"" literals into std::string.
target_compile_options(headway_grammar PRIVATE -fno-char8_t -w -O1)
target_include_directories(headway_grammar SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR} ${ANTLR4_INCLUDE_DIR})
target_link_libraries(headway_grammar PUBLIC antlr4_static)
