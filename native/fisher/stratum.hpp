// Bounds on the sum of log(count!) over the tables with given margins.
#pragma once

#include <algorithm>
#include <iterator>
#include <utility>

#include "log_factorials.hpp"

namespace localassoc {
namespace {

// A node's row totals are the digits of one 64-bit key.
constexpr std::size_t most_rows = 63;

struct Range {
    Log least = 0, most = 0;
};

// One stratum's margins, in ascending order, and bounds on what its columns can add.
class Stratum {
public:
    Stratum(Counts row_totals, Counts column_totals)
        : rows(std::move(row_totals)), columns(std::move(column_totals)) {
        for (Counts* totals : {&rows, &columns}) {
            totals->erase(std::remove(totals->begin(), totals->end(), 0), totals->end());
            std::sort(totals->begin(), totals->end());
        }
        // Fewer and smaller rows make fewer nodes.
        if (std::pair(columns.size(), keys(columns)) < std::pair(rows.size(), keys(rows)))
            rows.swap(columns);
    }

    static double keys(const Counts& totals) {
        double product = 1;
        for (Count total : totals) product *= double(total + 1);
        return product;
    }

    // A lower bound that is a sum over rows, each convex in the row's total. The column totals are
    // replaced by Lagrange multipliers, so each row takes the cheapest of all columns' places.
    void tabulate_lower_bounds(const LogFactorials& factorial) {
        least_by_row.resize(columns.size());
        least_offset.resize(columns.size() + 1);
        std::vector<Log> prices, own, merged;
        for (std::size_t j = columns.size(); --j > 0;) {
            const Log multiplier =
                factorial.fixed(std::log(double(columns[j]) + double(rows.size()) / 2));
            own.clear(), merged.clear();
            for (Count n = 1; n <= std::min(columns[j], rows.back()); ++n)
                own.push_back(factorial(n) - factorial(n - 1) - multiplier);
            std::merge(prices.begin(), prices.end(), own.begin(), own.end(),
                       std::back_inserter(merged));
            merged.resize(std::min(merged.size(), std::size_t(rows.back())));
            prices.swap(merged);
            least_by_row[j].resize(prices.size() + 1);
            std::partial_sum(prices.begin(), prices.end(), least_by_row[j].begin() + 1);
            least_offset[j] = least_offset[j + 1] + columns[j] * multiplier;
        }
    }

    // Bounds on the sum over the columns from `from` on, whose rows hold `left`, ascending.
    Range bounds(const Count* left, std::size_t from, const LogFactorials& factorial) const {
        const Range one =
            relaxed(left, rows.size(), &columns[from], columns.size() - from, factorial);
        const Range other =
            relaxed(&columns[from], columns.size() - from, left, rows.size(), factorial);
        return {std::max(one.least, other.least), std::min(one.most, other.most)};
    }

    Counts rows, columns;
    // The columns from j on add at least least_offset[j], and least_by_row[j][total] for each row.
    std::vector<std::vector<Log>> least_by_row;
    std::vector<Log> least_offset;
    // Bounds on what the later strata add.
    Range later;

private:
    // Each total is split by itself among the ascending `limits`: as evenly, and as unevenly, as
    // they allow.
    static Range relaxed(const Count* totals, std::size_t n_totals, const Count* limits,
                         std::size_t n_limits, const LogFactorials& factorial) {
        Range sum;
        std::size_t full = 0;
        Count in_full = 0;
        Log of_full = 0;
        for (const Count* total = totals; total < totals + n_totals; ++total) {
            while (full + 1 < n_limits && limits[full] * Count(n_limits - full) < *total - in_full)
                in_full += limits[full], of_full += factorial(limits[full]), ++full;
            const Count parts = Count(n_limits - full), share = (*total - in_full) / parts;
            const Count larger = (*total - in_full) % parts;
            sum.least += of_full + (parts - larger) * factorial(share) +
                         larger * factorial(share + (larger > 0));
            const Count* limit = limits + n_limits;
            for (Count rest = *total; rest > 0; rest -= *limit)
                sum.most += factorial(std::min(rest, *--limit));
        }
        return sum;
    }
};

}  // namespace
}  // namespace localassoc
