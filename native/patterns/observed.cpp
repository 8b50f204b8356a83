// The walks over the data as they are: Tarone's count, and the significant patterns.
#include <cmath>
#include <tuple>

#include "walk.hpp"

namespace localassoc::patterns {
namespace {

// Calls `Derived::see(pattern, length)` with `layers_` and `distribution_` set for each pattern.
// The alignment keeps two workers off the same cache line.
template <class Derived>
class alignas(64) EveryPattern {
public:
    explicit EveryPattern(const Search& search) : search_(search), tallies_(search) {}

    bool enters(Rows, std::size_t) const { return true; }

    void visit(const Extensions& some) {
        Pattern pattern = some.pattern;
        for (std::size_t i = some.first; i < some.last; ++i) {
            const Condition& condition = search_.conditions[i];
            const Rows rows = some.split.between(condition.low, condition.high);
            if (rows.size() == 0) continue;
            pattern[some.length] = std::int32_t(i);
            tallies_.of(rows, layers_);
            distribution_.reset(layers_);
            static_cast<Derived*>(this)->see(pattern, some.length + 1);
        }
    }

protected:
    const Search& search_;
    Layers tallies_;
    std::vector<Layer> layers_;
    CountDistribution distribution_;
};

template <class Visitor>
std::vector<Visitor> walk_with(const Search& search, const Visitor& visitor) {
    std::vector<Visitor> visitors(search.workers, visitor);
    Team team(search.report);
    Walk<Visitor>(search, visitors, team).run(1);
    return visitors;
}

class Testable : public EveryPattern<Testable> {
public:
    Testable(const Search& search, double alpha, std::int64_t most)
        : EveryPattern(search), alpha_(alpha), most_(double(most)) {}

    void see(const Pattern&, std::size_t) {
        // A pattern on the very edge counts as testable, whichever way it was rounded.
        const double k =
            alpha_ * (1 + 1e-7) * std::exp(-distribution_.least_log_pvalue(search_.test));
        ++patterns[std::int64_t(std::min(k, most_))];
    }

    std::map<std::int64_t, std::int64_t> patterns;

private:
    double alpha_, most_;
};

// The rows that meet each condition, as bits.
class Bitsets {
public:
    explicit Bitsets(const Search& search)
        : words_((search.rows + 63) / 64), bits_(words_ * search.conditions.size()) {
        std::uint64_t* own = bits_.data();
        for (const Condition& condition : search.conditions) {
            const std::uint8_t* codes = search.codes + condition.column * search.rows;
            for (std::size_t row = 0; row < search.rows; ++row) {
                const bool meets = (condition.low <= codes[row]) & (codes[row] <= condition.high);
                own[row / 64] |= std::uint64_t{meets} << row % 64;
            }
            own += words_;
        }
    }

    // The rows that meet all of a pattern's conditions but one.
    void without(const Pattern& pattern, std::size_t length, std::size_t left_out,
                 std::vector<std::uint32_t>& rows) const {
        rows.clear();
        for (std::size_t at = 0; at < words_; ++at) {
            std::uint64_t word = ~std::uint64_t{0};
            for (std::size_t i = 0; i < length; ++i)
                if (i != left_out) word &= bits_[std::size_t(pattern[i]) * words_ + at];
            for (; word; word &= word - 1)
                rows.push_back(std::uint32_t(64 * at + lowest_bit(word)));
        }
    }

private:
    std::size_t words_;
    std::vector<std::uint64_t> bits_;
};

bool comes_first(const Found& a, const Found& b) {
    return std::tie(a.redundant, a.log_pvalue, a.pattern) <
           std::tie(b.redundant, b.log_pvalue, b.pattern);
}

void keep_first(std::vector<Found>& found, std::size_t limit) {
    if (found.size() <= limit) return;
    std::nth_element(found.begin(), found.begin() + std::ptrdiff_t(limit), found.end(),
                     comes_first);
    found.resize(limit);
}

class Significant : public EveryPattern<Significant> {
public:
    Significant(const Search& search, const Bitsets& bitsets, double threshold, double level,
                std::size_t limit)
        : EveryPattern(search),
          bitsets_(bitsets),
          log_threshold_(std::log(threshold)),
          log_level_(std::log(level)),
          limit_(limit) {}

    void see(const Pattern& pattern, std::size_t length) {
        ++findings.searched;
        Found one{pattern, 0,    0, distribution_.low(), distribution_.high(), distribution_.mean(),
                  0,       false};
        for (const Layer& layer : layers_) {
            one.size += layer.inside.cases;
            one.count += layer.inside.events;
        }
        double excess = double(one.count) - one.expected;
        if (search_.test == Test::interaction) {
            excess = interaction_score(layers_);
            one.log_pvalue = std::log(2.0) + log_normal_tail(std::abs(excess));
        } else {
            one.log_pvalue = distribution_.log_pvalue(one.count, search_.test, log_threshold_);
        }
        if (one.log_pvalue > log_threshold_) return;
        ++findings.significant;
        for (std::size_t i = length; length > 1 && i-- > 0 && !one.redundant;)
            one.redundant = !adds(one, length, i, excess > 0);
        findings.found.push_back(one);
        if (findings.found.size() > 2 * limit_) keep_first(findings.found, limit_);
    }

    Findings findings;

private:
    // Whether the pattern stands out in the same direction among the cases that meet all its
    // conditions but this one (Webb 2007).
    bool adds(const Found& one, std::size_t length, std::size_t condition, bool above) {
        bitsets_.without(one.pattern, length, condition, rows_);
        tallies_.of({rows_.data(), rows_.data() + rows_.size()}, wider_);
        auto wider = wider_.begin();
        for (Layer& layer : layers_) {
            while (wider->stratum != layer.stratum) ++wider;
            layer.all = wider->inside;
        }
        if (search_.test == Test::interaction)
            return log_normal_tail((above ? 1 : -1) * interaction_score(layers_)) <= log_level_;
        distribution_.reset(layers_);
        const Test test = above ? Test::greater : Test::less;
        return distribution_.log_pvalue(one.count, test, log_level_) <= log_level_;
    }

    const Bitsets& bitsets_;
    double log_threshold_, log_level_;
    std::size_t limit_;
    std::vector<std::uint32_t> rows_;
    std::vector<Layer> wider_;
};

}  // namespace

std::map<std::int64_t, std::int64_t> count_testable(const Search& search, double alpha,
                                                    std::int64_t most) {
    std::map<std::int64_t, std::int64_t> all;
    for (const Testable& visitor : walk_with(search, Testable(search, alpha, most)))
        for (const auto& [k, patterns] : visitor.patterns) all[k] += patterns;
    return all;
}

Findings find_significant(const Search& search, double threshold, double level, std::size_t limit) {
    const Bitsets bitsets(search);
    Findings all;
    for (const Significant& visitor :
         walk_with(search, Significant(search, bitsets, threshold, level, limit))) {
        const Findings& some = visitor.findings;
        all.found.insert(all.found.end(), some.found.begin(), some.found.end());
        all.searched += some.searched;
        all.significant += some.significant;
    }
    keep_first(all.found, limit);
    std::sort(all.found.begin(), all.found.end(), comes_first);
    return all;
}

}  // namespace localassoc::patterns
