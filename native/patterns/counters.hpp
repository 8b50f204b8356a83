// Counting a pattern's events in thousands of shuffles at once.
//
// A case's row has one bit for each shuffle. Counts are stored the same way, as planes: plane i has
// bit i of every shuffle's count. So one vector instruction works on up to 512 shuffles. The loops
// are compiled once for each vector width, and all give the same results.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace localassoc::patterns {

struct alignas(64) Bits {
    std::uint64_t words[8];
};

// The planes that hold any count up to `most`.
inline std::size_t planes_for(std::size_t most) {
    std::size_t planes = 0;
    for (; most; most >>= 1) ++planes;
    return planes;
}

// A count for each shuffle.
struct Count {
    const Bits* planes;
    std::size_t depth;
};

// Every row and plane is `width` long.
struct Counters {
    const char* name;
    // Counts the bits of `size` of the rows of `events`, whose row `blank` is all 0. Writes
    // `planes_for(size)` planes, and at least 4.
    void (*count)(const Bits* events, std::size_t width, const std::uint32_t* rows,
                  std::size_t size, std::uint32_t blank, Bits* planes);
    // Writes the first `depth` planes of a + b, or of a - b. `out` may be `a`'s own.
    void (*add)(Count a, Count b, bool subtract, Bits* out, std::size_t depth, std::size_t width);
    // The largest or the smallest count among the shuffles in `among`. Those that have it are
    // written to one half of `room`, which is two rows long, and `which` points at them.
    std::size_t (*extreme)(const Bits* planes, std::size_t depth, std::size_t width, bool largest,
                           const Bits* among, Bits* room, const Bits*& which);
};

// Those that this processor can run, fastest first.
std::vector<const Counters*> usable_counters();

}  // namespace localassoc::patterns
