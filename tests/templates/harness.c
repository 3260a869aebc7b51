/* Applies the headers' lane functions to arrays, whose lengths are multiples of the lane count. */

#include "lanes.h"
#include "functions.h"
#include "random.h"
#include "normals.h"
#include "skeleton.h"
#include "moments.h"
#include "near_bound.h"
#include "crossing.h"
#include "laws.h"
#include "poisson.h"

#define EACH_GROUP(i) for (int64_t i = 0; i < count; i += LANES)
#define STORE(to, value) do { __typeof__(value) v = value; memcpy(to, &v, sizeof v); } while (0)

static lanes load(const double *from) { lanes v; memcpy(&v, from, sizeof v); return v; }

int lane_count(void) { return LANES; }

#define APPLY(name, ...)                                                       \
    void apply_##name(int64_t count, double *out, double *x, double *y) {      \
        FloatMode mode = enter_kernel_mode();                                  \
        EACH_GROUP(i) STORE(out + i, v##name(__VA_ARGS__));                    \
        leave_kernel_mode(mode);                                               \
    }

#define vquantile normal_quantile
#define vpoisson poisson_of
#define vskewed skewed_noise
__attribute__((constructor)) static void prepare(void) { fill_room_table(); }

APPLY(quantile, load(x + i))
APPLY(skewed, load(x + i), load(y + i))
APPLY(poisson, load(x + i), load(y + i))
APPLY(exp, load(x + i))
APPLY(log, load(x + i))
APPLY(log1p, load(x + i))
APPLY(sin, load(x + i))
APPLY(cos, load(x + i))
APPLY(tanh, load(x + i))
APPLY(mod, load(x + i), load(y + i))
APPLY(pow, load(x + i), load(y + i))

/* out[draw][path] */
void draw_words(int64_t count, int64_t draws, uint64_t first_path, uint64_t *keys, uint64_t *out) {
    EACH_GROUP(i) {
        Stream stream;
        seed_streams(&stream, keys, first_path + i);
        for (int64_t j = 0; j < draws; j++) STORE(out + j * count + i, next_word(&stream));
    }
}

/* out[half][word] */
void normals_of(int64_t count, uint64_t *in, double *out) {
    EACH_GROUP(i) {
        words bits;
        lanes first, second;
        memcpy(&bits, in + i, sizeof bits);
        normal_pair(bits, normal_depth(bits), &first, &second);
        STORE(out + i, first);
        STORE(out + count + i, second);
    }
}

enum { NORMAL, THREE_POINT, DIGITS };

/* out[draw][path], for an even number of draws */
void draw_noise(int64_t count, int64_t draws, int64_t kind, uint64_t *keys, double *out) {
    EACH_GROUP(i) {
        Stream stream;
        words digits[2];
        seed_streams(&stream, keys, i);
        for (int64_t j = 0; j < draws; j += 2) {
            lanes first, second;
            if (kind == NORMAL) next_normals(&stream, &first, &second);
            else if (kind == THREE_POINT) three_point_pair(&stream, &first, &second);
            else {
                if (j % 8 == 0) split_word(next_word(&stream), digits);
                first = three_point_digit(&digits[0]), second = three_point_digit(&digits[1]);
            }
            STORE(out + j * count + i, first);
            STORE(out + (j + 1) * count + i, second);
        }
    }
}

/* The moments of the first `split` values merged with those of the rest. */
void split_moments(int64_t count, int64_t split, int64_t block, double *values, double *out) {
    double first[MOMENTS_LENGTH] = {0};
    if (split) tree_record(values, split, block, 0, first);
    tree_record(values + split, count - split, block, 0, out);
    merge_records(first, out, 0);
}
