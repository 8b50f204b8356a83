// A table is filled column by column, and stratum by stratum. Its statistic is the sum of
// log(count!), which rises as its probability falls. A node is the row totals still to be filled,
// and has the distribution of the statistic so far: its paths. Bounds on what the remaining columns
// can add settle most paths early, as all extreme or none.
#include "fisher.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numeric>
#include <stdexcept>

#include "fisher/numbering.hpp"
#include "fisher/stratum.hpp"

namespace localassoc {
namespace {

// Tables whose probabilities differ by less than this share are equally likely.
constexpr double tie = 1e-7;
// Limits on memory, whatever the budget.
constexpr std::size_t most_arcs = 1 << 22, most_tabled = 1 << 24;

struct TooMuchWork {};

class Budget {
public:
    Budget(FisherLimits given, const std::function<void()>& poll) : limits(given), poll_(poll) {}

    const FisherLimits limits;

    double spent() const { return spent_; }

    void spend(double work) {
        spent_ += work;
        if (spent_ < next_check_) return;
        foresee(0);
        if (next_check_ > 0) poll_();
        next_check_ = std::min(spent_ + 4e6, limits.work);
    }

    // Gives up now if this much more work would not fit.
    void foresee(double work) const {
        if (spent_ + work >= limits.work) throw TooMuchWork{};
    }

private:
    double spent_ = 0, next_check_ = 0;
    const std::function<void()>& poll_;
};

struct Path {
    Log statistic;
    // The probability of this statistic, and of this one or a larger, together with the node.
    double probability, tail;
};

// Carries some of a node's paths through one way of filling a column.
struct Arc {
    Log statistic;
    double probability;
    std::uint32_t first_path, end_path;
    // The previous arc into the same node, counted from 1.
    std::uint32_t previous;
};

struct Node {
    Range future;
    std::uint32_t last_arc = 0, first_path = 0, end_path = 0;
};

struct Stage {
    std::vector<Node> nodes;
    // [node][row], ascending within a node.
    Counts left;
    // Each node's are together, ascending.
    std::vector<Path> paths;
};

class Network {
public:
    Network(const LogFactorials& factorial, Log threshold, Budget& budget)
        : factorial_(factorial), threshold_(threshold), budget_(budget) {
        now_.nodes = {{{}, 0, 0, 1}};
        now_.paths = {{0, 1, 1}};
    }

    double pvalue() const { return std::min(pvalue_, 1.0); }

    // Returns whether any path is still unsettled.
    bool fill(const Stratum& stratum) {
        stratum_ = &stratum, n_rows_ = stratum.rows.size();
        now_.left = stratum.rows;
        // The last column is whatever is left, so it is filled with the one before it.
        for (column_ = 0; column_ + 1 < stratum.columns.size(); ++column_) {
            closes_stratum_ = column_ + 2 == stratum.columns.size();
            leave_nodes();
            if (arcs_.empty()) return false;
            gather_paths();
        }
        return true;
    }

private:
    void leave_nodes() {
        next_.nodes.clear(), next_.left.clear(), arcs_.clear(), numbering_.clear();
        carried_ = reached_ = 0;
        const double start = budget_.spent();
        double visited = 0;
        const auto is_open = [](const Node& node) { return node.first_path < node.end_path; };
        const auto open = double(std::count_if(now_.nodes.begin(), now_.nodes.end(), is_open));
        for (std::size_t i = 0; i < now_.nodes.size(); ++i) {
            if (!is_open(now_.nodes[i])) continue;
            first_ = now_.paths.data() + now_.nodes[i].first_path;
            end_ = now_.paths.data() + now_.nodes[i].end_path;
            left_ = &now_.left[i * n_rows_];
            ++visited;
            leave_node();
            // The first nodes are the likeliest, which have more arcs than most.
            const double each = (budget_.spent() - start + path_cost * carried_) / visited;
            budget_.foresee(each * (open - visited) / 2);
        }
    }

    // The least that a row adds to the statistic, with `count` in this column. It is convex.
    Log row_cost(std::size_t row, Count count) const {
        return factorial_(count) + by_row_[left_[row] - count];
    }

    // The least that the rows from `row` on add, with `count` in this column between them.
    Log rows_cost(std::size_t row, Count count) const {
        return row + 1 == n_rows_ ? row_cost(row, count) : costs_[row][std::size_t(count)];
    }

