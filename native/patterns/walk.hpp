// Visiting every pattern that occurs, depth first, on several threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <future>
#include <numeric>
#include <system_error>

#include "../lowest_bit.hpp"
#include "search.hpp"

namespace localassoc::patterns {

struct Rows {
    const std::uint32_t *first, *last;
    const std::uint32_t* begin() const { return first; }
    const std::uint32_t* end() const { return last; }
    std::size_t size() const { return std::size_t(last - first); }
};

// A pattern's rows, sorted by their code in one more column. A range of codes is a run of rows.
class Split {
public:
    void sort(Rows rows, const std::uint8_t* codes, std::size_t levels) {
        if (rows_.size() <= rows.size()) rows_.resize(rows.size() + 1);
        levels <= 6 ? sort_by_passes(rows, codes, levels) : sort_by_counts(rows, codes, levels);
    }

    Rows between(std::size_t low, std::size_t high) const {
        return {rows_.data() + starts_[low], rows_.data() + starts_[high + 1]};
    }

private:
    // With few levels this is quicker than counting, in which each step waits for the last.
    void sort_by_passes(Rows rows, const std::uint8_t* codes, std::size_t levels) {
        starts_.assign(levels + 1, 0);
        std::uint32_t* out = rows_.data();
        for (std::size_t level = 0; level < levels; ++level) {
            for (const std::uint32_t row : rows) {
                *out = row;
                out += codes[row] == level;
            }
            starts_[level + 1] = std::size_t(out - rows_.data());
        }
    }

    void sort_by_counts(Rows rows, const std::uint8_t* codes, std::size_t levels) {
        // Codes past the last level meet no condition, and share a slot.
        const auto slot = [&](std::uint32_t row) {
            return std::min<std::size_t>(codes[row], levels);
        };
        starts_.assign(levels + 3, 0);
        for (const std::uint32_t row : rows) ++starts_[slot(row) + 2];
        std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
        for (const std::uint32_t row : rows) rows_[starts_[slot(row) + 1]++] = row;
    }

    std::vector<std::uint32_t> rows_;
    std::vector<std::size_t> starts_;
};

// Adds up rows by stratum.
class Layers {
public:
    explicit Layers(const Search& search) : search_(search) {
        for (std::size_t row = 0; row < search.rows; ++row) {
            all_.resize(std::max(all_.size(), std::size_t(search.strata[row]) + 1));
            add_to(all_[std::size_t(search.strata[row])], row);
        }
        sums_.resize(all_.size());
    }

    const std::vector<Tally>& all() const { return all_; }

    // The strata that the rows have, in order, each compared among all of its cases.
    void of(Rows rows, std::vector<Layer>& layers) {
        layers.clear();
        if (all_.size() == 1) {
            Tally inside;
            for (const std::uint32_t row : rows) add_to(inside, row);
            layers.push_back({0, inside, all_[0]});
            return;
        }
        met_.clear();
        for (const std::uint32_t row : rows) {
            const auto stratum = std::size_t(search_.strata[row]);
            if (sums_[stratum].cases == 0) met_.push_back(stratum);
            add_to(sums_[stratum], row);
        }
        std::sort(met_.begin(), met_.end());
        for (const std::size_t stratum : met_) {
            layers.push_back({stratum, sums_[stratum], all_[stratum]});
            sums_[stratum] = {};
        }
    }

private:
    void add_to(Tally& tally, std::size_t row) const {
        tally.cases += search_.cases[row];
        tally.events += search_.events[row];
    }

    const Search& search_;
    std::vector<Tally> all_, sums_;
    std::vector<std::size_t> met_;
};

// The patterns that add a condition on one column to a `pattern` of `length` conditions.
struct Extensions {
    Pattern pattern;
    std::size_t length;
    // The rows of `pattern`.
    std::size_t rows;
    const Split& split;
    // The column's conditions.
    std::size_t first, last;
};

// Runs tasks on several threads, reports on the caller's, and stops them all if one throws.
class Team {
public:
    explicit Team(const std::function<void(double)>& report) : report_(report) {}

    // Calls `task(worker, i)` for each i below `tasks`. Worker 0 is the caller.
    template <class Task>
    void run(std::size_t workers, std::size_t tasks, Task task) {
        std::atomic<std::size_t> next{0};
        const auto stopping_all = [&](auto action) {
            try {
                action();
            } catch (...) {
                stopped_ = true;
                throw;
            }
        };
        const auto work = [&](std::size_t worker) {
            stopping_all([&] {
                for (std::size_t i; goes_on(worker) && (i = next++) < tasks;) task(worker, i);
            });
        };
        // These wait for their threads when they are destroyed.
        std::vector<std::future<void>> others;
        try {
            for (std::size_t worker = 1; worker < std::min(workers, tasks); ++worker)
                others.push_back(std::async(std::launch::async, work, worker));
        } catch (const std::system_error&) {
            // The system has no more threads to give. Those that started do the same work.
        }
        work(0);
        stopping_all([&] {
            for (auto& other : others) {
                while (other.wait_for(interval) != std::future_status::ready) goes_on(0);
                other.get();
            }
        });
    }

