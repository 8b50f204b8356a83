// Fisher's exact test of two-way tables, by the network algorithm (Mehta and Patel 1983).
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace localassoc {

// When to give up. Work is counted and not timed, so the outcome is the same on every run.
struct FisherLimits {
    // In about nanoseconds.
    double work;
    // In any one stage. A search that is hopeless passes these long before its work runs out.
    std::uint32_t nodes, paths;
};

// The chance, with every stratum's margins fixed, of a table no likelier than `counts`, which is
// [stratum][row][column]. Nothing if that is beyond the limits. `poll` is called every few
// milliseconds, and may throw to end the search.
std::optional<double> fisher_pvalue(const std::int64_t* counts, std::size_t strata,
                                    std::size_t rows, std::size_t columns, FisherLimits limits,
                                    const std::function<void()>& poll);

}  // namespace localassoc
