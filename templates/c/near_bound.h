/* The noise of a state whose variance is proportional to its distance from a bound.

   A normal variate Z becomes one with mean 0 and variance 1 that never falls below -room, where
   `room` is the distance in standard deviations of the step. The map is continuous and rising. With
   y = max(Z - threshold, 0), the distance left is a y + b y^2. The threshold gives the bound the
   probability exp(-2 room^2), as in Feller's diffusion, and a and b give the mean and the variance.
   The third moment is then Feller's to 1%. From FAR_ROOM on, the map is a plain quadratic. */

#define LEAST_ROOM 0x1p-20
#define ROOM_PIECES (22 * 16) /* each doubling of the room has 16 */
#define PIECE_SHIFT 48

/* For each piece, the threshold, a and b as cubics, good to 3e-7. The three share one vector. */
typedef double triple __attribute__((vector_size(32)));
static triple room_table[ROOM_PIECES + 1][4];
static const double room_nodes[4] = {0, 0.25, 0.75, 1};

static void solve_room(double room, double solution[3]) {
    double s = room * room, m0 = -expm1(-2 * s), absorbed = exp(-2 * s);
    lanes rarity = rarity_of(splat(absorbed), splat(m0));
    double c = (absorbed - m0) * first_lane(quantile_factor(rarity));
    double m1 = exp(-c * c / 2) * 0.3989422804014327 - c * m0; /* these are the moments of y */
    double m2 = m0 - c * m1, m3 = 2 * m1 - c * m2, m4 = 3 * m2 - c * m3;
    double b = (1 + s) * m1 * m1 - s * m2, mixed = s * m3 - (1 + s) * m1 * m2;
    double a = mixed + sqrt(mixed * mixed + b * (s * m4 - (1 + s) * m2 * m2));
    solution[0] = c;
    solution[1] = room * a / (a * m1 + b * m2);
    solution[2] = room * b / (a * m1 + b * m2);
}

static void fill_room_table(void) {
    FloatMode mode = enter_kernel_mode();
    for (int piece = 0; piece <= ROOM_PIECES; piece++) {
        triple *cubics = room_table[piece];
        double solution[3];
        for (int n = 0; n < 4; n++) {
            solve_room(ldexp(LEAST_ROOM * (1 + (piece % 16 + room_nodes[n]) / 16), piece / 16), solution);
            cubics[n] = (triple){solution[0], solution[1], solution[2]};
            for (int k = 0; k < n; k++) cubics[n] = (cubics[n] - cubics[k]) / (room_nodes[n] - room_nodes[k]);
        }
        for (int n = 2; n >= 0; n--) /* from Newton's form to powers */
            for (int k = n; k < 3; k++) cubics[k] -= room_nodes[n] * cubics[k + 1];
    }
    leave_kernel_mode(mode);
}

typedef struct { lanes threshold, a, b; } RoomMap;

