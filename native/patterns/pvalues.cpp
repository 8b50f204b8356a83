#include "pvalues.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace localassoc::patterns {
namespace {

constexpr double log_root_two_pi = 0.91893853320467274178;
// Probabilities this close, relatively, are tied.
constexpr double tie = 1e-7;
// Terms below this share of the largest are left out of a sum.
constexpr double negligible = 1e-15;
// Above this variance a sum over strata is not written out: the saddle point gives four digits.
constexpr double wide = 400;

// log(k!) - k log(k) + k.
double stirling_remainder(double k) {
    static const auto table = [] {
        std::array<double, 1024> values{};
        for (std::size_t i = 1; i < values.size(); ++i) {
            const double before = double(i - 1);
            values[i] = values[i - 1] + 1 - (i > 1 ? before * std::log1p(1 / before) : 0);
        }
        return values;
    }();
    if (k < double(table.size())) return table[std::size_t(k)];
    return log_root_two_pi + std::log(k) / 2 + (1 - 1 / (30 * k * k)) / (12 * k);
}

// This form does not cancel when counts are large (Loader 2000).
double log_poisson(double k, double mean) {
    if (k == 0) return -mean;
    return (k - mean) - k * std::log1p((k - mean) / mean) - stirling_remainder(k);
}

double log_sum(double a, double b) {
    return std::max(a, b) + std::log1p(std::exp(-std::abs(a - b)));
}

// P(Z >= z) over the density at z, less 1 / z.
double mills_excess(double z) {
    const double s = 1 / (z * z);
    if (z > 25) return -s / z * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)));
    return std::erfc(z / std::sqrt(2.0)) / 2 * std::exp(z * z / 2 + log_root_two_pi) - 1 / z;
}

}  // namespace

double log_normal_tail(double z) {
    if (z < 25) return std::log(std::erfc(z / std::sqrt(2.0)) / 2);
    return std::log(mills_excess(z) + 1 / z) - z * z / 2 - log_root_two_pi;
}

double CountDistribution::Urn::low() const { return std::max(0.0, drawn - (total - marked)); }
double CountDistribution::Urn::high() const { return std::min(drawn, marked); }

double CountDistribution::Urn::log_probability(double count) const {
    const double left = total - drawn, plain = total - marked;
    return stirling_remainder(drawn) + stirling_remainder(left) + stirling_remainder(marked) +
           stirling_remainder(plain) - stirling_remainder(total) +
           log_poisson(count, drawn * marked / total) +
           log_poisson(drawn - count, drawn * plain / total) +
           log_poisson(marked - count, left * marked / total) +
           log_poisson(plain - (drawn - count), left * plain / total);
}

double CountDistribution::Urn::ratio(double count) const {
    return (drawn - count) * (marked - count) /
           ((count + 1) * (total - marked - (drawn - count) + 1));
}

void CountDistribution::reset(const std::vector<Layer>& layers) {
    layers_ = &layers;
    urns_.clear();
    fixed_ = mean_ = variance_ = 0;
    low_ = high_ = 0;
    for (const Layer& layer : layers) {
        const Urn urn{double(layer.inside.cases), double(layer.all.events),
                      double(layer.all.cases)};
        low_ += std::int64_t(urn.low());
        high_ += std::int64_t(urn.high());
        if (urn.low() == urn.high()) {
            fixed_ += urn.low();
            continue;
        }
        urns_.push_back(urn);
        const double mean = urn.drawn * urn.marked / urn.total;
        mean_ += mean;
        variance_ += mean * (urn.total - urn.marked) * (urn.total - urn.drawn) /
                     (urn.total * (urn.total - 1));
    }
    mean_ += fixed_;
}

double CountDistribution::log_probability_at_end(int way) const {
    double sum = 0;
    for (const Urn& urn : urns_) sum += urn.log_probability(way > 0 ? urn.high() : urn.low());
    return sum;
}

double CountDistribution::least_log_pvalue(Test test) const {
    if (test != Test::two_sided) return log_probability_at_end(test == Test::greater ? 1 : -1);
    const double above = log_probability_at_end(1), below = log_probability_at_end(-1);
    if (std::abs(above - below) > tie) return std::min(above, below);
    return std::min(0.0, log_sum(above, below));
}

