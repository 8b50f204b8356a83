// Checks of the native code that need no Python, made to be run under the sanitizers.
// It prints a digest of all that it drew, which is the same for every compiler and processor.
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "fisher.hpp"
#include "patterns/search.hpp"
#include "rows.hpp"
#include "sampler.hpp"
#include "split_mix.hpp"

#define LOCALASSOC_WIDTH 1
#include "kernels/draw.hpp"

using namespace localassoc;
using Counts = std::vector<std::int64_t>;

namespace {

void expect(bool condition, const char* what) {
    if (condition) return;
    std::fprintf(stderr, "FAILED: %s\n", what);
    std::exit(1);
}

Stream some_stream() {
    Stream stream;
    std::uint64_t word = 1;
    for (auto& words : stream.state)
        for (auto& state : words) state = word = word * 6364136223846793005ULL + 1;
    return stream;
}

void check_special_functions() {
    for (double x = 1e-20; x < 1e20; x *= 1.01)
        expect(std::abs(logarithm(x) - std::log(x)) <= 5e-16 * std::abs(std::log(x)), "logarithm");
    for (double x = -600; x < 2; x += 0.0037) {
        expect(std::abs(exponential(x) / std::exp(x) - 1) < 1e-15, "exponential");
        const double ratio = std::exp(x) / rough_exponential(x);
        expect(ratio > 1 - 1e-12 && ratio < 1 + rough_error, "rough exponential");
    }
    for (std::size_t i = 2; i <= largest_tabled; ++i)
        expect(std::abs(log_factorials()[i] / std::lgamma(double(i) + 1) - 1) < 1e-15, "factorial");
}

void check_chance_of_none() {
    for (double total : {2., 9., 128., 2048., 2049., 3e4, 1e10, 9e15})
        for (double drawn = 1; drawn <= std::min(total / 2, 3e3); drawn = std::ceil(drawn * 1.5))
            for (double mean = largest_inversion_mean; mean > 1e-9; mean /= 3) {
                const double marked = std::floor(std::min(mean / drawn, 0.5) * total);
                double exact = 0;
                for (double i = 0; i < drawn; ++i) exact += std::log1p(-marked / (total - i));
                const double ours = log_chance_of_none(total, marked, drawn, log_factorials());
                expect(std::abs(ours - exact) < 2e-11, "the chance of none");
            }
}

// The smallest u that proposes at least `count`.
double edge_of(const Moments& m, double count) {
    double low = -0.5, high = 0.5;
    for (int i = 0; i < 45; ++i) {
        const double middle = (low + high) / 2;
        (propose(m.mean, std::sqrt(m.variance), middle).count < count ? low : high) = middle;
    }
    return high;
}

// Rejection is exact if the weights are in the right ratios, the hat covers them and the cheap
// bounds hold. Returns the closest that a weight comes to the hat.
double check_urn(double total, double marked, double drawn) {
    const Moments m = moments_of(total, marked, drawn);
    const double deviation = std::sqrt(m.variance), top = std::min(marked, drawn);
    const double last = std::min(top, m.mean + 20 * deviation);
    double closest = 0;
    for (double k = std::max(0., std::floor(m.mean - 20 * deviation)); k <= last;
         k += std::ceil(deviation / 8)) {
        const double weight = weight_of(total, marked, drawn, k);
        if (k < top) {
            const double ratio =
                (marked - k) * (drawn - k) / ((k + 1) * (total - marked - drawn + k + 1));
            expect(std::abs(weight_of(total, marked, drawn, k + 1) / (weight * ratio) - 1) < 1e-11,
                   "neighbouring weights");
        }
        const Bounds bounds = bound_weight(m.p, m.r, m.mean, 1 / m.variance, k - m.mean);
        expect(std::log(weight) <= bounds.upper, "the upper bound");
        expect(bounds.gap >= 1 || std::log(weight) >= bounds.upper - bounds.gap, "the lower bound");
        // The slope is steepest at the end of a count's interval that is further from the mean.
        const Proposal far = propose(m.mean, deviation, edge_of(m, k < m.mean ? k : k + 1));
        closest = std::max(closest, weight * far.slope / far.area);
    }
    return closest;
}

void check_rejection() {
    double closest = 0;
    for (double mean = least_rejection_mean; mean < 1e15; mean *= mean < 40    ? 1.011
                                                                  : mean < 1e4 ? 1.1
                                                                               : 4)
        for (double p : {0.5, 0.4, 0.3, 0.2, 0.1, 0.02, 1e-5})
            for (double r : {0.5, 0.4, 0.3, 0.2, 0.1, 0.02, 1e-5}) {
                const double marked = std::ceil(mean / r), drawn = std::ceil(mean / p);
                const double total =
                    std::max(std::floor(mean / p / r), 2 * std::max(marked, drawn));
                if (r <= p && total < 9e15)
                    closest = std::max(closest, check_urn(total, marked, drawn));
            }
    std::printf("weights reach %.4f of the hat\n", closest);
    expect(closest < 0.999, "the hat");
}

// Lanes whose means are far apart take different methods. Tables seldom lead there, so it is
// checked here: `other` is drawn beside a mean of 2, and Pearson's statistic must be plausible.
void check_mixed_lanes(const std::array<double, 3>& other) {
    const std::array<double, 3> kinds[2] = {{5000, 100, 100}, other};
    Urns urns;
    for (std::size_t i = 0; i < largest_block; ++i) {
        const auto [total, marked, drawn] = kinds[i % 3 > 0];
        urns.total[i] = total, urns.marked[i] = marked, urns.drawn[i] = drawn;
    }
    Stream stream = some_stream();
    std::vector<double> seen[2] = {std::vector<double>(101), std::vector<double>(101)};
    for (int block = 0; block < 2000; ++block) {
        Lanes counts;
        draw_urns(urns, largest_block, stream, counts);
        for (std::size_t i = 0; i < largest_block; ++i)
            ++seen[i % 3 > 0].at(std::size_t(counts[i]));
    }
    for (int kind = 0; kind < 2; ++kind) {
        const auto [total, marked, drawn] = kinds[kind];
        double expected = std::accumulate(seen[kind].begin(), seen[kind].end(), 0.0);
        for (double i = 0; i < drawn; ++i) expected *= 1 - marked / (total - i);
        double statistic = 0, bins = 0;
        for (double k = 0; k <= drawn; ++k) {
            const double gap = seen[kind][std::size_t(k)] - expected;
            if (expected > 10) statistic += gap * gap / expected, ++bins;
            expected *= (marked - k) * (drawn - k) / ((k + 1) * (total - marked - drawn + k + 1));
        }
        expect(bins > 5 && statistic < bins + 5 * std::sqrt(2 * bins), "mixed lanes");
    }
}

// With 3 * 2**30 choices, picks that skipped the redraw would be multiples of 3 half of the time.
void check_picks() {
    Stream stream = some_stream();
    std::vector<std::uint32_t> choices(pick_run, 3U << 30);
    std::vector<std::uint64_t> picks(pick_run);
    double multiples = 0;
    for (int run = 0; run < 100; ++run) {
        fill_picks(stream, choices.data(), pick_run, picks.data());
        for (auto pick : picks) multiples += (pick >> 32) % 3 == 0;
    }
    expect(std::abs(multiples / (100 * pick_run) - 1. / 3) < 0.01, "unbiased picks");
}

struct Case {
    std::vector<std::size_t> shape;
    std::vector<Step> steps;
    // Counts are scattered from 0 to this.
    std::uint64_t most;
    Algorithm algorithm;
    std::size_t tables;
};

// Tallies with windows so narrow that some tables leave them, and compares with the tables drawn.
void check_tally(Sampler& sampler, const Counts& observed, const Counts& tables) {
    const std::size_t cells = observed.size(), n = tables.size() / cells;
    Counts first(cells), last(cells), shift(cells), order(cells), hits(cells), step_hits(cells);
    std::vector<double> terms{NAN}, limits(cells, 0.5), sums(2 * n);
    for (std::size_t cell = 0; cell < cells; ++cell) {
        first[cell] = std::max<std::int64_t>(tables[cell] - 4, 0);
        last[cell] = tables[cell] + 4;
        shift[cell] = std::int64_t(terms.size()) - first[cell];
        for (auto k = first[cell]; k <= last[cell]; ++k) terms.push_back(double(k % 5));
    }
    std::iota(order.rbegin(), order.rend(), 0);
    const Counts never(cells, -1);
    std::vector<double> negated;
    for (double term : terms) negated.push_back(-term);
    const Lookup lookup{never.data(),  observed.data(), first.data(), last.data(),
                        shift.data(),  terms.data(),    terms.data(), order.data(),
                        limits.data(), {negated.data()}};
    std::size_t escaped =
        sampler.tally({0, n}, lookup, sums.data(), hits.data(), step_hits.data()).size();
    for (std::size_t table = 0; table < n; ++table) {
        const std::int64_t* k = &tables[table * cells];
        double sum = 0;
        for (std::size_t cell = 0; cell < cells; ++cell) {
            hits[cell] -= k[cell] >= observed[cell];
            sum += k[cell] < first[cell] || k[cell] > last[cell] ? NAN : double(k[cell] % 5);
        }
        expect(std::isnan(sum) ? std::isnan(sums[table]) : sum == sums[table], "sums");
        expect(std::isnan(sum) || -sum == sums[n + table], "a second statistic");
        if (std::isnan(sum)) escaped -= cells;
        bool hit = false;
        for (std::size_t visit = 0; visit < cells && !std::isnan(sum); ++visit)
            step_hits[visit] -= hit |= k[order[visit]] % 5 == 0;
    }
    expect(escaped == 0 && hits == Counts(cells) && step_hits == Counts(cells), "hits");
}

std::uint64_t check_case(const Case& c, std::uint64_t digest) {
    std::size_t cells = 1;
    for (auto levels : c.shape) cells *= levels;
    Counts observed(cells), reference;
    for (std::size_t cell = 0; cell < cells; ++cell)
        observed[cell] = std::int64_t(((cell + 1) * 0x9e3779b97f4a7c15ULL >> 9) % (c.most + 1));
    const auto n = std::accumulate(observed.begin(), observed.end(), std::int64_t{0});
    const Plan plan(observed.data(), c.shape, c.steps, &c.algorithm);
    for (const Kernels* kernels : usable_kernels())
        for (std::size_t workers : {1, 3}) {
            Sampler sampler(plan, {1, 2}, workers, *kernels);
            Counts tables(c.tables * cells);
            sampler.draw({0, c.tables}, tables.data());
            if (reference.empty()) reference = tables;
            expect(tables == reference, "the same tables for any width and any workers");
            check_tally(sampler, observed, tables);
        }
    std::int64_t total = 0;
    for (std::size_t i = 0; i < reference.size(); ++i) {
        expect(reference[i] >= 0, "no negative count");
        total += reference[i];
        if ((i + 1) % cells == 0) expect(total == n, "the total"), total = 0;
        digest = (digest ^ std::uint64_t(reference[i])) * 0x100000001b3ULL;
    }
    return digest;
}

// Appends the sum of log(count!) of every way to fill a table from `cell` on.
void enumerate(Counts& rows, Counts& columns, std::size_t cell, double sum,
               std::vector<double>& sums) {
    if (cell == rows.size() * columns.size()) return sums.push_back(sum);
    auto &row = rows[cell / columns.size()], &column = columns[cell % columns.size()];
    const bool ends_row = (cell + 1) % columns.size() == 0;
    for (std::int64_t n = ends_row ? row : 0; n <= std::min(row, column); ++n) {
        row -= n, column -= n;
        enumerate(rows, columns, cell + 1, sum + std::lgamma(double(n) + 1), sums);
        row += n, column += n;
    }
}

// Random stratified tables against full enumeration, and with budgets that run out part-way.
void check_fisher() {
    std::uint64_t state = 1;
    const auto below = [&](std::size_t n) {
        return std::size_t((state = state * 6364136223846793005ULL + 1) >> 33) % n;
    };
    for (int trial = 0; trial < 1500; ++trial) {
        const std::size_t strata = 1 + below(3), n_rows = 1 + below(5), n_columns = 1 + below(5);
        const std::size_t cells = n_rows * n_columns;
        Counts counts(strata * cells);
        for (std::size_t i = below(cells > 9 ? 13 : 24); i > 0; --i)
            ++counts[std::min(below(counts.size()), below(2 * counts.size()))];
        std::vector<double> sums{0};
        double observed = 0, extreme = 0, all = 0;
        for (std::size_t stratum = 0; stratum < strata; ++stratum) {
            Counts rows(n_rows), columns(n_columns);
            for (std::size_t cell = 0; cell < cells; ++cell) {
                const auto n = counts[stratum * cells + cell];
                rows[cell / n_columns] += n, columns[cell % n_columns] += n;
                observed += std::lgamma(double(n) + 1);
            }
            for (double sum : std::exchange(sums, {})) enumerate(rows, columns, 0, sum, sums);
        }
        for (double sum : sums)
            all += std::exp(-sum), extreme += sum > observed - 1e-7 ? std::exp(-sum) : 0;
        for (double budget : {1e3, 5e3, 2e4, 1e9}) {
            const auto p = fisher_pvalue(counts.data(), strata, n_rows, n_columns,
                                         {budget, 1500, 40000}, [] {});
            expect(p ? std::abs(*p * all / extreme - 1) < 1e-9 : budget < 1e9, "Fisher's p-value");
        }
    }
    for (const Counts& counts : {Counts{90000, 3, 0, 1, 80000, 2}, Counts{900, 0, 0, 0, 900, 900}})
        expect(fisher_pvalue(counts.data(), 1, 2, 3, {1e9, 1500, 40000}, [] {}) == 0.0,
               "a p-value that underflows");
    const Counts huge(6, std::int64_t{1} << 50);
    expect(!fisher_pvalue(huge.data(), 1, 2, 3, {1e12, 1500, 40000}, [] {}),
           "giving up on huge counts");
}

// Random cases in four columns of three levels and a missing one. The first two are ordered.
struct SomeCases {
    static constexpr std::size_t columns = 4;

