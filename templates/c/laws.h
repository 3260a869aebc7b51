/* Quantiles of the laws that have no closed form, one lane at a time. Each is NaN for arguments
   outside its law's range, and for a NaN variate, which marks a lane that draws nothing. */

#define NORMAL_ENOUGH 1e6 /* a variance from which an expansion about the normal law is used */

static double normal_score(double u) { return first_lane(normal_quantile(splat(u))); }

/* Updates the denominators of Lentz's method, and returns the factor on the continued fraction. */
static double next_convergent(double numerator, double denominator, double *c, double *d) {
    *d = denominator + numerator * *d;
    *c = denominator + numerator / *c;
    *d = 1 / (fabs(*d) < 1e-300 ? 1e-300 : *d);
    *c = fabs(*c) < 1e-300 ? 1e-300 : *c;
    return *c * *d;
}

/* The logarithms of a law's two tails at y, and of its density in y. */
typedef struct { double below, above, density; } Tails;

static Tails tails_from(double density, double ratio, int is_below) {
    double near = fmin(density + log(ratio), 0), far = log(-expm1(near));
    return is_below ? (Tails){near, far, density} : (Tails){far, near, density};
}

/* At exp(y). The series and the fraction are Abramowitz and Stegun's 6.5.29 and 6.5.31. */
static Tails gamma_tails(double a, double log_gamma, double y) {
    double x = exp(y), density = a * y - x - log_gamma;
    if (x < a + 1) {
        double term = 1 / a, sum = term;
        for (int n = 1; term > 1e-16 * sum; n++) sum += term *= x / (a + n);
        return tails_from(density, sum, 1);
    }
    double c = 1e300, d = 1 / (x + 1 - a), fraction = d, factor = 0;
    for (double n = 1; fabs(factor - 1) > 1e-15 && n < 1e5; n++)
        fraction *= factor = next_convergent(n * (a - n), x + 2 * n + 1 - a, &c, &d);
    return tails_from(density, fraction, 0);
}

/* Where the logit is y, by their 26.5.8. */
static Tails beta_tails(double a, double b, double log_beta, double y) {
    double rest = log1p(exp(-fabs(y))), log_x = fmin(y, 0) - rest, log_other = fmin(-y, 0) - rest;
    double density = a * log_x + b * log_other - log_beta;
    int is_below = exp(log_x) < (a + 1) / (a + b + 2);
    double x = exp(is_below ? log_x : log_other), p = is_below ? a : b, q = is_below ? b : a;
    double c = 1e300, d = 1, fraction = 1, factor = 0;
    for (double m = 0; fabs(factor - 1) > 1e-15 && m < 1e5; m++) {
        double odd = -(p + m) * (p + q + m) * x / ((p + 2 * m) * (p + 2 * m + 1));
        double even = (m + 1) * (q - m - 1) * x / ((p + 2 * m + 1) * (p + 2 * m + 2));
        factor = next_convergent(odd, 1, &c, &d);
        fraction *= factor *= next_convergent(even, 1, &c, &d);
    }
    return tails_from(density, fraction / p, is_below);
}

/* Newton's step on the logarithm of the smaller tail. That is concave in y, so it converges. */
static double newton_step(Tails at, double u) {
    if (u < 0.5) return (log(u) - at.below) * exp(at.below - at.density);
    return (at.above - log1p(-u)) * exp(at.above - at.density);
}

static double gamma_quantile(double a, double u) {
    if (!(a >= 0 && a < INFINITY && u > 0)) return NAN;
    if (a == 0) return 0;
    double root = 1 - 1 / (9 * a) + normal_score(u) / (3 * sqrt(a)); /* Wilson and Hilferty's */
    if (a > NORMAL_ENOUGH) return a * root * root * root;
    double log_gamma = lgamma(a), y = (log(u * a) + log_gamma) / a, step = 1;
    if (root > 0) y = fmax(y, log(a) + 3 * log(root));
    for (int n = 0; n < 200 && fabs(step) > 1e-7 / sqrt(1 + a); n++)
        y += step = fmin(newton_step(gamma_tails(a, log_gamma, y), u), fmax(1, -y));
    return exp(y);
}