    void leave_node() {
        by_row_ = stratum_->least_by_row[column_ + 1].data();
        const Count total = stratum_->columns[column_];
        const Log least = stratum_->least_offset[column_ + 1] + stratum_->later.least;
        std::size_t equal_rows = 0;
        below_[n_rows_ - 1] = 0;
        for (std::size_t row = n_rows_ - 1; row > 0; --row) {
            below_[row - 1] = below_[row] + left_[row];
            equal_rows += left_[row] > 0 && left_[row] == left_[row - 1];
        }
        if (equal_rows > 0 && total <= small_column)
            return fill_sorted(0, total, 0, least, -factorial_.choose(below_[0] + left_[0], total),
                               1, 0, 0);
        tabulate_costs(total);
        fill_row(0, total, 0, least, 1);
    }

    // Fills a small column in every way, but for the order among rows with equal totals: their
    // counts descend, and stand for `orders` arcs. `equal` and `same` count the rows just above
    // that have this total, and those of them that have the last one's count.
    void fill_sorted(std::size_t row, Count rest, Log statistic, Log least, Log log_probability,
                     double orders, int equal, int same) {
        if (row == n_rows_)
            return follow_arc(statistic, least, orders * factorial_.exp(log_probability));
        budget_.spend(10);
        const Count own = left_[row], high = std::min(rest, equal ? counts_[row - 1] : own);
        for (Count n = std::max<Count>(0, rest - below_[row]); n <= high; ++n) {
            counts_[row] = n;
            const int repeats = equal && n == counts_[row - 1] ? same + 1 : 1;
            const bool goes_on = row + 1 < n_rows_ && left_[row + 1] == own;
            fill_sorted(row + 1, rest - n, statistic + factorial_(n), least + row_cost(row, n),
                        log_probability + factorial_.choose(own, n), orders * (equal + 1) / repeats,
                        goes_on ? equal + 1 : 0, repeats);
        }
    }

    void tabulate_costs(Count total) {
        // Only the largest row can be too large for the later columns, and so have a least count.
        const Count fewest =
            std::max<Count>(0, left_[n_rows_ - 1] - (below_[0] + left_[0] - total));
        for (std::size_t row = n_rows_ - 2; row > 0; --row) {
            const Count most = std::min(total, below_[row - 1]);
            budget_.spend(double(4 * most));
            costs_[row].resize(std::size_t(most) + 1);
            for (Count own = 0, rest = fewest;;) {
                costs_[row][std::size_t(own + rest)] =
                    row_cost(row, own) + rows_cost(row + 1, rest);
                if (own + rest == most) break;
                const bool take_own =
                    rest == below_[row] ||
                    (own < left_[row] && row_cost(row, own + 1) + rows_cost(row + 1, rest) <
                                             row_cost(row, own) + rows_cost(row + 1, rest + 1));
                ++(take_own ? own : rest);
            }
        }
    }

    // Tries the counts of one cell, of the `rest` still to place in the column. The cells above it
    // have `statistic` and `probability`, and with their rows' futures add at least `least`.
    void fill_row(std::size_t row, Count rest, Log statistic, Log least, double probability) {
        if (row + 1 == n_rows_) {
            counts_[row] = rest;
            return follow_arc(statistic + factorial_(rest), least + row_cost(row, rest),
                              probability);
        }
        const Count own = left_[row], others = below_[row];
        const Count low = std::max<Count>(0, rest - others), high = std::min(own, rest);
        const auto cost = [&](Count n) { return row_cost(row, n) + rows_cost(row + 1, rest - n); };
        Count best = low;
        for (Count end = high; best < end;) {
            const Count middle = (best + end) / 2;
            cost(middle + 1) < cost(middle) ? best = middle + 1 : end = middle;
        }
        // Counts that cost this much make every path extreme. The rest lie round `best`.
        const Log enough = threshold_ - first_->statistic - least;
        if (cost(best) >= enough) return void(pvalue_ += probability * first_->tail);
        const double peak =
            low == high ? probability
                        : probability * factorial_.exp(factorial_.choose(own, best) +
                                                       factorial_.choose(others, rest - best) -
                                                       factorial_.choose(own + others, rest));
        const auto rise = [&](Count n) { return double(own - n) * double(rest - n); };
        const auto fall = [&](Count n) { return double(n) * double(others - rest + n); };
        double extreme = 0, steps = 0;
        for (const Count way : {1, -1}) {
            const auto step = [&](Count n) {
                return way > 0 ? rise(n) / fall(n + 1) : fall(n) / rise(n - 1);
            };
            Count n = way > 0 ? best : best - 1;
            double chance = way > 0 ? peak : peak * step(best);
            // The step past either end of the range has a chance of 0.
            for (; chance > 0 && cost(n) < enough; chance *= step(n), n += way, ++steps) {
                counts_[row] = n;
                fill_row(row + 1, rest - n, statistic + factorial_(n), least + row_cost(row, n),
                         chance);
            }
            for (; chance > 1e-14 * extreme; chance *= step(n), n += way, ++steps)
                extreme += chance;
        }
        pvalue_ += extreme * first_->tail;
        budget_.spend(30 + 3 * steps);
    }

