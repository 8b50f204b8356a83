// The walk over shuffled events: Westfall and Young's smallest p-values.
#include <cmath>
#include <mutex>
#include <unordered_map>

#include "../split_mix.hpp"
#include "walk.hpp"

namespace localassoc::patterns {
namespace {

constexpr std::size_t per_bits = 8 * sizeof(Bits);
// One walk takes at most this many shuffles, and their events this many bytes.
constexpr std::size_t most_shuffles = 20 * per_bits, most_bytes = std::size_t{1} << 28;

// Shuffles `first` to `first + size - 1`, as a row of bits for each case and then a blank row.
class Shuffles {
public:
    Shuffles(const Search& search, Seed seed) : search_(search), seed_(seed) {
        totals_ = Layers(search).all();
        by_stratum_.resize(search.rows);
        std::iota(by_stratum_.begin(), by_stratum_.end(), 0);
        std::stable_sort(by_stratum_.begin(), by_stratum_.end(),
                         [&](auto a, auto b) { return search.strata[a] < search.strata[b]; });
    }

    void draw(std::size_t first, std::size_t shuffles, Team& team) {
        size = shuffles;
        width = (size + per_bits - 1) / per_bits;
        events.assign((search_.rows + 1) * width, {});
        team.run(search_.workers, width, [&](std::size_t worker, std::size_t at) {
            for (std::size_t word = 0; word < 8 && team.goes_on(worker); ++word) {
                const auto words = draw_word((first + at * per_bits) / 64 + word);
                for (std::size_t i = 0; i < search_.rows; ++i)
                    events[by_stratum_[i] * width + at].words[word] = words[i];
            }
        });
    }

    std::size_t size = 0, width = 0;
    std::vector<Bits> events;

private:
    // 64 shuffles, with a random stream made from the seed and their number.
    std::vector<std::uint64_t> draw_word(std::size_t number) const {
        const std::uint64_t state = split_mix(split_mix(split_mix(seed_[0], 0), seed_[1]), number);
        std::uint64_t used = 0;
        // From 32 random bits, without bias (Lemire 2019).
        const auto below = [&](std::uint32_t bound, std::uint64_t bits) {
            std::uint64_t product = bits * bound;
            while (std::uint32_t(product) < bound && std::uint32_t(product) < (0u - bound) % bound)
                product = (split_mix(state, used++) >> 32) * bound;
            return product >> 32;
        };
        std::vector<std::uint64_t> words(search_.rows);
        std::uint64_t* own = words.data();
        for (const Tally& stratum : totals_) {
            const auto cases = std::uint32_t(stratum.cases), marked = std::uint32_t(stratum.events);
            const std::uint32_t fewer = std::min(marked, cases - marked);
            // Floyd's sample, 64 at a time: where the pick is already taken, the newest case is.
            for (std::uint32_t newest = cases - fewer; newest < cases; ++newest) {
                std::uint64_t taken = 0;
                const auto pick = [&](std::uint64_t bit, std::uint64_t bits) {
                    std::uint64_t& word = own[below(newest + 1, bits)];
                    taken |= word & bit;
                    word |= bit;
                };
                for (std::uint64_t bit = 1; bit; bit <<= 2) {
                    const std::uint64_t bits = split_mix(state, used++);
                    pick(bit, bits >> 32);
                    pick(bit << 1, bits & 0xffffffff);
                }
                own[newest] |= taken;
            }
            if (fewer != marked)
                for (std::uint32_t i = 0; i < cases; ++i) own[i] = ~own[i];
            own += cases;
        }
        return words;
    }

    const Search& search_;
    Seed seed_;
    std::vector<Tally> totals_;
    std::vector<std::uint32_t> by_stratum_;
};

// Each shuffle's smallest log p-value so far. Only the `keep` smallest are wanted, so the last of
// those is a threshold that can only fall (Llinares-López and others 2015). What is finally below
// it was below it all along, so the order of the work does not matter.
class Minima {
public:
    Minima(std::size_t shuffles, std::size_t keep, double ceiling)
        : values_(shuffles, ceiling), keep_(keep), threshold_(ceiling) {}

    double threshold() const { return threshold_.load(std::memory_order_relaxed); }

    void lower(std::size_t first, const Bits* which, std::size_t width, double value) {
        const std::lock_guard<std::mutex> lock(mutex_);
        for (std::size_t at = 0; at < 8 * width; ++at)
            for (std::uint64_t word = which[at / 8].words[at % 8]; word; word &= word - 1) {
                double& own = values_[first + 64 * at + lowest_bit(word)];
                changes_ += value < own;
                own = std::min(own, value);
            }
        if (changes_ > keep_ / 4) {
            threshold_ = smallest().back();
            changes_ = 0;
        }
    }

