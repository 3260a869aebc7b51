/* The random numbers of leaps. They are hashed from a path's identity and a number, so that every
   level draws the same wait for a process's nth exact jump. */

#define SMALL_MEAN 10 /* below it, a walk up from 0 is as quick as the expansion */

PRIMITIVE words hashed_word(lanes identity, lanes number) {
    return split_mix(as_words(identity) + as_words(number + ROUNDER) * 0x9e3779b97f4a7c15u);
}

PRIMITIVE lanes hashed_wait(lanes identity, lanes number) {
    return -positive_log(uniform_of(hashed_word(identity, number)));
}

PRIMITIVE void hashed_normals(lanes identity, lanes number, lanes *first, lanes *second) {
    words bits = hashed_word(identity, number);
    normal_pair(bits, normal_depth(bits), first, second);
}

/* Walks up from 0 until the tail that is left is below that of z. A mean of 0 gives 0. */
PRIMITIVE lanes small_poisson(lanes mean, lanes z) {
    lanes mass = vexp(-mean), count = splat(0);
    lanes excess = (1 - mass) - vmax(normal_tail(z), splat(0x1p-48)); /* above the sum's rounding */
    for (int k = 1; lane_bits(less(splat(0), excess)); k++) {
        count += where(less(splat(0), excess), splat(1), splat(0));
        mass *= mean * (1.0 / k);
        excess -= mass;
    }
    return count;
}

static NEVER_INLINE lanes settled_poisson(lanes count, unsigned doubtful, lanes mean, lanes z) {
    EACH_LANE(i) if (doubtful >> i & 1) {
        double below = 0.5 * erfc(-0.7071067811865476 * LANE(z, i));
        LANE(count, i) = poisson_quantile(LANE(mean, i), fmin(below, 1 - 0x1p-48));
    }
    return count;
}

/* The Poisson count with the same quantile as the normal variate z, so that counts with nearby means
   are close. The expansion is Giles's (2016). Where it comes within its error of a whole number, the
   quantile is computed in full. The tests check that bound. */
PRIMITIVE lanes poisson_of(lanes mean, lanes z) {
    mask small = less(mean, splat(SMALL_MEAN));
    lanes count = splat(0);
    if (lane_bits(small) != (1u << LANES) - 1) {
        lanes inverse = inverse_root(mean), zz = z * z, width = 1 + zz;
        lanes third = -8.0 / 405 + zz * (7.0 / 810 + zz * (1.0 / 270));
        lanes bend = (2 + zz) * (1.0 / 6 - z * inverse * (1.0 / 72)) + inverse * inverse * third;
        lanes near = mean + (mean * inverse * z + bend);
        lanes error = 0.006 * (1 + vabs(z)) * width * width * inverse * inverse * inverse;
        count = vmax(vfloor(near), splat(0));
        mask doubtful = less(vfloor(near - error), vfloor(near + error)) & less(mean, splat(NORMAL_ENOUGH));
        if (lane_bits(doubtful) & ~lane_bits(small))
            count = settled_poisson(count, lane_bits(doubtful) & ~lane_bits(small), mean, z);
    }
    if (lane_bits(small & less(splat(0), mean))) return where(small, small_poisson(where(small, mean, splat(0)), z), count);
    return where(small, splat(0), count);
}
