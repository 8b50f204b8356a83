// log(n!) in fixed point.
#pragma once

#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

namespace localassoc {
namespace {

using Count = std::int64_t;
using Counts = std::vector<Count>;
// A logarithm in fixed point.
using Log = std::int64_t;

// Only the logarithms of primes are rounded, so equal products of factorials have equal sums.
class LogFactorials {
public:
    // `total` is the number of cases in all strata, which limits any sum.
    LogFactorials(Count largest, double total)
        : scale_(std::ldexp(1, 59 - std::ilogb((total + 64) * std::log(total + 64)))),
          values_(std::size_t(largest) + 1) {
        Log* logs = values_.data();
        for (Count prime = 2; prime <= largest; ++prime) {
            if (logs[prime]) continue;
            const Log own = fixed(std::log(double(prime)));
            for (Count power = prime; power <= largest; power *= prime)
                for (Count multiple = power; multiple <= largest; multiple += power)
                    logs[multiple] += own;
        }
        std::partial_sum(values_.begin(), values_.end(), values_.begin());
    }

    Log operator()(Count n) const { return values_[std::size_t(n)]; }
    Log choose(Count n, Count k) const { return (*this)(n) - (*this)(k) - (*this)(n - k); }
    Log fixed(double log) const { return std::llround(log * scale_); }
    double exp(Log log) const { return std::exp(double(log) / scale_); }

private:
    double scale_;
    std::vector<Log> values_;
};

}  // namespace
}  // namespace localassoc