double CountDistribution::least_log_pvalue_within(Test test) const {
    // In each stratum, the best subset has nothing but events, or none, and as many as can be.
    double above = 0, below = 0;
    for (const Layer& layer : *layers_) {
        const double size = double(layer.inside.cases), total = double(layer.all.cases);
        const auto pure = [&](double kind) {
            const double drawn = std::min(size, kind);
            return kind == 0 || kind == total ? 0 : Urn{drawn, kind, total}.log_probability(drawn);
        };
        if (test != Test::less) above += pure(double(layer.all.events));
        if (test != Test::greater) below += pure(total - double(layer.all.events));
    }
    return std::min(above, below);
}

double CountDistribution::log_pvalue(std::int64_t whole_count, Test test, double log_level) {
    const double count = double(whole_count);
    const int way = test == Test::greater || (test == Test::two_sided && count > mean_) ? 1 : -1;
    // The count is a sum of independent zeros and ones. So its median and its mode are next to its
    // mean, and Berry and Esseen's bound holds, with Shevtsova's constant.
    const double excess = way * (count - mean_);
    if (urns_.empty() || excess <= 0) return 0;
    if (urns_.size() == 1) {
        if (log_probability(count) > log_level) return 0;
    } else {
        const double deviation = std::sqrt(variance_);
        const double normal = std::exp(log_normal_tail(excess / deviation));
        if (normal - 0.56 / deviation > std::exp(log_level)) return 0;
    }
    const Point own = point(count, way);
    if (test != Test::two_sided || own.log_tail > log_level) return own.log_tail;
    return log_sum(own.log_tail, log_other_tail(count, way, own.log_probability + tie));
}

double CountDistribution::log_other_tail(double count, int way, double log_level) {
    // Distances from `start`: one whose count is likelier than the level, and one that is not.
    const double start = way > 0 ? std::floor(mean_) : std::ceil(mean_);
    const double room = way > 0 ? start - double(low_) : double(high_) - start;
    double inside = -1, outside = room + 1;
    double guess = std::floor(std::abs(count - mean_));
    for (double step = 1; outside - inside > 1; step *= 2) {
        if (guess <= inside || guess >= outside) guess = std::floor((inside + outside) / 2);
        const bool likelier = log_probability(start - way * guess) > log_level;
        (likelier ? inside : outside) = guess;
        guess += likelier ? step : -step;
    }
    return outside > room ? -HUGE_VAL : point(start - way * outside, -way).log_tail;
}

double CountDistribution::log_probability(double count) {
    if (urns_.size() == 1) return urns_[0].log_probability(count - fixed_);
    return point(count, count > mean_ ? 1 : -1).log_probability;
}

CountDistribution::Point CountDistribution::point(double count, int way) {
    if (count == double(way > 0 ? high_ : low_)) {
        const double end = log_probability_at_end(way);
        return {end, end};
    }
    if (urns_.size() > 1) return point_of_sum(count, way);
    const Urn& urn = urns_[0];
    const double end = way > 0 ? urn.high() : urn.low();
    double term = 1, sum = 1;
    for (double k = count - fixed_; k != end && term > negligible * sum; k += way)
        sum += term *= way > 0 ? urn.ratio(k) : 1 / urn.ratio(k - 1);
    const double own = urn.log_probability(count - fixed_);
    return {own, own + std::log(sum)};
}

// Writes each stratum's probabilities times exp(tilt * x), scaled to add up to 1. The mean and the
// first count are measured from `count`.
CountDistribution::Tilted CountDistribution::tilt_by(double tilt, double count) {
    const double odds = std::exp(tilt);
    Tilted all{0, 0, 0, 0};
    double modes = fixed_ - count;
    weights_.clear();
    ends_.clear();
    for (const Urn& urn : urns_) {
        double mode = urn.low();
        for (double above = urn.high(); mode < above;) {
            const double middle = mode + std::floor((above - mode) / 2);
            if (odds * urn.ratio(middle) > 1)
                mode = middle + 1;
            else
                above = middle;
        }
        const std::size_t start = weights_.size();
        double first = mode, term = 1;
        while (first > urn.low() && term > negligible)
            weights_.push_back(term /= odds * urn.ratio(--first));
        std::reverse(weights_.begin() + std::ptrdiff_t(start), weights_.end());
        weights_.push_back(term = 1);
        for (double k = mode; k < urn.high() && term > negligible; ++k)
            weights_.push_back(term *= odds * urn.ratio(k));
        ends_.push_back(weights_.size());
        double total = 0, mean = 0, square = 0, offset = first - mode;
        for (std::size_t i = start; i < weights_.size(); ++i, ++offset) {
            total += weights_[i];
            mean += weights_[i] * offset;
            square += weights_[i] * offset * offset;
        }
        for (std::size_t i = start; i < weights_.size(); ++i) weights_[i] *= 1 / total;
        mean /= total;
        modes += mode;
        all.log_scale += urn.log_probability(mode) + std::log(total);
        all.mean += mean;
        all.variance += square / total - mean * mean;
        all.first += first - mode;
    }
    return {all.log_scale + tilt * modes, all.mean + modes, all.variance, all.first + modes};
}

