// The search for patterns: conjunctions of conditions whose cases have an event unusually often.
//
// No result depends on the number of workers, or on the width of the vectors.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <vector>

#include "counters.hpp"
#include "pvalues.hpp"

namespace localassoc::patterns {

constexpr std::size_t most_conditions = 5;

// A column's code is from `low` to `high`. Ranges are quickest when each holds the one before it.
struct Condition {
    std::size_t column, low, high;
};

// Positions in the list of conditions, rising, and then -1.
using Pattern = std::array<std::int32_t, most_conditions>;

// Rows that each stand for `cases` cases, of which `events` have the event. The arrays are the
// caller's.
struct Search {
    std::size_t rows, columns;
    // [column][row].
    const std::uint8_t* codes;
    const std::int64_t *strata, *cases, *events;
    // In the order of their columns.
    std::vector<Condition> conditions;
    // How many conditions a pattern has.
    std::size_t least, most;
    Test test;
    std::size_t workers;
    // Called on the caller's thread about every 40 ms, with the share that is done. It may throw.
    std::function<void(double)> report;
};

// For Tarone's bound: how many patterns have each greatest k, up to `most`, at which their size
// lets them reach alpha / k.
std::map<std::int64_t, std::int64_t> count_testable(const Search&, double alpha, std::int64_t most);

struct Found {
    Pattern pattern;
    std::int64_t size, count;
    // The least and the greatest count that the margins allow.
    std::int64_t low, high;
    double expected, log_pvalue;
    bool redundant;
};

struct Findings {
    std::vector<Found> found;
    std::int64_t searched = 0, significant = 0;
};

// The patterns with a p-value of at most `threshold`. One is redundant if a condition, tested among
// the cases that meet the others, misses `level`. At most `limit` are kept: those that are not
// redundant first, then by p-value.
Findings find_significant(const Search&, double threshold, double level, std::size_t limit);

using Seed = std::array<std::uint64_t, 2>;

// Westfall and Young: each shuffle's smallest p-value over all patterns. Returns the `keep`
// smallest of those, rising, with `ceiling` for any above it. Every row must be one case.
std::vector<double> smallest_pvalues(const Search&, std::size_t shuffles, std::size_t keep,
                                     double ceiling, Seed, const Counters&);

// The events in those shuffles, as [row][shuffle].
void draw_shuffles(const Search&, std::size_t shuffles, Seed, std::uint8_t* events);

}  // namespace localassoc::patterns
