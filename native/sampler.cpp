#include "sampler.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <stdexcept>
#include <system_error>

#include "split_mix.hpp"

namespace localassoc {
namespace {

// Nanoseconds of work that pay for starting a thread.
constexpr double work_per_thread = 1e5;

}  // namespace

std::vector<const Kernels*> usable_kernels() {
    std::vector<const Kernels*> usable;
#ifdef LOCALASSOC_AVX2
    if (__builtin_cpu_supports("avx2")) usable.push_back(&avx2_kernels);
#endif
#ifdef LOCALASSOC_PORTABLE
    usable.push_back(&portable_kernels);
#endif
    usable.push_back(&scalar_kernels);
    return usable;
}

Block::Block(const Plan& plan) {
    if (plan.algorithm == Algorithm::cells) {
        stride = plan.block;
        by_cell.resize(plan.cells * stride);
    } else {
        // An odd number of cache lines, so that one cell's counts do not evict each other.
        stride = round_up(plan.cells, 16) | 16;
        by_table.resize(plan.block * stride);
        urn.resize(plan.labels[0].size());
        if (plan.labels.size() > 2) offsets.resize(urn.size());
    }
}

Sampler::Sampler(Plan plan, std::array<std::uint64_t, 2> seed, std::size_t workers,
                 const Kernels& kernels)
    : plan_(std::move(plan)), most_workers_(workers), kernels_(kernels) {
    std::uint64_t i = 0;
    for (auto& words : key_.state)
        for (auto& word : words) word = split_mix(split_mix(seed[0], i++), seed[1]);
}

// Makes room for as many workers as the range can keep busy, and returns their number.
std::size_t Sampler::hire(Range range) {
    if (range.first % plan_.block != 0)
        throw std::invalid_argument("a range must start at a block");
    const auto worthwhile = std::size_t(double(range.size) * plan_.cost / work_per_thread);
    const std::size_t blocks = round_up(range.size, plan_.block) / plan_.block;
    const auto workers = std::max<std::size_t>(1, std::min({most_workers_, worthwhile, blocks}));
    while (workers_.size() < workers) workers_.push_back(std::make_unique<Worker>(plan_));
    return workers;
}

// Draws each block, and calls `use(worker, place in the range)` on the thread that drew it.
template <class Use>
void Sampler::for_each_block(Range range, std::size_t workers, Use use) {
    std::atomic<std::size_t> next{0};
    const auto work = [&](Worker* worker) {
        for (std::size_t at; (at = next.fetch_add(plan_.block)) < range.size;) {
            Stream stream = key_;
            for (auto& words : stream.state)
                for (auto& word : words) word = split_mix(word, (range.first + at) / plan_.block);
            worker->block.size = std::min(plan_.block, range.size - at);
            kernels_.draw(plan_, stream, worker->block);
            use(*worker, at);
        }
    };
    std::vector<std::future<void>> others;
    try {
        for (std::size_t i = 1; i < workers; ++i)
            others.push_back(std::async(std::launch::async, work, workers_[i].get()));
    } catch (const std::system_error&) {
        // The system has no more threads to give. Those that started do the same work.
    }
    work(workers_[0].get());
    for (auto& other : others) other.get();
}

void Sampler::copy_table(const Block& block, std::size_t table, std::int64_t* out) const {
    if (plan_.algorithm == Algorithm::labels)
        std::copy_n(block.by_table.data() + table * block.stride, plan_.cells, out);
    else
        for (std::size_t cell = 0; cell < plan_.cells; ++cell)
            out[cell] = static_cast<std::int64_t>(block.by_cell[cell * block.stride + table]);
}

void Sampler::draw(Range range, std::int64_t* tables) {
    for_each_block(range, hire(range), [&](const Worker& worker, std::size_t at) {
        for (std::size_t table = 0; table < worker.block.size; ++table)
            copy_table(worker.block, table, tables + (at + table) * plan_.cells);
    });
}

std::vector<std::int64_t> Sampler::tally(Range range, const Lookup& lookup, double* sums,
                                         std::int64_t* hits, std::int64_t* step_hits) {
    const std::size_t workers = hire(range), cells = plan_.cells;
    // Spare room keeps two workers' counters off the same cache line.
    constexpr std::size_t spare = 16;
    for (std::size_t i = 0; i < workers; ++i) {
        workers_[i]->hits.assign(cells + spare, 0);
        workers_[i]->step_hits.assign(lookup.scores ? cells + spare : 0, 0);
        workers_[i]->unused_hits.assign(lookup.more_terms.empty() ? 0 : cells + spare, 0);
        workers_[i]->escaped.clear();
    }
    std::vector<Lookup> further(lookup.more_terms.size(), lookup);
    for (std::size_t i = 0; i < further.size(); ++i)
        further[i].terms = lookup.more_terms[i], further[i].scores = nullptr;
    for_each_block(range, workers, [&](Worker& worker, std::size_t at) {
        kernels_.tally(plan_, worker.block, lookup, sums + at, worker.hits.data(),
                       worker.step_hits.data());
        for (std::size_t i = 0; i < further.size(); ++i)
            kernels_.tally(plan_, worker.block, further[i], sums + (i + 1) * range.size + at,
                           worker.unused_hits.data(), nullptr);
        for (std::size_t table = 0; table < worker.block.size; ++table)
            if (std::isnan(sums[at + table])) {
                worker.escaped.resize(worker.escaped.size() + cells);
                copy_table(worker.block, table, &*(worker.escaped.end() - std::ptrdiff_t(cells)));
            }
    });
    std::vector<std::int64_t> escaped;
    for (std::size_t i = 0; i < workers; ++i) {
        const Worker& worker = *workers_[i];
        for (std::size_t cell = 0; cell < cells; ++cell) {
            hits[cell] += worker.hits[cell];
            if (lookup.scores) step_hits[cell] += worker.step_hits[cell];
        }
        escaped.insert(escaped.end(), worker.escaped.begin(), worker.escaped.end());
    }
    return escaped;
}

}  // namespace localassoc
