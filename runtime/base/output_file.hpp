#pragma once

#include <string>
#include <string_view>

namespace headway {

/// Throws FileError if the file could not be written, so that this is known before a long run.
void require_writable(const std::string& path);

/// Replaces the file all at once, so that a failure leaves what was there. Throws FileError.
void write_file(const std::string& path, std::string_view text);

}  // namespace headway