static double beta_quantile(double a, double b, double u) {
    if (!(a > 0 && b > 0 && a + b < INFINITY && u > 0)) return NAN;
    double y = log(a / b) + normal_score(u) * fmin(sqrt(1 / a + 1 / b), 2), step = 1;
    if (fmin(a, b) > NORMAL_ENOUGH) return 1 / (1 + exp(-y));
    double log_beta = lgamma(a) + lgamma(b) - lgamma(a + b), most = 1 + 4 / fmin(a, b);
    for (int n = 0; n < 200 && fabs(step) > 1e-7 / sqrt(1 + fmin(a, b)); n++)
        y += step = fmax(fmin(newton_step(beta_tails(a, b, log_beta, y), u), most), -most);
    return 1 / (1 + exp(-y));
}

/* Walks from a count k, with P(X <= k) and P(X = k), to the quantile. P(X = k) / P(X = k - 1)
   must be slope / k - offset. */
static double walk(double k, double cumulative, double mass, double slope, double offset, double u) {
    while (k > 0 && cumulative - mass >= u && mass > 0) {
        cumulative -= mass;
        mass /= slope / k - offset;
        k--;
    }
    while (cumulative < u && (mass *= slope / (k + 1) - offset) > 1e-17 * cumulative) {
        cumulative += mass;
        k++;
    }
    return k;
}

/* Cornish and Fisher's expansion, with the third cumulant as a share of the variance. */
static double nearest_count(double mean, double variance, double skew, double u) {
    double z = normal_score(u);
    return fmax(floor(mean + sqrt(variance) * z + skew * (z * z - 1) / 6 + 0.5), 0);
}

static double poisson_quantile(double mean, double u) {
    if (!(mean >= 0 && mean < INFINITY && u > 0)) return NAN;
    if (mean < 50) return walk(0, exp(-mean), exp(-mean), mean, 0, u);
    double k = nearest_count(mean, mean, 1, u);
    if (mean > NORMAL_ENOUGH) return k;
    Tails at = gamma_tails(k + 1, lgamma(k + 1), log(mean));
    return walk(k, exp(at.above), exp(at.density) / mean, mean, 0, u);
}

static double binomial_quantile(double n, double p, double u) {
    if (!(n >= 0 && n < INFINITY && n == floor(n) && p >= 0 && p <= 1 && u > 0)) return NAN;
    if (p > 0.5) return n - binomial_quantile(n, 1 - p, 1 - u);
    double odds = p / (1 - p), none = exp(n * log1p(-p));
    if (n * p < 50) return fmin(walk(0, none, none, (n + 1) * odds, odds, u), n);
    double k = fmin(nearest_count(n * p, n * p * (1 - p), 1 - 2 * p, u), n - 1);
    if (n * p > NORMAL_ENOUGH) return k;
    Tails at = beta_tails(k + 1, n - k, lgamma(k + 1) + lgamma(n - k) - lgamma(n + 1), log(odds));
    return fmin(walk(k, exp(at.above), exp(at.density) / (p * (n - k)), (n + 1) * odds, odds, u), n);
}

static NEVER_INLINE lanes law_gamma(lanes a, lanes u) {
    EACH_LANE(i) LANE(u, i) = gamma_quantile(LANE(a, i), LANE(u, i));
    return u;
}

static NEVER_INLINE lanes law_beta(lanes a, lanes b, lanes u) {
    EACH_LANE(i) LANE(u, i) = beta_quantile(LANE(a, i), LANE(b, i), LANE(u, i));
    return u;
}

static NEVER_INLINE lanes law_poisson(lanes mean, lanes u) {
    EACH_LANE(i) LANE(u, i) = poisson_quantile(LANE(mean, i), LANE(u, i));
    return u;
}

static NEVER_INLINE lanes law_binomial(lanes n, lanes p, lanes u) {
    EACH_LANE(i) LANE(u, i) = binomial_quantile(LANE(n, i), LANE(p, i), LANE(u, i));
    return u;
}

PRIMITIVE lanes law_provided(lanes value, lanes need) {
    return where(less_equal(splat(0), need), value, splat(NAN));
}