    // The largest of them is last.
    std::vector<double> smallest() const {
        std::vector<double> some;
        const double limit = threshold();
        for (const double value : values_)
            if (value < limit) some.push_back(value);
        if (some.size() >= keep_)
            std::nth_element(some.begin(), some.begin() + std::ptrdiff_t(keep_ - 1), some.end());
        some.resize(keep_, limit);
        return some;
    }

private:
    std::vector<double> values_;
    std::size_t keep_, changes_ = 0;
    std::atomic<double> threshold_;
    std::mutex mutex_;
};

// What is known of all patterns with the same size in each stratum.
struct SizeClass {
    // The least log p-value of such a pattern, and a bound on that of any pattern within it.
    double least, least_within;
    // Counts from `low` to `high` are known to miss the threshold.
    std::size_t low, high;
};

struct HashOfSizes {
    std::size_t operator()(const std::vector<std::uint64_t>& sizes) const {
        return std::size_t(
            std::accumulate(sizes.begin(), sizes.end(), std::uint64_t{0}, split_mix));
    }
};

class alignas(64) Shuffled {
public:
    Shuffled(const Search& search, const Shuffles& shuffles, std::size_t first, Minima& minima,
             const Counters& counters)
        : search_(search),
          shuffles_(shuffles),
          first_(first),
          width_(shuffles.width),
          minima_(minima),
          counters_(counters),
          tallies_(search),
          everyone_(width_),
          left_(width_),
          room_(2 * width_) {
        for (std::size_t i = 0; i < shuffles.size; ++i)
            everyone_[i / per_bits].words[i / 64 % 8] |= std::uint64_t{1} << i % 64;
    }

    // A pattern with all its parent's cases leads to no set of cases that the parent does not.
    bool enters(Rows rows, std::size_t parent) {
        return rows.size() < parent && size_class(rows).least_within <= minima_.threshold();
    }

    void visit(const Extensions& some) {
        std::size_t levels = 0;
        for (std::size_t i = some.first; i < some.last; ++i)
            levels = std::max(levels, search_.conditions[i].high + 1);
        stride_ = std::max<std::size_t>(planes_for(some.rows), 4) * width_;
        if (planes_.size() < (levels + 1) * stride_) planes_.resize((levels + 1) * stride_);
        counted_.assign(levels, false);
        summed_ = {1, 0};
        count_largest_by_difference(some, levels);
        for (std::size_t i = some.first; i < some.last; ++i) {
            const Condition& condition = search_.conditions[i];
            const Rows rows = some.split.between(condition.low, condition.high);
            if (rows.size() == 0 || rows.size() == some.rows) continue;
            SizeClass& known = size_class(rows);
            // Tarone: its size alone shows that it cannot reach the threshold.
            if (known.least > minima_.threshold()) continue;
            const Bits* counts = condition.low == condition.high
                                     ? of_level(some.split, condition.low).planes
                                     : of_range(some.split, condition.low, condition.high);
            if (search_.test != Test::less) look(counts, rows.size(), known, true);
            if (search_.test != Test::greater) look(counts, rows.size(), known, false);
        }
    }

private:
    Count of_level(const Split& split, std::size_t level) {
        Bits* counts = planes_.data() + (level + 1) * stride_;
        const Rows rows = split.between(level, level);
        if (!counted_[level])
            counters_.count(shuffles_.events.data(), width_, rows.first, rows.size(),
                            std::uint32_t(search_.rows), counts);
        counted_[level] = true;
        return {counts, planes_for(rows.size())};
    }

    // A pattern is extended by many columns in turn. So once its own counts are known, those of a
    // column's commonest level are what the other levels leave.
    void count_largest_by_difference(const Extensions& some, std::size_t levels) {
        const auto size = [&](std::size_t level) {
            return some.split.between(level, level).size();
        };
        std::size_t largest = 0, all = 0;
        for (std::size_t level = 0; level < levels; ++level) {
            all += size(level);
            if (size(level) > size(largest)) largest = level;
        }
        // Adding or subtracting a level costs about as much as counting 16 rows.
        if (some.length < 2 || all < some.rows || size(largest) == all ||
            size(largest) < 16 * levels)
            return;
        auto& [pattern, planes] = parents_[some.length];
        const std::size_t depth = planes_for(all);
        if (pattern != some.pattern || planes.empty()) {
            pattern = some.pattern;
            planes.resize(std::max(planes.size(), stride_));
            for (std::size_t level = 0; level < levels; ++level)
                counters_.add({planes.data(), level ? depth : 0}, of_level(some.split, level),
                              false, planes.data(), depth, width_);
            return;
        }
        Bits* out = planes_.data() + (largest + 1) * stride_;
        Count left{planes.data(), depth};
        for (std::size_t level = 0; level < levels; ++level) {
            if (level == largest || size(level) == 0) continue;
            counters_.add(left, of_level(some.split, level), true, out, depth, width_);
            left.planes = out;
        }
        counted_[largest] = true;
    }