    // The first path whose statistic is at least `statistic`.
    const Path* find_path(Log statistic) const {
        const Path* at = first_;
        for (auto size = end_ - first_; size > 1; size -= size / 2)
            at += at[size / 2].statistic < statistic ? size / 2 : 0;
        return at + (at->statistic < statistic);
    }

    // The column is full. It adds `statistic`, and with all that follows at least `least`.
    void follow_arc(Log statistic, Log least, double probability) {
        budget_.spend(15);
        if (first_->statistic + least >= threshold_)
            return void(pvalue_ += probability * first_->tail);
        Log most = least - stratum_->later.least + stratum_->later.most;
        Node* node = nullptr;
        if (closes_stratum_) {
            // With one column to come, the lower bound is exact.
            statistic = least - stratum_->later.least;
            if (least < most) next_.nodes.resize(1), node = next_.nodes.data();
        } else {
            node = &next_node();
            least = std::max(least, statistic + node->future.least);
            most = statistic + node->future.most;
        }
        const Path* const extreme = find_path(threshold_ - least);
        if (extreme < end_) pvalue_ += probability * extreme->tail;
        if (!node) return;
        const Path* const open = find_path(threshold_ - most);
        if (open < extreme) add_arc(*node, open, extreme, statistic, probability);
    }

    Node& next_node() {
        budget_.spend(double(10 + 6 * n_rows_));
        std::array<Count, most_rows> left;
        for (std::size_t row = 0; row < n_rows_; ++row) {
            const Count total = left_[row] - counts_[row];
            std::size_t at = row;
            for (; at > 0 && left[at - 1] > total; --at) left[at] = left[at - 1];
            left[at] = total;
        }
        std::uint64_t key = 0;
        for (std::size_t row = 0; row < n_rows_; ++row)
            key = key * std::uint64_t(stratum_->rows[row] + 1) + std::uint64_t(left[row]);
        const std::size_t number = numbering_(key);
        if (number < next_.nodes.size()) return next_.nodes[number];
        if (number * n_rows_ > most_tabled) throw TooMuchWork{};
        budget_.spend(double(50 + 12 * (n_rows_ + stratum_->columns.size() - column_)));
        const Range future = stratum_->bounds(left.data(), column_ + 1, factorial_);
        next_.left.insert(next_.left.end(), left.data(), left.data() + n_rows_);
        const Range& later = stratum_->later;
        next_.nodes.push_back({{future.least + later.least, future.most + later.most}});
        return next_.nodes.back();
    }

    void add_arc(Node& node, const Path* first, const Path* end, Log statistic,
                 double probability) {
        const auto from = std::uint32_t(first - now_.paths.data());
        const auto to = std::uint32_t(end - now_.paths.data());
        // Rows with equal totals give the same arc many times.
        std::uint32_t recent = node.last_arc;
        for (int tries = 0; recent && tries < 4; ++tries, recent = arcs_[recent - 1].previous) {
            Arc& arc = arcs_[recent - 1];
            if (arc.first_path == from && arc.end_path == to && arc.statistic == statistic)
                return void(arc.probability += probability);
        }
        if (arcs_.size() == most_arcs) throw TooMuchWork{};
        reached_ += !node.last_arc, carried_ += to - from;
        arcs_.push_back({statistic, probability, from, to, node.last_arc});
        node.last_arc = std::uint32_t(arcs_.size());
        budget_.spend(20);
        if (reached_ > budget_.limits.nodes || carried_ > most_merged * budget_.limits.paths)
            throw TooMuchWork{};
    }

    // Makes the next stage current: each of its nodes gets the paths that its arcs carry.
    void gather_paths() {
        std::vector<Path>& paths = next_.paths;
        paths.clear();
        for (Node& node : next_.nodes) {
            const std::size_t first = paths.size();
            numbering_.clear();
            for (std::uint32_t at = node.last_arc; at; at = arcs_[at - 1].previous) {
                const Arc& arc = arcs_[at - 1];
                for (std::uint32_t i = arc.first_path; i < arc.end_path; ++i) {
                    const Log statistic = now_.paths[i].statistic + arc.statistic;
                    const std::size_t place = first + numbering_(std::uint64_t(statistic));
                    if (place == budget_.limits.paths) throw TooMuchWork{};
                    if (place == paths.size()) paths.push_back({statistic, 0, 0});
                    paths[place].probability += now_.paths[i].probability * arc.probability;
                }
                budget_.spend(path_cost * (arc.end_path - arc.first_path));
            }
            const auto size = double(paths.size() - first);
            budget_.spend(size * (20 + 5 * std::ilogb(size + 1)));
            std::sort(paths.begin() + std::ptrdiff_t(first), paths.end(),
                      [](const Path& a, const Path& b) { return a.statistic < b.statistic; });
            double tail = 0;
            for (std::size_t i = paths.size(); i-- > first;)
                paths[i].tail = tail += paths[i].probability;
            node.first_path = std::uint32_t(first), node.end_path = std::uint32_t(paths.size());
        }
        std::swap(now_, next_);
    }

