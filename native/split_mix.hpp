// SplitMix64 (Steele, Lea and Flood 2014).
#pragma once

#include <cstdint>

namespace localassoc {

// Item `i` of the sequence that starts at `state`.
inline std::uint64_t split_mix(std::uint64_t state, std::uint64_t i) {
    std::uint64_t z = state + (i + 1) * 0x9e3779b97f4a7c15ULL;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ z >> 27) * 0x94d049bb133111ebULL;
    return z ^ z >> 31;
}

}  // namespace localassoc
