#pragma once

#include <string>
#include <vector>

namespace headway {

/// Processes that all run the same command and take the same decisions, but share out the work of simulating.
class Ranks {
 public:
  virtual ~Ranks() = default;
  virtual size_t size() const = 0;
  virtual size_t rank() const = 0;
  /// Every member calls it at the same point, and gets what each has given, in the order of their ranks.
  virtual std::vector<std::string> exchange(const std::string& bytes) = 0;
};

}  // namespace headway
