#pragma once

#include <bit>
#include <cstdint>
#include <initializer_list>
#include <vector>

namespace headway::check {

/// A set of the values of a small enum.
template <class Enum>
class FlagSet {
 public:
  constexpr FlagSet() = default;
  constexpr FlagSet(std::initializer_list<Enum> members) {
    for (const Enum member : members) bits_ |= uint64_t{1} << static_cast<unsigned>(member);
  }

  static constexpr FlagSet all_below(Enum limit) { return from_bits(FlagSet{limit}.bits_ - 1); }

  constexpr bool empty() const { return bits_ == 0; }
  constexpr bool has(Enum member) const { return !(*this & FlagSet{member}).empty(); }
  std::vector<Enum> members() const {
    std::vector<Enum> found;
    for (uint64_t left = bits_; left != 0; left &= left - 1) found.push_back(static_cast<Enum>(std::countr_zero(left)));
    return found;
  }

  friend constexpr FlagSet operator|(FlagSet a, FlagSet b) { return from_bits(a.bits_ | b.bits_); }
  friend constexpr FlagSet operator&(FlagSet a, FlagSet b) { return from_bits(a.bits_ & b.bits_); }
  friend constexpr FlagSet operator-(FlagSet a, FlagSet b) { return from_bits(a.bits_ & ~b.bits_); }

 private:
  static constexpr FlagSet from_bits(uint64_t bits) {
    FlagSet set;
    set.bits_ = bits;
    return set;
  }

  uint64_t bits_ = 0;
};

}  // namespace headway::check
