// The module localassoc._native. Its types are in _native.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "fisher.hpp"
#include "patterns/search.hpp"
#include "rows.hpp"
#include "sampler.hpp"

namespace nb = nanobind;
using namespace nb::literals;
using namespace localassoc;

namespace {

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
using Ints = Array<const std::int64_t>;
using Floats = Array<const double>;

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

template <class Loops>
const Loops& find_named(const std::vector<const Loops*>& usable,
                        const std::optional<std::string>& name) {
    for (const Loops* loops : usable)
        if (!name || *name == loops->name) return *loops;
    throw std::invalid_argument("this processor cannot run those kernels");
}

template <class Loops>
std::vector<std::string> names_of(const std::vector<const Loops*>& usable) {
    std::vector<std::string> names;
    for (const Loops* loops : usable) names.push_back(loops->name);
    return names;
}

void create(Sampler* self, Ints counts, const std::vector<std::pair<Axes, Axes>>& pairs,
            std::array<std::uint64_t, 2> seed, std::size_t workers,
            const std::optional<std::string>& algorithm,
            const std::optional<std::string>& kernels) {
    require(!algorithm || algorithm == "cells" || algorithm == "labels", "unknown algorithm");
    const Algorithm forced = algorithm == "labels" ? Algorithm::labels : Algorithm::cells;
    std::vector<std::size_t> shape;
    for (std::size_t axis = 0; axis < counts.ndim(); ++axis) shape.push_back(counts.shape(axis));
    std::vector<Step> steps;
    for (const auto& [margin, separator] : pairs) steps.push_back({margin, separator});
    nb::gil_scoped_release unlocked;
    new (self) Sampler(Plan(counts.data(), shape, steps, algorithm ? &forced : nullptr), seed,
                       workers, find_named(usable_kernels(), kernels));
}

void draw(Sampler& self, std::uint64_t first, Array<std::int64_t> tables) {
    require(tables.ndim() == 2 && tables.shape(1) == self.plan().cells, "tables: wrong shape");
    nb::gil_scoped_release unlocked;
    self.draw({first, tables.shape(0)}, tables.data());
}

nb::bytes tally(Sampler& self, std::uint64_t first, Ints rules, Floats terms, Array<double> sums,
                Array<std::int64_t> hits, std::optional<Floats> scores, std::optional<Ints> order,
                std::optional<Floats> limits) {
    const std::size_t cells = self.plan().cells;
    require(rules.size() == 5 * cells && hits.size() == 2 * cells, "rules or hits: wrong size");
    const std::int64_t* rule = rules.data();
    Lookup lookup{rule,         rule + cells, rule + 2 * cells, rule + 3 * cells, rule + 4 * cells,
                  terms.data(), nullptr,      nullptr,          nullptr,          {}};
    require(terms.ndim() == 2 && sums.ndim() == 2 && terms.shape(0) == sums.shape(0) &&
                terms.shape(0) > 0,
            "terms or sums: wrong shape");
    const auto entries = static_cast<std::int64_t>(terms.shape(1));
    for (std::size_t i = 1; i < terms.shape(0); ++i)
        lookup.more_terms.push_back(terms.data() + i * terms.shape(1));
    for (std::size_t cell = 0; cell < cells; ++cell)
        require(0 <= lookup.first[cell] && lookup.first[cell] <= lookup.last[cell] &&
                    lookup.last[cell] < std::int64_t{1} << 53 &&
                    lookup.shift[cell] > -lookup.first[cell] &&
                    lookup.shift[cell] < entries - lookup.last[cell],
                "a window lies outside the terms");
    if (scores) {
        require(scores->size() == terms.shape(1) && order && order->size() == cells && limits &&
                    limits->size() == cells,
                "scores, order or limits: wrong size");
        lookup.scores = scores->data();
        lookup.order = order->data();
        lookup.limits = limits->data();
        for (std::size_t i = 0; i < cells; ++i)
            require(static_cast<std::size_t>(lookup.order[i]) < cells, "order: no such cell");
    }
    std::vector<std::int64_t> escaped;
    {
        nb::gil_scoped_release unlocked;
        escaped = self.tally({first, sums.shape(1)}, lookup, sums.data(), hits.data(),
                             hits.data() + cells);
    }
    return nb::bytes(escaped.data(), escaped.size() * sizeof(std::int64_t));
}

std::optional<double> fisher(Ints counts, double work, std::uint32_t nodes, std::uint32_t paths) {
    require(counts.ndim() == 3, "counts: wrong shape");
    nb::gil_scoped_release unlocked;
    return fisher_pvalue(counts.data(), counts.shape(0), counts.shape(1), counts.shape(2),
                         {work, nodes, paths}, [] {
                             nb::gil_scoped_acquire locked;
                             if (PyErr_CheckSignals()) throw nb::python_error();
                         });
}

nb::object repeats(nb::bytes text, std::uint8_t separator, const std::vector<int>& wanted,
                   std::uint16_t most) {
    const std::string_view view(text.c_str(), text.size());
    std::optional<Repeats> found;
    {
        nb::gil_scoped_release unlocked;
        found = count_repeats(view, char(separator), wanted, most);
    }
    if (!found) return nb::none();
    return nb::make_tuple(nb::bytes(found->text.data(), found->text.size()), found->rows,
                          found->counts);
}

// Holds the arrays that a search points into.
class PatternSearch {
public:
    PatternSearch(Array<const std::uint8_t> codes, Ints strata, Ints cases, Ints events,
                  Ints conditions, std::size_t least, std::size_t most, const std::string& test,
                  std::size_t workers, nb::callable report)
        : codes_(codes), strata_(strata), cases_(cases), events_(events) {
        using patterns::Test;
        const std::map<std::string, Test> tests{{"greater", Test::greater},
                                                {"less", Test::less},
                                                {"two-sided", Test::two_sided},
                                                {"interaction", Test::interaction}};
        require(codes.ndim() == 2 && conditions.ndim() == 2 && conditions.shape(1) == 3,
                "codes or conditions: wrong shape");
        const std::size_t columns = codes.shape(0), rows = codes.shape(1);
        require(strata.size() == rows && cases.size() == rows && events.size() == rows &&
                    0 < rows && rows < std::size_t{1} << 31,
                "strata, cases or events: wrong size");
        require(0 < least && least <= most && most <= patterns::most_conditions && workers > 0,
                "least, most or workers: out of range");
        for (std::size_t row = 0; row < rows; ++row)
            require(strata.data()[row] >= 0 && cases.data()[row] > 0 && events.data()[row] >= 0 &&
                        events.data()[row] <= cases.data()[row],
                    "a row's stratum, cases or events are out of range");
        std::vector<patterns::Condition> list;
        for (const std::int64_t* at = conditions.data(); list.size() < conditions.shape(0);
             at += 3) {
            const patterns::Condition one{std::size_t(at[0]), std::size_t(at[1]),
                                          std::size_t(at[2])};
            require(one.column < columns && one.low <= one.high && one.high < 256 &&
                        (list.empty() || list.back().column <= one.column),
                    "a condition is out of range or of order");
            list.push_back(one);
        }
        const auto tell = [report](double done) {
            nb::gil_scoped_acquire locked;
            if (PyErr_CheckSignals()) throw nb::python_error();
            report(done);
        };
        search_ = {rows, columns, codes.data(), strata.data(),  cases.data(), events.data(),
                   list, least,   most,         tests.at(test), workers,      tell};
    }