    static constexpr double path_cost = 8;
    // Equal statistics merge, but seldom more than this many to a path.
    static constexpr double most_merged = 100;
    static constexpr Count small_column = 10;

    const LogFactorials& factorial_;
    // A table is as extreme as the observed one when its statistic is at least this.
    const Log threshold_;
    Budget& budget_;
    double pvalue_ = 0;

    // The column being filled.
    const Stratum* stratum_ = nullptr;
    std::size_t n_rows_ = 0, column_ = 0;
    bool closes_stratum_ = false;
    const Log* by_row_ = nullptr;
    Stage now_, next_;
    std::vector<Arc> arcs_;
    Numbering numbering_;
    // The nodes that arcs have reached, and the paths that they carry.
    double reached_ = 0, carried_ = 0;

    // The node being left.
    const Path *first_ = nullptr, *end_ = nullptr;
    const Count* left_ = nullptr;
    std::array<Count, most_rows> counts_{}, below_{};
    std::array<std::vector<Log>, most_rows> costs_;
};

double search(const Count* counts, std::size_t n_strata, std::size_t n_rows, std::size_t n_columns,
              Budget& budget) {
    std::vector<Stratum> strata;
    std::vector<const Count*> starts;
    double total = 0, tabled = 0;
    Count largest = 0;
    const std::size_t cells = n_rows * n_columns;
    for (const Count* start = counts; start < counts + n_strata * cells; start += cells) {
        budget.spend(double(100 + 2 * cells));
        Counts rows(n_rows), columns(n_columns);
        for (std::size_t i = 0; i < n_rows; ++i)
            for (std::size_t j = 0; j < n_columns; ++j) {
                const Count count = start[i * n_columns + j];
                if (count < 0) throw std::invalid_argument("a count is negative");
                rows[i] += count, columns[j] += count;
            }
        Stratum stratum(std::move(rows), std::move(columns));
        // With one row, there is only one table.
        if (stratum.rows.size() < 2) continue;
        if (Stratum::keys(stratum.rows) > 0x1p63) throw TooMuchWork{};
        const Count n = std::accumulate(stratum.rows.begin(), stratum.rows.end(), Count{0});
        total += double(n), largest = std::max(largest, n);
        tabled += double(stratum.rows.back()) * double(stratum.columns.size() - 1);
        strata.push_back(std::move(stratum)), starts.push_back(start);
    }
    if (strata.empty()) return 1;
    if (total > most_tabled / 4 || tabled > most_tabled) throw TooMuchWork{};
    // So that little is lost on a large table that turns out to be hopeless.
    const double setting_up = 15 * double(largest) + 10 * tabled;
    budget.foresee(40 * setting_up);
    budget.spend(setting_up);

    const LogFactorials factorial(largest, total);
    Log observed = 0;
    Range all;
    for (std::size_t i = strata.size(); i-- > 0;) {
        for (std::size_t cell = 0; cell < cells; ++cell) observed += factorial(starts[i][cell]);
        strata[i].tabulate_lower_bounds(factorial);
        strata[i].later = all;
        const Range own = strata[i].bounds(strata[i].rows.data(), 0, factorial);
        all.least += own.least, all.most += own.most;
    }
    const Log threshold = observed - factorial.fixed(tie);
    if (all.least >= threshold) return 1;
    Network network(factorial, threshold, budget);
    for (const Stratum& stratum : strata)
        if (!network.fill(stratum)) break;
    return network.pvalue();
}

}  // namespace

std::optional<double> fisher_pvalue(const std::int64_t* counts, std::size_t strata,
                                    std::size_t rows, std::size_t columns, FisherLimits limits,
                                    const std::function<void()>& poll) {
    try {
        Budget budget(limits, poll);
        return search(counts, strata, rows, columns, budget);
    } catch (const TooMuchWork&) {
        return std::nullopt;
    }
}

}  // namespace localassoc