    SomeCases(std::size_t rows, std::uint64_t n_strata, std::uint64_t heaviest,
              patterns::Test test) {
        std::uint64_t drawn = 0;
        const auto below = [&](std::uint64_t bound) { return split_mix(rows, drawn++) % bound; };
        for (std::size_t i = 0; i < columns * rows; ++i)
            codes.push_back(std::uint8_t(below(10) / 3));
        for (std::size_t row = 0; row < rows; ++row) {
            strata.push_back(std::int64_t(below(n_strata)));
            cases.push_back(std::int64_t(1 + below(heaviest)));
            events.push_back(below(4) < 1u + 2 * !codes[row] ? cases.back() : 0);
        }
        search = {rows, columns, codes.data(), strata.data(), cases.data(), events.data(), {}, 1, 3,
                  test, 1,       [](double) {}};
        for (std::size_t column = 0; column < columns; ++column) {
            for (std::size_t level = 0; level < 3; ++level)
                search.conditions.push_back({column, level, level});
            if (column < 2)
                search.conditions.insert(search.conditions.end(), {{column, 0, 1}, {column, 1, 2}});
        }
    }

    std::vector<std::uint8_t> codes;
    Counts strata, cases, events;
    patterns::Search search;
};

// Each shuffle's smallest p-value is that of a plain search of the shuffled events.
void check_shuffled_patterns(std::size_t rows, std::uint64_t strata, patterns::Test test) {
    SomeCases some(rows, strata, 1, test);
    // With no missing value, a column's commonest level is counted as a difference.
    for (std::size_t i = 2 * rows; i < some.codes.size(); ++i) some.codes[i] = some.codes[i] == 1;
    const std::size_t shuffles = 530, keep = 60;
    const double ceiling = 0.3;
    std::vector<std::uint8_t> events(rows * shuffles);
    patterns::draw_shuffles(some.search, shuffles, {1, 2}, events.data());
    std::vector<double> wanted;
    Counts own(rows);
    patterns::Search plain = some.search;
    plain.events = own.data();
    for (std::size_t i = 0; i < shuffles; ++i) {
        for (std::size_t row = 0; row < rows; ++row) own[row] = events[row * shuffles + i];
        wanted.push_back(ceiling);
        for (const auto& one : patterns::find_significant(plain, ceiling, 0.01, 10000).found)
            wanted.back() = std::min(wanted.back(), std::exp(one.log_pvalue));
    }
    std::sort(wanted.begin(), wanted.end());
    for (const patterns::Counters* counters : patterns::usable_counters())
        for (const std::size_t workers : {1, 3}) {
            some.search.workers = workers;
            const auto got =
                patterns::smallest_pvalues(some.search, shuffles, keep, ceiling, {1, 2}, *counters);
            for (std::size_t i = 0; i < keep; ++i)
                expect(std::abs(got.at(i) / wanted[i] - 1) < 1e-12, "the smallest p-values");
        }
}

void check_patterns() {
    using patterns::Test;
    check_shuffled_patterns(1, 1, Test::greater);
    check_shuffled_patterns(300, 1, Test::greater);
    check_shuffled_patterns(70, 1, Test::two_sided);
    check_shuffled_patterns(50, 4, Test::less);
    for (const Test test : {Test::greater, Test::two_sided, Test::interaction})
        for (const std::uint64_t heaviest : {3ULL, 3000ULL}) {
            SomeCases some(130, 6, heaviest, test);
            const auto alone = patterns::find_significant(some.search, 0.2, 0.01, 7);
            some.search.workers = 3;
            const auto together = patterns::find_significant(some.search, 0.2, 0.01, 7);
            expect(alone.found.size() == 7 && alone.significant == together.significant,
                   "patterns");
            for (std::size_t i = 0; i < 7; ++i)
                expect(alone.found[i].pattern == together.found.at(i).pattern, "the patterns kept");
            std::int64_t sized = 0;
            for (const auto& entry : patterns::count_testable(some.search, 0.05, 1000))
                sized += entry.second;
            expect(sized == alone.searched, "the patterns sized");
        }
    SomeCases some(3000, 1, 1, Test::greater);
    some.search.workers = 3;
    some.search.report = [](double) { throw std::runtime_error("stop"); };
    try {
        patterns::smallest_pvalues(some.search, 1000000, 50000, 0.05, {1, 2},
                                   *patterns::usable_counters()[0]);
        expect(false, "a search stops when its report throws");
    } catch (const std::runtime_error&) {
    }
}

// Random text in a buffer of just its size, so that reading past its end is caught.
void check_rows() {
    const std::vector<std::string> fields{"a",  "",   "\"a,\"\"\"", "abcdefghijk",
                                          "\"", "\r", ",",          "\n"};
    std::size_t accepted = 0;
    for (std::uint64_t trial = 0, draw = 0; trial < 20000; ++trial) {
        const auto below = [&](std::size_t n) { return split_mix(1, draw++) % n; };
        const std::size_t n_rows = 1 + below(30);
        std::string text;
        for (std::size_t at = 0; at < 2 * n_rows; ++at)
            text += fields[below(trial % 2 ? 4 : 8)] + (at % 2 ? "\n" : ",");
        const std::vector<char> exact(text.begin(), text.end());
        const auto found = count_repeats({exact.data(), exact.size()}, ',', {1, 1}, 1 + below(20));
        if (!found || trial % 2 == 0) continue;
        ++accepted;
        const auto total = std::accumulate(found->counts.begin(), found->counts.end(), 0LL);
        expect(std::size_t(total) == n_rows, "every row is counted once");
    }
    expect(accepted > 1000, "plain rows are counted");
}

}  // namespace

