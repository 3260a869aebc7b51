"""Formulas that are fine on paper and not in floating point, and their true values."""

import functools

import mpmath
import sympy as sp

x, y, n = sp.symbols("x y n", real=True)
Y, N = 1.7, 24.5
OFFSETS = [0, 1e-17, -1e-12, 1e-7, -1e-4, 0.003, -0.017, 0.02, 0.036, -0.04, 0.06, -0.065, 0.3]


def around(centre, *far, width=1):
    return [centre + width * offset for offset in OFFSETS] + list(far)


WIDE = [-3000, -720, -400, -30, -1, 0, 0.5, 30, 400, 720, 3000]
COUNTS = [0, 1e-3, 1, 1e10, 9e19, 1e20, 1.3e20, 1e23]
DECAY = "(1 - exp(-x*y))/x"

# Each formula, and the values of x at which it is checked.
REMOVABLE = {
    "x/(exp(x) - 1)": around(0, -800, 800),
    "0.01*(x + 55)/(1 - exp(-(x + 55)/10))": around(-55, -9000, 20, width=10),
    "0.1*(x + 40.0)/(1 - exp(-0.1*(x + 40.0)))": around(-40, -100, width=10),
    "0.32*(13 - x + y)/(exp((13 - x + y)/4.0) - 1)": around(13 + Y, -70, width=4),
    "y**2*x*(0.1 - 2*exp(-y*x/26.7))/(1 - exp(-y*x/26.7))": around(0, -2e4, 2e4, width=16),
    "x**2*exp(x)/(exp(x) - 1)**2": around(0, -800, 800),
    "x/(2**x - 1)": around(0, 2000),
    "(1 - exp(-x))/(1 - exp(-x*y))": around(0, -500, 800),
    "1 + log(sinh(x)/x)": around(0, -800, 800),
    "exp(2*x)/(1 + y*(exp(2*x) - 1)/x)": around(0, -800, 800),
    "cos(pi*x/2)/(1 - x**2)": [*around(1), -1],
    "x/sinh(x)": around(0, -800, 800),
    DECAY: around(0, 50),
    f"({DECAY})**2": around(0, 50),
    "(1 - exp(-x*(5 - y)))/(x*(5 - y))": around(0, 50, width=0.3),
    "y/x - y*exp(-x*y)/x": around(0, 50),
    f"(y - 2*{DECAY} + (1 - exp(-2*x*y))/(2*x))/x**2": around(0, 50, width=0.5),
    f"(0.05 - 0.3**2/(2*x**2))*({DECAY} - y) - 0.3**2*({DECAY})**2/(4*x)": around(0, 5),
    "coth(x) - 1/x": around(0, 800),
    "coth(x*y) - 1/(x*y)": around(0, 800),
    "1/(exp(x) - 1) - 1/x": around(0, 800),
    "1/sinh(x)**2 - 1/x**2": around(0, 800),
    "sin(x)/x": around(0, 10),
    "(1 - cos(x))/x**2": around(0, 10),
    "(x - sin(x))/x**3": around(0, 10),
    "tanh(x)/x": around(0, 800),
    "erf(x)/x + atan(2*x)/x": around(0, 10),
    "log(1 + x)/x": around(0, 10),
    "(sqrt(1 + x) - 1)/x": around(0, 10),
    "((1 + x)**12 - 1)/x": around(0, 1, width=0.1),
    "(1 - (1 + x)**-n)/x": around(0, 1, width=0.05),
    "(x**2 - 1)/(x - 1)": around(1, 10),
    "(exp(-2.5*y) - exp(-x*y))/(x - 2.5)": around(2.5, 0, 50),
    "(exp(-3*y) - exp(-3*x))/(x - y)": around(Y, 0, 50, width=0.3),
    "exp(-x)/((y - x)*(3 - x)) + exp(-y)/((x - y)*(3 - y)) + exp(-3)/((x - 3)*(y - 3))": [
        *around(Y),
        *around(3),
    ],
    "(y**x - 1)/x": around(0, 10),
    "(y**(1 - x) - 1)/(1 - x)": around(1, 10),
    "(x - y)/(log(x) - log(y))": around(Y, 10),
    "(cos(3*x) - cos(3*y))/(x**2 - y**2)": [*around(Y, width=0.3), -Y],
    "(x - y)/(x - y*exp(-2*(x - y)))": around(Y, 10, width=0.5),
    "(1 + x*y)**(-1/x)": around(0, 10),
    "y*sin(sqrt(x**2 + (n - 24.5)**2))/sqrt(x**2 + (n - 24.5)**2)": around(0, 10),
    "x/(exp(x) - 1 - 0.999*x)": around(0, 1e-3, -1e-3),
    "(x**20 + sin(x*y/1000))/x": around(0, 2),
    "6.6e-34*x/(exp(6.6e-34*x/(1.4e-23*y)) - 1)": around(0, 1e12, width=3e10),
}
OVERFLOWING = {
    "log(1 + exp(x))": WIDE,
    "log(1 + exp(x - 1000.0))": [1000 + u for u in WIDE],
    "log(1 + exp(50*(x - 10.0)))/50": [0, 9.9, 10, 10.1, 15, 100],
    "log(1 + y*exp(x))": WIDE,
    "log(1 + exp(x)/(1 + y))": WIDE,
    "log(exp(x) - 1)": [0.5, 30, 720, 3000],
    "log(1/(1 + exp(-x)))": WIDE,
    "1/(1 + exp(-(x - 1000.0)))": [1000 + u for u in WIDE],
    "exp(x)/(1 + exp(x))": WIDE,
    "exp(x - 700.0)/(1 + exp(x - 700.0))": [700 + u for u in WIDE],
    "exp(x)/(1 + exp(x))**2": WIDE,
    "1/(1 + y*exp(x))": WIDE,
    "1/(1 + 10**(x - y))": WIDE,
    "(exp(x) - exp(-x))/(exp(x) + exp(-x))": WIDE,
    "exp(x)/(exp(x) + exp(y) + exp(x*y/2))": WIDE,
    "log(exp(x) + exp(y) + 2*exp(-x))": WIDE,
    "log(exp(x)/(exp(x) + exp(y) + 1))": WIDE,
    "exp(-(x - 1)**2)/(exp(-(x - 1)**2) + y*exp(-(x + 1)**2))": WIDE,
    "log(cosh(x))": WIDE,
    "1/cosh(x)**2": WIDE,
    "sinh(x)/(y + cosh(x))": WIDE,
    "cosh(x - y)/cosh(x)": WIDE,
    "x**n/((1e20*y)**n + x**n)": COUNTS,
    "x**n/(y**n + x**n)": COUNTS,
    "x**n/(1e20**n + x**n)": COUNTS,
    "1/(1 + (x/y)**n)": COUNTS,
    "1/(1 + (y/x)**n)": COUNTS,
    "x**10/(1e200 + x**10)": [*COUNTS, -1e20],
    "(x/1e20)**20/(1 + (x/1e20)**20)": COUNTS,
    "x**21/(y**20 + x**20)": [*COUNTS, -2],
    "x**7/(y**7 + x**7)": [*COUNTS, -1, -2],
    "x**n/(1 + x**n + y**n)": COUNTS,
    "(x**n + y**n)**(1/n)": COUNTS,
    "x/(1 + x**8)**(1/8)": [*COUNTS, -2, -1e50],
    "1/(1 + y**x)": WIDE,
    "1/(1 + 2**x + y**x)": WIDE,
    "log(1 + x**n)": COUNTS,
}
FORMULAS = REMOVABLE | OVERFLOWING
ORDERS = [(), (x,), (x, x), (x, y)]


def parsed(text, **keywords):
    return sp.sympify(text, locals={"x": x, "y": y, "n": n}, **keywords)


@functools.cache
def _exact(text):
    return sp.lambdify([x, y, n], parsed(text, rational=True), "mpmath")


def true_value(text, at, by=(), degree=N):
    """From differences at 150 digits, 1e-40 beside the point, with the constants unrounded."""
    with mpmath.workdps(150):
        point = (mpmath.mpf(at) + mpmath.mpf("1e-40"), mpmath.mpf(Y))
        counts = (by.count(x), by.count(y))
        step = mpmath.mpf("1e-60")
        exact = functools.partial(_exact(text), n=mpmath.mpf(degree))
        return float(mpmath.diff(exact, point, counts, h=step))