// The strata are tilted until `count` is typical, so that a far tail keeps its digits.
CountDistribution::Point CountDistribution::point_of_sum(double count, int way) {
    double tilt = 0, below = -100, above = 100;
    Tilted at{0, mean_ - count, variance_, 0};
    for (int round = 0; round < 200; ++round) {
        // Newton's step, damped as the variance could grow by as much as the mean moves.
        tilt -=
            std::copysign(std::log1p(std::abs(at.mean) / std::max(at.variance, 1e-30)), at.mean);
        if (tilt <= below || tilt >= above) tilt = (below + above) / 2;
        at = tilt_by(tilt, count);
        const double deviation = std::sqrt(at.variance);
        if (std::abs(at.mean) < (at.variance > wide ? 1e-5 : 0.5) * deviation) break;
        (at.mean < 0 ? below : above) = tilt;
    }
    if (at.variance > wide) {
        // Lugannani and Rice (1980), in the form for whole numbers.
        const double w = std::sqrt(std::max(0.0, -2 * at.log_scale));
        const double u = -std::expm1(-std::abs(tilt)) * std::sqrt(at.variance);
        const double density = at.log_scale - log_root_two_pi;
        return {density - std::log(at.variance) / 2,
                w < 0.01 ? std::log(0.5) : density + std::log(mills_excess(w) + 1 / u)};
    }
    sum_.assign(1, 1);
    std::size_t start = 0;
    for (const std::size_t end : ends_) {
        next_.assign(sum_.size() + (end - start) - 1, 0);
        for (std::size_t i = start; i < end; ++i) {
            const double weight = weights_[i];
            double* out = next_.data() + (i - start);
            for (std::size_t j = 0; j < sum_.size(); ++j) out[j] += weight * sum_[j];
        }
        start = end;
        const auto matters = [](double p) { return p > negligible * 1e-3; };
        const auto first = std::find_if(next_.begin(), next_.end(), matters);
        sum_.assign(first, std::find_if(next_.rbegin(), next_.rend(), matters).base());
        at.first += double(first - next_.begin());
    }
    const auto own = std::size_t(-at.first);
    const double fall = std::exp(-way * tilt);
    double tail = 0, factor = 1;
    // Going down, the index wraps round past the size.
    for (std::size_t i = own; i < sum_.size(); i += std::size_t(way), factor *= fall)
        tail += sum_[i] * factor;
    return {at.log_scale + std::log(sum_.at(own)), at.log_scale + std::log(tail)};
}

double interaction_score(const std::vector<Layer>& layers) {
    double sum = 0, weight = 0;
    for (std::size_t i = 0; i + 1 < layers.size(); ++i) {
        if (layers[i].stratum / 2 != layers[i + 1].stratum / 2) continue;
        // The four cells on each side of the ratio of odds ratios.
        std::array<std::int64_t, 4> sides[2];
        for (std::size_t exposed = 0; exposed < 2; ++exposed) {
            const Tally &inside = layers[i + exposed].inside, &all = layers[i + exposed].all;
            const std::int64_t rest_events = all.events - inside.events;
            sides[exposed][exposed] = inside.events;
            sides[exposed][2 + exposed] = all.cases - inside.cases - rest_events;
            sides[1 - exposed][exposed] = inside.cases - inside.events;
            sides[1 - exposed][2 + exposed] = rest_events;
        }
        double products[2] = {1, 1}, variance = 0;
        bool has_zero[2] = {false, false};
        for (std::size_t side = 0; side < 2; ++side)
            for (const std::int64_t cell : sides[side]) {
                products[side] *= double(cell) + 0.5;
                variance += 1 / (double(cell) + 0.5);
                has_zero[side] |= cell == 0;
            }
        // Then the margins allow no other table.
        if (has_zero[0] && has_zero[1]) continue;
        sum += std::log(products[1] / products[0]) / variance;
        weight += 1 / variance;
    }
    return weight > 0 ? sum / std::sqrt(weight) : 0;
}

}  // namespace localassoc::patterns
