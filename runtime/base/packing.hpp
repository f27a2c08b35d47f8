// Values as bytes, for processes of the same program. A class lists its members in `static auto members(auto& self)`.
#pragma once

#include <cstring>
#include <string>
#include <tuple>

#include "runtime/base/invariant.hpp"

namespace headway::packing {

template <class Value>
concept ListsMembers = requires(Value value) { Value::members(value); };
template <class Value>
concept Optional = requires(Value value) { value.has_value(); };
template <class Value>
concept Map = requires { typename Value::mapped_type; };
template <class Value>
concept Pair = requires(Value value) { value.second; };
/// A map's pair may be trivially copyable where the pair that is read back is not, so no pair goes with its padding.
template <class Value>
concept Plain = std::is_trivially_copyable_v<Value> && !Pair<Value>;

template <class Value>
void pack(std::string& bytes, const Value& value) {
  if constexpr (Plain<Value>) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  } else if constexpr (ListsMembers<Value>) {
    std::apply([&](const auto&... member) { (pack(bytes, member), ...); }, Value::members(value));
  } else if constexpr (Optional<Value>) {
    pack(bytes, value.has_value());
    if (value) pack(bytes, *value);
  } else if constexpr (Pair<Value>) {
    pack(bytes, value.first);
    pack(bytes, value.second);
  } else {
    pack(bytes, value.size());
    for (const auto& item : value) pack(bytes, item);
  }
}

/// Removes what it reads.
template <class Value>
Value unpack(std::string_view& bytes) {
  Value value{};
  if constexpr (Plain<Value>) {
    invariant(bytes.size() >= sizeof value, "a message between processes holds all that was packed");
    std::memcpy(static_cast<void*>(&value), bytes.data(), sizeof value);
    bytes.remove_prefix(sizeof value);
  } else if constexpr (ListsMembers<Value>) {
    std::apply([&](auto&... member) { ((member = unpack<std::decay_t<decltype(member)>>(bytes)), ...); },
               Value::members(value));
  } else if constexpr (Optional<Value>) {
    if (unpack<bool>(bytes)) value = unpack<typename Value::value_type>(bytes);
  } else if constexpr (Pair<Value>) {
    value.first = unpack<decltype(value.first)>(bytes);
    value.second = unpack<decltype(value.second)>(bytes);
  } else if constexpr (Map<Value>) {
    for (auto left = unpack<size_t>(bytes); left > 0; --left)
      value.insert(value.end(), unpack<std::pair<typename Value::key_type, typename Value::mapped_type>>(bytes));
  } else {
    for (auto left = unpack<size_t>(bytes); left > 0; --left)
      value.push_back(unpack<typename Value::value_type>(bytes));
  }
  return value;
}

}  // namespace headway::packing