    std::map<std::int64_t, std::int64_t> testable(double alpha, std::int64_t most) const {
        nb::gil_scoped_release unlocked;
        return patterns::count_testable(search_, alpha, most);
    }

    nb::tuple significant(double threshold, double level, std::size_t limit) const {
        require(threshold < 0.5 && level < 0.5, "threshold or level: too large");
        patterns::Findings all;
        {
            nb::gil_scoped_release unlocked;
            all = patterns::find_significant(search_, threshold, level, limit);
        }
        const nb::bytes records(all.found.data(), all.found.size() * sizeof(patterns::Found));
        return nb::make_tuple(records, all.searched, all.significant);
    }

    std::vector<double> smallest(std::size_t shuffles, std::size_t keep, double ceiling,
                                 patterns::Seed seed,
                                 const std::optional<std::string>& kernels) const {
        require_single_cases();
        require(0 < keep && keep <= shuffles && ceiling < 0.5, "keep or ceiling: out of range");
        const auto& counters = find_named(patterns::usable_counters(), kernels);
        nb::gil_scoped_release unlocked;
        return patterns::smallest_pvalues(search_, shuffles, keep, ceiling, seed, counters);
    }

    void draw(patterns::Seed seed, Array<std::uint8_t> events) const {
        require_single_cases();
        require(events.ndim() == 2 && events.shape(0) == search_.rows, "events: wrong shape");
        nb::gil_scoped_release unlocked;
        patterns::draw_shuffles(search_, events.shape(1), seed, events.data());
    }

private:
    void require_single_cases() const {
        for (std::size_t row = 0; row < search_.rows; ++row)
            require(search_.cases[row] == 1, "each row must be one case");
    }

    Array<const std::uint8_t> codes_;
    Ints strata_, cases_, events_;
    patterns::Search search_;
};

}  // namespace

NB_MODULE(_native, module) {
    module.def("usable_kernels", [] { return names_of(usable_kernels()); });
    module.def("usable_counters", [] { return names_of(patterns::usable_counters()); });
    module.def("fisher_pvalue", fisher, "counts"_a, "work"_a, "nodes"_a, "paths"_a);
    module.def("count_repeats", repeats, "text"_a, "separator"_a, "wanted"_a, "most"_a);
    // Without noconvert, an output array of the wrong type would be copied and the results lost.
    nb::class_<Sampler>(module, "Sampler")
        .def("__init__", create, "counts"_a, "steps"_a, "seed"_a, "workers"_a,
             "algorithm"_a = nb::none(), "kernels"_a = nb::none())
        .def_prop_ro("algorithm",
                     [](const Sampler& self) {
                         return self.plan().algorithm == Algorithm::labels ? "labels" : "cells";
                     })
        .def_prop_ro("block", [](const Sampler& self) { return self.plan().block; })
        .def_prop_ro("cost", [](const Sampler& self) { return self.plan().cost; })
        .def("draw", draw, "first"_a, "tables"_a.noconvert())
        .def("tally", tally, "first"_a, "rules"_a, "terms"_a, "sums"_a.noconvert(),
             "hits"_a.noconvert(), "scores"_a = nb::none(), "order"_a = nb::none(),
             "limits"_a = nb::none());
    nb::class_<PatternSearch>(module, "PatternSearch")
        .def(nb::init<Array<const std::uint8_t>, Ints, Ints, Ints, Ints, std::size_t, std::size_t,
                      const std::string&, std::size_t, nb::callable>())
        .def("testable", &PatternSearch::testable)
        .def("significant", &PatternSearch::significant)
        .def("smallest", &PatternSearch::smallest, "shuffles"_a, "keep"_a, "ceiling"_a, "seed"_a,
             "kernels"_a = nb::none())
        .def("draw", &PatternSearch::draw, "seed"_a, "events"_a.noconvert());
}
