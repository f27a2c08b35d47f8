#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>

#if defined(__clang__)
#define HEADWAY_UNPREDICTABLE(condition) __builtin_unpredictable(condition)
#else
#define HEADWAY_UNPREDICTABLE(condition) (condition)
#endif

namespace headway::kernel {

/// Orders events and waiting requests. Two words compare as one number, with no branch for the processor to guess.
struct Key {
  /// Breaks ties.
  uint64_t minor;
  /// The bits of a double that is not negative, which order as the double does.
  uint64_t major;

  double time() const { return std::bit_cast<double>(major); }

  friend bool operator<(Key a, Key b) {
    __extension__ using Wide = unsigned __int128;
    return ((Wide{a.major} << 64U) | a.minor) < ((Wide{b.major} << 64U) | b.minor);
  }
};

inline Key key_at(double time, uint64_t minor) { return {minor, std::bit_cast<uint64_t>(time)}; }

/// One round of a tournament, in which node i has the children 2i and 2i + 1 and holds the lesser of their keys. Nodes
/// are named by their offset in bytes, which spares a shift at every access.
inline void play(Key* tournament, uint64_t& node, Key& key) {
  auto* const bytes = reinterpret_cast<std::byte*>(tournament);
  *reinterpret_cast<Key*>(bytes + node) = key;
  const Key rival = *reinterpret_cast<Key*>(bytes + (node ^ sizeof(Key)));
  const bool rival_wins = rival < key;
  key.minor = HEADWAY_UNPREDICTABLE(rival_wins) ? rival.minor : key.minor;
  key.major = HEADWAY_UNPREDICTABLE(rival_wins) ? rival.major : key.major;
  node = (node / 2) & ~(sizeof(Key) - 1);
}

inline void climb(Key* tournament, uint64_t leaf, Key key) {
  uint64_t node = leaf * sizeof(Key);
  do {
    play(tournament, node, key);
  } while (node > sizeof(Key));
  tournament[1] = key;
}

/// For a rank of either sign: the lower goes first.
inline Key key_of_rank(double rank, uint64_t minor) {
  const auto bits = std::bit_cast<uint64_t>(rank + 0.0);
  constexpr uint64_t sign = uint64_t{1} << 63U;
  return {minor, (bits & sign) != 0 ? ~bits : bits | sign};
}

}  // namespace headway::kernel