    // A range that holds the one before it only adds its other levels.
    const Bits* of_range(const Split& split, std::size_t low, std::size_t high) {
        const auto [from, to] = summed_;
        const bool grows = from <= to && low <= from && to <= high;
        std::size_t size = grows ? split.between(from, to).size() : 0;
        for (std::size_t level = low; level <= high; ++level) {
            const std::size_t more = split.between(level, level).size();
            if (more == 0 || (grows && from <= level && level <= to)) continue;
            counters_.add({planes_.data(), planes_for(size)}, of_level(split, level), false,
                          planes_.data(), planes_for(size + more), width_);
            size += more;
        }
        summed_ = {low, high};
        return planes_.data();
    }

    // Takes the counts from the most extreme inwards, until one misses the threshold.
    void look(const Bits* counts, std::size_t size, SizeClass& known, bool largest) {
        for (const Bits* among = everyone_.data();; among = left_.data()) {
            const Bits* which;
            const std::size_t count = counters_.extreme(counts, planes_for(size), width_, largest,
                                                        among, room_.data(), which);
            if (largest ? count <= known.high : count >= known.low) return;
            const double threshold = minima_.threshold();
            distribution_.reset(layers_);
            const double value =
                distribution_.log_pvalue(std::int64_t(count), search_.test, threshold);
            if (value > threshold) {
                (largest ? known.high : known.low) = count;
                return;
            }
            minima_.lower(first_, which, width_, value);
            std::uint64_t any = 0;
            for (std::size_t at = 0; at < width_; ++at)
                for (std::size_t i = 0; i < 8; ++i)
                    any |= left_[at].words[i] = among[at].words[i] & ~which[at].words[i];
            if (!any) return;
        }
    }

    // Also sets `layers_`.
    SizeClass& size_class(Rows rows) {
        if (tallies_.all().size() == 1)
            layers_.assign(1, {0, {std::int64_t(rows.size()), 0}, tallies_.all()[0]});
        else
            tallies_.of(rows, layers_);
        sizes_.clear();
        for (const Layer& layer : layers_)
            sizes_.push_back(std::uint64_t{layer.stratum} << 32 |
                             std::uint64_t(layer.inside.cases));
        if (const auto known = classes_.find(sizes_); known != classes_.end()) return known->second;
        // Forgetting them bounds the memory, and only costs time.
        if ((remembered_ += sizes_.size() + 12) > std::size_t{1} << 22) {
            classes_.clear();
            remembered_ = 0;
        }
        distribution_.reset(layers_);
        // The slack allows for rounding between these bounds and the p-values.
        constexpr double slack = 1e-6;
        return classes_[sizes_] = {distribution_.least_log_pvalue(search_.test) - slack,
                                   distribution_.least_log_pvalue_within(search_.test) - slack,
                                   std::size_t(std::ceil(distribution_.mean())),
                                   std::size_t(distribution_.mean())};
    }

    const Search& search_;
    const Shuffles& shuffles_;
    std::size_t first_, width_;
    Minima& minima_;
    const Counters& counters_;
    Layers tallies_;
    std::vector<Layer> layers_;
    CountDistribution distribution_;
    std::vector<std::uint64_t> sizes_;
    std::unordered_map<std::vector<std::uint64_t>, SizeClass, HashOfSizes> classes_;
    std::size_t remembered_ = 0;
    // The counts of the range `summed_`, and then of each level, `stride_` apart.
    std::vector<Bits> planes_;
    std::size_t stride_ = 0;
    std::vector<char> counted_;
    std::pair<std::size_t, std::size_t> summed_;
    // For each length, the last pattern that was extended, with its counts.
    std::array<std::pair<Pattern, std::vector<Bits>>, most_conditions> parents_{};
    std::vector<Bits> everyone_, left_, room_;
};

}  // namespace

std::vector<double> smallest_pvalues(const Search& search, std::size_t total, std::size_t keep,
                                     double ceiling, Seed seed, const Counters& counters) {
    const std::size_t fit = most_bytes / sizeof(Bits) / (search.rows + 1) * per_bits;
    const std::size_t at_once = std::clamp(fit, per_bits, most_shuffles);
    Shuffles shuffles(search, seed);
    Minima minima(total, keep, std::log(ceiling));
    Team team(search.report);
    for (std::size_t first = 0; first < total; first += at_once) {
        shuffles.draw(first, std::min(at_once, total - first), team);
        std::vector<Shuffled> visitors(search.workers,
                                       Shuffled(search, shuffles, first, minima, counters));
        Walk<Shuffled>(search, visitors, team).run(double(shuffles.size) / double(total));
    }
    std::vector<double> smallest = minima.smallest();
    std::sort(smallest.begin(), smallest.end());
    for (double& value : smallest) value = std::exp(value);
    return smallest;
}

void draw_shuffles(const Search& search, std::size_t total, Seed seed, std::uint8_t* events) {
    Shuffles shuffles(search, seed);
    Team team(search.report);
    shuffles.draw(0, total, team);
    for (std::size_t row = 0; row < search.rows; ++row)
        for (std::size_t i = 0; i < total; ++i) {
            const Bits& bits = shuffles.events[row * shuffles.width + i / per_bits];
            *events++ = bits.words[i / 64 % 8] >> i % 64 & 1;
        }
}

}  // namespace localassoc::patterns
