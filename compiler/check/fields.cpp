#include "compiler/check/fields.hpp"

namespace headway::check {

const Fields& built_in_fields() {
  static const Fields table = [] {
    using graph::Role;
    Fields rows;
    rows.add({"size", types::size, "the request's size", Role::Size});
    rows.add({"key", types::plain, "a whole number that says what the request is for", Role::Key});
    rows.add({"offset", types::size, "the request's place on a device", Role::Size});
    rows.add({"op", types::operation, "read or write", Role::Number, 0});
    rows.add({"priority", types::plain, "the higher goes first (default 1)", Role::Number, 1, false});
    return rows;
  }();
  return table;
}

}  // namespace headway::check
