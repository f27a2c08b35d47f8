#include "compiler/devices/kinds.hpp"

namespace headway::devices {

const std::vector<KindSpec>& kinds() {
  static const auto table = []<class... Kinds>(std::type_identity<std::variant<Kinds...>>) {
    return std::vector<KindSpec>{define(KindTag<Kinds>())...};
  }(std::type_identity<graph::DeviceKind>());
  return table;
}

}  // namespace headway::devices