/* The table at each lane's room, or else its slopes within the piece. */
PRIMITIVE RoomMap look_up_room(lanes room, int slopes) {
    words bits = as_words(vmin(vmax(room, splat(LEAST_ROOM)), splat(FAR_ROOM)));
    words piece = (bits - as_words(splat(LEAST_ROOM))) >> PIECE_SHIFT;
    lanes within = from_one_to_two(bits << (52 - PIECE_SHIFT)) - 1;
    triple entry[LANES];
    __asm__("" : "+m"(piece), "+m"(within)); /* a lane is read faster from memory than from a register */
#pragma GCC unroll 8
    EACH_LANE(i) {
        const triple *c = room_table[LANE(piece, i)];
        double f = LANE(within, i);
        entry[i] = slopes ? c[1] + f * (2 * c[2] + 3 * f * c[3]) : c[0] + f * (c[1] + f * (c[2] + f * c[3]));
    }
#if LANES == 4
    lanes low = _mm256_unpacklo_pd(entry[0], entry[1]), high = _mm256_unpacklo_pd(entry[2], entry[3]);
    lanes a = _mm256_permute2f128_pd(_mm256_unpackhi_pd(entry[0], entry[1]), _mm256_unpackhi_pd(entry[2], entry[3]), 0x20);
    return (RoomMap){_mm256_permute2f128_pd(low, high, 0x20), a, _mm256_permute2f128_pd(low, high, 0x31)};
#elif LANES == 8
#define BOTH(i, j) _mm512_insertf64x4(_mm512_castpd256_pd512(entry[i]), entry[j], 1)
    lanes both[] = {BOTH(0, 2), BOTH(1, 3), BOTH(4, 6), BOTH(5, 7)};
#undef BOTH
    lanes low = _mm512_unpacklo_pd(both[0], both[1]), high = _mm512_unpacklo_pd(both[2], both[3]);
    lanes a = _mm512_shuffle_f64x2(_mm512_unpackhi_pd(both[0], both[1]), _mm512_unpackhi_pd(both[2], both[3]), 0x88);
    return (RoomMap){_mm512_shuffle_f64x2(low, high, 0x88), a, _mm512_shuffle_f64x2(low, high, 0xdd)};
#else
    RoomMap map = {0};
    EACH_LANE(i) LANE(map.threshold, i) = entry[i][0], LANE(map.a, i) = entry[i][1], LANE(map.b, i) = entry[i][2];
    return map;
#endif
}

PRIMITIVE lanes near_noise(lanes room, lanes z) {
    RoomMap map = look_up_room(room, 0);
    lanes y = z - map.threshold, left = y * (map.a + y * map.b);
    room = vmax(room, splat(0));
    /* A path on the bound overshoots a little, so that rounding cannot leave it inside. */
    return where(less(splat(0), y), left * vmin(room * (1 / LEAST_ROOM), splat(1)), -1e-9 * room) - room;
}

PRIMITIVE lanes far_noise(lanes room, lanes z) {
    lanes skew = 0.25 * recip(vmax(room, splat(1))), s = skew * skew;
    return z * (1 - s * (1 + s * (0.5 + s * 0.5))) + skew * (z * z - 1); /* the series: sqrt(1 - 2 s) */
}

PRIMITIVE lanes skewed_noise(lanes room, lanes z) {
    lanes share = near_share(room);
    if (!lane_bits(less(splat(0), share))) return far_noise(room, z);
    lanes near = near_noise(room, z);
    if (!lane_bits(less(share, splat(1)))) return near;
    lanes far = far_noise(room, z), mix = where(less(share, splat(1)), far + share * (near - far), near);
    return where(less(splat(0), share), mix, far);
}

/* The derivatives of `skewed_noise` by its two arguments, for a room above LEAST_ROOM. */
PRIMITIVE void skewed_slopes(lanes room, lanes z, lanes *by_room, lanes *by_z) {
    lanes skew = 0.25 * recip(vmax(room, splat(1))), s = skew * skew, share = near_share(room);
    *by_z = 1 - s * (1 + s * (0.5 + s * 0.5)) + 2 * skew * z;
    *by_room = -4 * s * (z * z - 1 - z * skew * (2 + s * (2 + 3 * s)));
    if (!lane_bits(less(splat(0), share))) return;

    RoomMap map = look_up_room(room, 0), slopes = look_up_room(room, 1);
    lanes y = vmax(z - map.threshold, splat(0)), a = map.a, b = map.b;
    lanes steep = where(less(splat(0), y), a + 2 * b * y, splat(0));
    lanes by_f = y * (slopes.a + y * slopes.b) - steep * slopes.threshold;
    lanes doubling = as_lanes(as_words(vmax(room, splat(LEAST_ROOM))) >> 52 << 52);
    lanes fading = where(less(share, splat(1)), y * (a + y * b) - room - far_noise(room, z), splat(0));
    mask near = less(splat(0), share);
    *by_z = where(near, *by_z + share * (steep - *by_z), *by_z);
    *by_room = where(near, *by_room + share * (16 * by_f * recip(doubling) - 1 - *by_room) - fading, *by_room);
}
