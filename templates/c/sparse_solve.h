/* Solves (I - a J) x = b in each lane, by elimination in a fixed order.

   A matrix holds its diagonal, then an entry above it for each pair of coupled states, then each
   pair's entry below. The pairs of state i run from FIRST_PAIR[i], in the ORDER of their PARTNER. */

#define PAIRS ((ENTRIES - UNKNOWNS) / 2)
#define ABOVE(matrix, pair) (matrix)[UNKNOWNS + (pair)]
#define BELOW(matrix, pair) (matrix)[UNKNOWNS + PAIRS + (pair)]

/* In a small system the loops are written out, and their indices become constants. */
#if ENTRIES <= 25
#define UNROLLED _Pragma("GCC unroll 25")
#else
#define UNROLLED
#endif
#define EACH_PAIR(pair, i) UNROLLED for (int pair = FIRST_PAIR[i]; pair < FIRST_PAIR[(i) + 1]; pair++)

/* Near the size of the largest eigenvalue, and free of the states' units. */
static NEVER_INLINE lanes matrix_rate(const lanes *matrix) {
    lanes sum = splat(1e-200);
    for (int i = 0; i < UNKNOWNS; i++) sum += matrix[i] * matrix[i];
    for (int pair = 0; pair < PAIRS; pair++) sum += 2 * vabs(ABOVE(matrix, pair) * BELOW(matrix, pair));
    return vsqrt(sum);
}

/* b -= J x */
static NEVER_INLINE void subtract_product(const lanes *matrix, const lanes *x, lanes *restrict b) {
    UNROLLED for (int i = 0; i < UNKNOWNS; i++) {
        b[i] -= matrix[i] * x[i];
        EACH_PAIR(pair, i) {
            b[i] -= ABOVE(matrix, pair) * x[PARTNER[pair]];
            b[PARTNER[pair]] -= BELOW(matrix, pair) * x[i];
        }
    }
}

/* Returns the least pivot. One well below 1 shows a mode that grows within the time a. */
static NEVER_INLINE lanes factorise(const lanes *matrix, lanes a, lanes *restrict factors) {
    lanes least = splat(1);
    UNROLLED for (int i = 0; i < ENTRIES; i++) factors[i] = (double)(i < UNKNOWNS) - a * matrix[i];
    UNROLLED for (int turn = 0; turn < UNKNOWNS; turn++) {
        int i = ORDER[turn];
        least = vmin_or_nan(least, factors[i]);
        factors[i] = recip(factors[i]);
        EACH_PAIR(pair, i) BELOW(factors, pair) *= factors[i];
        EACH_PAIR(pair, i) {
            int j = PARTNER[pair], shared = FIRST_PAIR[j];
            factors[j] -= BELOW(factors, pair) * ABOVE(factors, pair);
            UNROLLED for (int other = pair + 1; other < FIRST_PAIR[i + 1]; other++) {
                while (PARTNER[shared] != PARTNER[other]) shared++;
                ABOVE(factors, shared) -= BELOW(factors, pair) * ABOVE(factors, other);
                BELOW(factors, shared) -= BELOW(factors, other) * ABOVE(factors, pair);
            }
        }
    }
    return least;
}

static NEVER_INLINE void solve(const lanes *restrict factors, lanes *restrict b) {
    UNROLLED for (int turn = 0; turn < UNKNOWNS; turn++) {
        int i = ORDER[turn];
        EACH_PAIR(pair, i) b[PARTNER[pair]] -= BELOW(factors, pair) * b[i];
    }
    UNROLLED for (int turn = UNKNOWNS - 1; turn >= 0; turn--) {
        int i = ORDER[turn];
        lanes sum = b[i];
        EACH_PAIR(pair, i) sum -= ABOVE(factors, pair) * b[PARTNER[pair]];
        b[i] = sum * factors[i];
    }
}

/* Stores the columns of one colour, from their sum. The scheme needs no exact Jacobian to converge,
   so an entry that is not finite, as on the bound of a root, counts as 0. */
static void store_columns(lanes *matrix, int colour, const lanes *sum) {
    for (int entry = FIRST_ENTRY[colour]; entry < FIRST_ENTRY[colour + 1]; entry++)
        matrix[ENTRY_PLACE[entry]] = finite_or_zero(sum[ENTRY_ROW[entry]]);
}
