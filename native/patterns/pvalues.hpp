// A pattern's p-value. Logarithms keep the order of p-values that are too small for a double.
#pragma once

#include <cstdint>
#include <vector>

namespace localassoc::patterns {

// Fisher's test with its alternative, or a rough test that the event's odds ratio between strata
// 2i and 2i + 1 is not the same inside the pattern as outside.
enum class Test { greater, less, two_sided, interaction };

struct Tally {
    std::int64_t cases = 0, events = 0;
};

// One stratum's cases inside a pattern, and all those that they are compared among.
struct Layer {
    std::size_t stratum;
    Tally inside, all;
};

// The number of events inside a pattern when they are shuffled within strata: a sum of
// hypergeometric counts. An instance keeps its room from one pattern to the next.
class CountDistribution {
public:
    void reset(const std::vector<Layer>& layers);

    std::int64_t low() const { return low_; }
    std::int64_t high() const { return high_; }
    double mean() const { return mean_; }

    // The log p-value if it is at most `log_level`, which is below log(1/2). Otherwise any greater
    // value. Two-sided, it adds up the counts that are no likelier than this one.
    double log_pvalue(std::int64_t count, Test test, double log_level);
    // That of the most extreme count.
    double least_log_pvalue(Test test) const;
    // A lower bound on that for every subset of the pattern's cases.
    double least_log_pvalue_within(Test test) const;

private:
    struct Urn {
        double drawn, marked, total;
        double low() const;
        double high() const;
        double log_probability(double count) const;
        // P(count + 1) / P(count).
        double ratio(double count) const;
    };
    // The log probability of a count, and of it and all beyond it, away from the mean.
    struct Point {
        double log_probability, log_tail;
    };
    struct Tilted {
        double log_scale, mean, variance, first;
    };

    double log_probability_at_end(int way) const;
    double log_probability(double count);
    Point point(double count, int way);
    Point point_of_sum(double count, int way);
    Tilted tilt_by(double tilt, double count);
    double log_other_tail(double count, int way, double log_level);

    // The strata whose count can vary, and what the others add.
    std::vector<Urn> urns_;
    const std::vector<Layer>* layers_ = nullptr;
    double fixed_ = 0, mean_ = 0, variance_ = 0;
    std::int64_t low_ = 0, high_ = 0;
    std::vector<double> weights_, sum_, next_;
    std::vector<std::size_t> ends_;
};

// Woolf's statistic for `Test::interaction`, as a standard score. It only ranks candidates.
// `layers` are in order.
double interaction_score(const std::vector<Layer>& layers);

// log P(Z >= z) for a standard normal Z.
double log_normal_tail(double z);

}  // namespace localassoc::patterns
