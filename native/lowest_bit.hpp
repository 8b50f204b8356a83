#pragma once

#include <cstdint>

namespace localassoc {

// The position of the lowest bit that is set. There must be one.
inline unsigned lowest_bit(std::uint64_t word) {
#ifdef __GNUC__
    return unsigned(__builtin_ctzll(word));
#else
    unsigned bit = 0;
    for (; !(word & 1); word >>= 1) ++bit;
    return bit;
#endif
}

}  // namespace localassoc
