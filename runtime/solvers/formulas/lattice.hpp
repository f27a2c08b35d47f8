#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace headway::solvers {

/// All the populations up to a network's own, numbered so that each comes after those with a user fewer.
class Lattice {
 public:
  explicit Lattice(const std::vector<uint32_t>& users) : users_(users) {
    for (const uint32_t count : users) {
      strides_.push_back(size_);
      size_ *= count + size_t{1};
    }
  }

  /// As a double, since it may be astronomical.
  static double size_for(const std::vector<uint32_t>& users) {
    double size = 1;
    for (const uint32_t count : users) size *= count + 1.0;
    return size;
  }

  size_t size() const { return size_; }
  /// How much lower the number is with one user of the class fewer.
  size_t stride(size_t user_class) const { return strides_[user_class]; }

  /// Calls `visit(number, population, total)` for each but the empty one, in order.
  template <class Visit>
  void for_each(Visit visit) const {
    std::vector<uint32_t> population(users_.size());
    size_t total = 0;
    for (size_t number = 1; number < size_; ++number) {
      size_t carry = 0;
      for (; population[carry] == users_[carry]; ++carry) {
        total -= population[carry];
        population[carry] = 0;
      }
      ++population[carry];
      visit(number, population, ++total);
    }
  }

 private:
  std::vector<uint32_t> users_;
  std::vector<size_t> strides_;
  size_t size_ = 1;
};

}  // namespace headway::solvers
