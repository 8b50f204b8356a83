// The loops of counters.hpp. counters.cpp includes this once for each `Vector`, in a namespace
// each.

// Adds three bits in every lane. The sum's low bit replaces `low`, and its high bit is returned.
inline Vector carry_save(Vector& low, Vector a, Vector b) {
#ifdef LOCALASSOC_TERNARY
    const Vector high = _mm512_ternarylogic_epi64(low, a, b, 0xe8);
    low = _mm512_ternarylogic_epi64(low, a, b, 0x96);
#else
    const Vector either = a ^ b, high = (a & b) | (either & low);
    low ^= either;
#endif
    return high;
}

constexpr std::size_t per_bits = sizeof(Bits) / sizeof(Vector);

inline Vector* vectors(Bits* bits) { return reinterpret_cast<Vector*>(bits); }
inline const Vector* vectors(const Bits* bits) { return reinterpret_cast<const Vector*>(bits); }

// Adds 2**Depth rows into the lowest `Depth` planes, and returns the carry (Harley and Seal).
template <std::size_t Depth>
LOCALASSOC_INLINE Vector add_tree(Vector* low, const Vector* const* rows, std::size_t at) {
    if constexpr (Depth == 0) {
        return rows[0][at];
    } else {
        const Vector a = add_tree<Depth - 1>(low, rows, at);
        const Vector b = add_tree<Depth - 1>(low, rows + (1 << (Depth - 1)), at);
        return carry_save(low[Depth - 1], a, b);
    }
}

// Adds 2**Depth rows to a count of `before` planes, which then has `after`.
template <std::size_t Depth, bool Fresh>
void add_rows(const Vector* const* from, std::size_t length, Vector* planes, std::size_t before,
              std::size_t after) {
    // A copy that the stores below cannot be taken to change.
    const Vector* rows[1 << Depth];
    for (std::size_t i = 0; i < 1 << Depth; ++i) rows[i] = from[i];
    for (std::size_t at = 0; at < length; ++at) {
        Vector low[Depth];
        Vector* plane = planes + at;
        LOCALASSOC_UNROLL
        for (std::size_t i = 0; i < Depth; ++i) low[i] = Fresh ? Vector{} : plane[i * length];
        Vector carry = add_tree<Depth>(low, rows, at);
        LOCALASSOC_UNROLL
        for (std::size_t i = 0; i < Depth; ++i, plane += length) *plane = low[i];
        for (std::size_t i = Depth; i < before; ++i, plane += length) {
            const Vector old = *plane;
            *plane = old ^ carry;
            carry &= old;
        }
        if (after > before) *plane = carry;
    }
}

void count(const Bits* events, std::size_t width, const std::uint32_t* rows, std::size_t size,
           std::uint32_t blank, Bits* planes) {
    const std::size_t length = width * per_bits;
    for (std::size_t done = 0; done < size; done += 16) {
        const std::size_t now = size - done < 16 ? size - done : 16;
        const Vector* from[16];
        for (std::size_t i = 0; i < 16; ++i)
            from[i] = vectors(events + width * (i < now ? rows[done + i] : blank));
        const std::size_t before = planes_for(done), after = planes_for(done + now);
        if (done == 0 && now <= 8)
            add_rows<3, true>(from, length, vectors(planes), 3, 4);
        else if (done == 0)
            add_rows<4, true>(from, length, vectors(planes), 4, after);
        else if (now <= 8)
            add_rows<3, false>(from, length, vectors(planes), before, after);
        else
            add_rows<4, false>(from, length, vectors(planes), before, after);
    }
}

void add(Count a, Count b, bool subtract, Bits* out, std::size_t depth, std::size_t width) {
    const std::size_t length = width * per_bits;
    // Minus b is its complement and one more.
    const Vector flip = subtract ? ~Vector{} : Vector{};
    for (std::size_t at = 0; at < length; ++at) {
        Vector carry = flip;
        for (std::size_t i = 0, place = at; i < depth; ++i, place += length) {
            Vector low = i < a.depth ? vectors(a.planes)[place] : Vector{};
            carry = carry_save(low, i < b.depth ? vectors(b.planes)[place] ^ flip : flip, carry);
            vectors(out)[place] = low;
        }
    }
}

// From the highest plane down, the shuffles that fall behind drop out.
std::size_t extreme(const Bits* planes, std::size_t depth, std::size_t width, bool largest,
                    const Bits* among, Bits* room, const Bits*& which) {
    const std::size_t length = width * per_bits;
    const Vector flip = largest ? Vector{} : ~Vector{};
    std::size_t value = 0;
    which = among;
    while (depth-- > 0) {
        Bits* ahead = which == room ? room + width : room;
        const Vector *plane = vectors(planes + depth * width), *left = vectors(which);
        Vector any{};
        for (std::size_t at = 0; at < length; ++at)
            any |= vectors(ahead)[at] = left[at] & (plane[at] ^ flip);
        std::uint64_t words[sizeof(Vector) / 8], some = 0;
        std::memcpy(words, &any, sizeof any);
        for (const std::uint64_t word : words) some |= word;
        which = some ? ahead : which;
        value = 2 * value + ((some != 0) == largest);
    }
    return value;
}
