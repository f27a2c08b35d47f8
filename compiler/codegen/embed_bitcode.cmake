# Writes the bytes of INPUT into OUTPUT, a source file that defines kernel_bitcode().
file(READ ${INPUT} hex HEX)
string(REGEX REPLACE "(..)" "0x\\1," bytes "${hex}")
file(WRITE ${OUTPUT} "#include \"compiler/codegen/jit.hpp\"
std::span<const unsigned char> headway::codegen::kernel_bitcode() {
  alignas(8) static const unsigned char bytes[] = {${bytes}};
  return bytes;
}
")