    bool goes_on(std::size_t worker) {
        if (worker == 0 && Clock::now() >= due_) {
            report_(double(done_) / whole);
            due_ = Clock::now() + interval;
        }
        return !stopped_.load(std::memory_order_relaxed);
    }

    void advance(double share) { done_ += std::int64_t(share * whole); }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds interval{40};
    static constexpr double whole = 1e15;

    const std::function<void(double)>& report_;
    Clock::time_point due_ = Clock::now() + interval;
    std::atomic<bool> stopped_{false};
    std::atomic<std::int64_t> done_{0};
};

// Each worker has a visitor, with `visit(Extensions)`, and `enters(Rows, parent's rows)` to say
// whether longer patterns within these rows are wanted. A task is a pattern's first two columns.
template <class Visitor>
class Walk {
public:
    Walk(const Search& search, std::vector<Visitor>& visitors, Team& team)
        : search_(search),
          visitors_(visitors),
          team_(team),
          splits_(visitors.size()),
          everything_(search.rows),
          firsts_(search.columns + 1),
          levels_(search.columns) {
        std::iota(everything_.begin(), everything_.end(), 0);
        for (const Condition& condition : search.conditions) {
            ++firsts_[condition.column + 1];
            levels_[condition.column] = std::max(levels_[condition.column], condition.high + 1);
        }
        std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
    }

    // The walk is this `share` of the team's work.
    void run(double share) {
        const std::size_t columns = search_.columns, seconds = search_.most > 1 ? columns : 0;
        const double all = column_sets(columns, search_.most) - 1;
        // Short patterns go first: with shuffles, they soon bring the threshold down.
        team_.run(
            visitors_.size(), columns * (1 + seconds), [&](std::size_t worker, std::size_t i) {
                const std::size_t first = i < columns ? i : i / columns - 1, second = i % columns;
                const bool alone = i < columns;
                if (!alone && second <= first) return;
                Pattern empty;
                empty.fill(-1);
                const Rows rows{everything_.data(), everything_.data() + everything_.size()};
                extend(worker, empty, 0, rows, first, alone, second, alone ? second : second + 1);
                const double sets = alone ? 1 : column_sets(columns - second - 1, search_.most - 2);
                team_.advance(share * sets / all);
            });
    }

private:
    // The ways to choose up to `most` of these columns.
    static double column_sets(std::size_t columns, std::size_t most) {
        double sum = 1, ways = 1;
        for (std::size_t k = 0; k < std::min(most, columns); ++k)
            sum += ways *= double(columns - k) / double(k + 1);
        return sum;
    }

    // Adds a condition on `column`, and then one on each column from `next` to before `end`.
    void extend(std::size_t worker, Pattern pattern, std::size_t length, Rows rows,
                std::size_t column, bool visits, std::size_t next, std::size_t end) {
        if (length + search_.columns - column < search_.least) return;
        // Reading the clock would cost as much as the last step on a few rows.
        if ((length + 1 < search_.most || rows.size() > 256) && !team_.goes_on(worker)) return;
        Split& split = splits_[worker][length];
        Visitor& visitor = visitors_[worker];
        split.sort(rows, search_.codes + column * search_.rows, levels_[column]);
        if (visits && length + 1 >= search_.least)
            visitor.visit(
                {pattern, length, rows.size(), split, firsts_[column], firsts_[column + 1]});
        if (length + 1 == search_.most || next == end) return;
        for (std::size_t i = firsts_[column]; i < firsts_[column + 1]; ++i) {
            const Rows own = split.between(search_.conditions[i].low, search_.conditions[i].high);
            if (own.size() == 0 || !visitor.enters(own, rows.size())) continue;
            pattern[length] = std::int32_t(i);
            for (std::size_t other = next; other < end; ++other)
                extend(worker, pattern, length + 1, own, other, true, other + 1, search_.columns);
        }
    }

    const Search& search_;
    std::vector<Visitor>& visitors_;
    Team& team_;
    std::vector<std::array<Split, most_conditions>> splits_;
    std::vector<std::uint32_t> everything_;
    // Each column's first condition, and its number of levels that meet any.
    std::vector<std::size_t> firsts_, levels_;
};

}  // namespace localassoc::patterns
