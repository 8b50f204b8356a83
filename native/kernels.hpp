// The inner loops. They are compiled once for each vector width, and all give the same results.
#pragma once

#include <vector>

#include "plan.hpp"

namespace localassoc {

// `lane_group` xoshiro256++ generators side by side.
struct Stream {
    alignas(32) std::uint64_t state[4][lane_group];
};

// A block of tables, and the room to draw it. Each worker has its own.
struct Block {
    explicit Block(const Plan& plan);

    // Tables in use. Up to `lane_group - 1` more are drawn, and ignored.
    std::size_t size = 0;
    // Algorithm::cells: [cell][table]. Whole numbers below 2**53 are exact as doubles.
    std::vector<double> by_cell;
    // Algorithm::labels: [table][cell].
    std::vector<std::int32_t> by_table;
    // The distance between neighbours along the first of those two indices.
    std::size_t stride = 0;
    // Algorithm::labels: the labels not yet dealt, and each case's offset so far.
    std::vector<std::uint32_t> urn, offsets;
};

// What the caller wants to know of each table. Arrays have one entry per cell unless noted.
struct Lookup {
    // A count is a hit when it is at most `below` or at least `above`.
    const std::int64_t *below, *above;
    // A count from `first` to `last` has its entries at `count + shift`.
    const std::int64_t *first, *last, *shift;
    // Entries to add up over the cells. Entry 0 is NaN, and stands for any count out of range.
    const double* terms;
    // Entries to take running minima of, visiting cells in `order`; a minimum of at most
    // `limits[i]` at the i-th visit is a hit. All three may be null.
    const double* scores;
    const std::int64_t* order;
    const double* limits;
    // Like `terms`, for any further statistics of the same tables.
    std::vector<const double*> more_terms;
};

struct Kernels {
    const char* name;
    void (*draw)(const Plan&, Stream&, Block&);
    // Writes each table's sum and adds to the hits. A table whose sum is NaN makes no step hits.
    void (*tally)(const Plan&, const Block&, const Lookup&, double* sums, std::int64_t* hits,
                  std::int64_t* step_hits);
};

#if defined(__GNUC__) && defined(__x86_64__)
#define LOCALASSOC_AVX2
extern const Kernels avx2_kernels;
#endif
#if defined(__GNUC__)
#define LOCALASSOC_PORTABLE
extern const Kernels portable_kernels;
#endif
extern const Kernels scalar_kernels;

}  // namespace localassoc