int main() {
    check_rows();
    check_patterns();
    check_fisher();
    check_special_functions();
    check_chance_of_none();
    check_rejection();
    check_mixed_lanes({200, 64, 100});
    check_mixed_lanes({3000, 960, 100});
    check_mixed_lanes({3000, 1400, 100});
    check_picks();
    const std::vector<Step> two{{{0}, {}}, {{1}, {}}}, three{{{0}, {}}, {{1}, {}}, {{2}, {}}};
    const std::vector<Step> strata{{{0, 1}, {}}, {{1, 2}, {1}}};
    const std::vector<Step> chain{{{0, 1}, {}}, {{1, 2}, {1}}, {{2, 3}, {2}}};
    const auto cells = Algorithm::cells, labels = Algorithm::labels;
    std::uint64_t digest = 0;
    for (const Case& c : std::vector<Case>{
             {{3, 3}, two, 0, cells, 9},
             {{3, 3}, two, 0, labels, 9},
             {{1, 4}, two, 9, cells, 9},
             {{4}, {two[0]}, 9, cells, 9},
             {{3, 4}, two, 3, cells, 3001},
             {{3, 4}, two, 40, cells, 3001},
             {{3, 4}, two, 1000, cells, 3001},
             {{40, 40}, two, 9, cells, 41},
             {{3, 3}, two, 1ULL << 49, cells, 3001},
             {{2, 2, 2}, three, 40, cells, 3001},
             {{3, 2, 3}, three, 5, labels, 3001},
             {{2, 30, 2}, strata, 1, cells, 601},
             {{2, 30, 2}, strata, 1, labels, 601},
             {{2, 3, 2, 3}, chain, 30, cells, 1001},
             {{9, 9}, two, 3000, labels, 3},
             {{260, 260}, two, 1, labels, 9},
         })
        digest = check_case(c, digest);
    std::printf("digest %016llx\n", static_cast<unsigned long long>(digest));
}
