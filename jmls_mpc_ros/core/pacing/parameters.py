"""The constants of the pace. None has a unit of the plant's, so they serve any plant."""

# Shares that are planned with. The rest is kept for noise and for an error of the model.
USABLE_ROOM = 0.9  # of the distance to a wall
USABLE_AUTHORITY = 0.8  # of the way from the input that holds a mode at rest to its bound

DETECTION_PERIODS = 2  # until a jump is named: one to show in a sample, and one to be believed
NOISE_DEVIATIONS = 4.0  # that a resting place keeps from every row, so that noise does not reach it

LONGEST_PREDICTION = 8192  # steps; 8 s at 1 kHz
SAMPLES_PER_OCTAVE = 2  # of a prediction's time; this misses the peak of a parabola by 4% at most
BLOCKS_PER_OCTAVE = 16  # of constant input in a stop, if a mode oscillates and so needs them short
SETTLING_TIME_CONSTANTS = 5.0  # of the closed loop, after which under 1% of an error is left
LARGEST_GROWTH = 1e8  # of a prediction; by then an unstable mode's rows have stopped turning
# A predicted error is taken to decay more slowly than it will, by this share of the slowest rate.
# So a target that is admissible has more room at the next step, though few times were sampled.
CONTRACTION = 0.25

# An unstable mode may grow by this factor while a plan spreads a peak of input over time.
GROWTH_IN_WINDOW = 1.35
# Where no target meets every row, a violation of this share of a row's typical size costs as much
# as moving the target by its whole distance from the goal.
OWN, OTHER_WALL, OTHER_DECAY = range(3)  # the kinds of row, in the order of `VIOLATIONS`
VIOLATIONS = (
    1e-3,  # the likeliest mode's rows are about what will happen
    1e-2,  # another mode's walls are about what might
    1e-1,  # a breach of another mode's rate of decay does no harm by itself
)

RANK_TOLERANCE = 1e-9  # of the largest singular value, in scaled coordinates
OPEN = 1e20  # a bound that no row reaches
ROW_TOLERANCE = 1e-9  # of a row's typical size
# A row that changes by less than this when the resting place moves by a typical size is not mended
# by moving it. An unstable mode's late rows would otherwise be met a long way off.
LEAST_SLOPE = 1e-4
