#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace headway {

/// Throws FileError if the file could not be written, so that this is known before a long run.
void require_writable(const std::string& path);

/// False for a missing or empty file, a device and a pipe.
bool holds_something(const std::string& path);

/// What it holds, if anything. Of a file that is longer than any model it gives the start. Throws FileError.
std::optional<std::string> content_to_lose(const std::string& path);

/// Replaces the file all at once, so that a failure leaves what was there. Throws FileError.
void write_file(const std::string& path, std::string_view text);

}  // namespace headway
