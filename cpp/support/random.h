#pragma once

#include <cstdint>

namespace kinsplit {

// SplitMix64 (Steele, Lea and Flood 2014). The standard distributions differ between libraries,
// and a seed has to mean the same everywhere.
class Random {
 public:
  // Each stream (a restart, say) has its own sequence, whichever thread runs it.
  Random(std::uint64_t seed, std::uint64_t stream) : state_(scramble(scramble(seed) + stream)) {}

  std::uint64_t next() { return scramble(state_ += 0x9e3779b97f4a7c15ULL); }

  int below(int limit) {
    return static_cast<int>(((next() >> 32) * static_cast<std::uint64_t>(limit)) >> 32);
  }

  static std::uint64_t scramble(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL;
    return bits ^ (bits >> 31);
  }

 private:
  std::uint64_t state_;
};

}  // namespace kinsplit
