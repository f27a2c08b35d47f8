// Typed indices, and the vector that only accepts them.
#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <utility>
#include <vector>

namespace headway {

template <class Tag>
struct Id {
  uint32_t index = 0;

  constexpr Id() = default;
  constexpr explicit Id(size_t position) : index(static_cast<uint32_t>(position)) {}
  friend constexpr std::strong_ordering operator<=>(Id, Id) = default;
};

/// Every id below a count, for range-based loops.
template <class IdType>
struct IdRange {
  struct Iterator {
    size_t position;
    IdType operator*() const { return IdType(position); }
    void operator++() { ++position; }
    bool operator==(const Iterator&) const = default;
  };
  size_t count;
  Iterator begin() const { return {0}; }
  Iterator end() const { return {count}; }
};

template <class IdType, class Item>
class IdVector {
 public:
  IdVector() = default;
  explicit IdVector(size_t count, const Item& item = Item()) : items_(count, item) {}

  IdType add(Item item) {
    items_.push_back(std::move(item));
    return IdType(items_.size() - 1);
  }
  decltype(auto) operator[](IdType id) { return items_[id.index]; }
  decltype(auto) operator[](IdType id) const { return items_[id.index]; }
  size_t size() const { return items_.size(); }
  bool empty() const { return items_.empty(); }
  IdRange<IdType> ids() const { return {items_.size()}; }
  auto begin() { return items_.begin(); }
  auto end() { return items_.end(); }
  auto begin() const { return items_.begin(); }
  auto end() const { return items_.end(); }
  bool operator==(const IdVector&) const = default;
  static auto members(auto& self) { return std::tie(self.items_); }

 private:
  std::vector<Item> items_;
};

}  // namespace headway
