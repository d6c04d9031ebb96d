//! Every constant of the solver, with its reason.

// Soundness: these keep whole numbers from overflowing, and the stack too.

/// The dual value that stands for a cost of 1 in pricing. Rounding to it moves a bound far less than `MARGIN`.
pub const DUAL_UNIT: i64 = 1 << 26;
/// Floating point has no more digits, and times what a row asks for it leaves the checker's sums room.
pub const MAX_DUAL: i64 = 1 << 52;
/// The most that a column's entries may be worth, so that a few such sums still fit in 64 bits.
pub const MAX_WORTH: i64 = 1 << 60;
/// Enumeration's `DUAL_UNIT`. It works in 32 bits, and its bounds need little precision.
pub const COARSE_UNIT: i32 = 256;
/// More than any solution that enumeration could reach costs.
pub const MAX_COARSE_DUAL: i32 = 300 * COARSE_UNIT;
/// Cost doesn't bound a path whose columns cost nothing. Past this many, enumeration gives up and proves nothing.
pub const MAX_PATH: usize = 256;

// Tuning: these change how long an answer takes, and never whether it is right.

/// The steps between two looks at the clock: well under a millisecond.
pub const STEPS_PER_TICK: u64 = 1 << 14;
/// Smaller entries of a vector are rounding errors.
pub const NEGLIGIBLE: f64 = 1e-11;
/// A pivot of the factorization is at least this share of its column's largest entry, so that errors grow slowly.
pub const PIVOT_THRESHOLD: f64 = 0.1;
/// A smaller pivot is taken for 0, and the basis for singular.
pub const SINGULAR_PIVOT: f64 = 1e-8;
/// The simplex method's smallest pivot. It is above `SINGULAR_PIVOT`, so that the new basis can be factorized.
pub const SMALLEST_PIVOT: f64 = 1e-7;
/// A pivot is worked out from its row and from its column. If they differ by this share, the factors are worn out.
pub const PIVOT_MISMATCH: f64 = 1e-6;
/// How far a value may be past its bound, and a reduced cost past 0, by rounding errors alone.
pub const PRIMAL_TOLERANCE: f64 = 1e-7;
pub const DUAL_TOLERANCE: f64 = 1e-9;
/// A slack's reduced cost this far below 0 is no rounding error, so the basis is given up.
pub const SPOILT_DUAL: f64 = -1e-4;
/// Updating a weight of steepest edge can cancel to nothing, which would make its row win every time.
pub const LEAST_WEIGHT: f64 = 1e-2;
/// Each update slows every solve and adds errors, so the basis is factorized anew after this many.
pub const MAX_UPDATES: usize = 200;
/// A value this near a whole number counts as one. It is above `PRIMAL_TOLERANCE`, so that noise causes no branch.
pub const INTEGRALITY: f64 = 1e-6;
/// The most by which perturbing the costs lowers a solution's. It is below 1, so a bound still rounds up to the same.
pub const PERTURBATION: f64 = 0.2;
/// How far past a ceiling the simplex method aims, so that its bound is still past it when the dual values are rounded.
pub const MARGIN: f64 = 0.01;
/// The columns that one round of pricing adds, or one in `PRICED_PER_COLUMN` of a program that is slow to price.
pub const COLUMNS_PER_ROUND: usize = 80;
pub const PRICED_PER_COLUMN: usize = 1024;
/// Pricing visits rows from dear to cheap in this many buckets, whose number must fit a byte.
pub const BUCKETS: usize = 250;
/// A cycle that yields a surplus would raise its dual values for ever, so a row's is fixed after this many visits.
pub const MAX_VISITS: u8 = 3;
/// A supply line is sure to be found up to this many columns from a hub. Longer ones are rare.
pub const SUPPLY_PASSES: usize = 2;
/// Strong branching tries this many columns, for so many pivots each. More costs more than the smaller tree saves.
pub const PROBES_PER_BRANCH: usize = 6;
pub const PIVOTS_PER_PROBE: usize = 15;
/// A probe's rise counts as at least this share of the gap, so that a side with no rise doesn't zero the product.
pub const LEAST_RISE: f64 = 0.01;
/// A pseudocost is a rise divided by a distance. A shorter distance than this would inflate it.
pub const LEAST_DISTANCE: f64 = 0.05;
/// With this share of the best possible score, both sides of a split are cut off, and probing can stop.
pub const DECISIVE_SCORE: f64 = 0.999;
/// Fractions are compared in this many steps, so that the cost breaks a tie and rounding errors don't.
pub const FRACTION_STEPS: f64 = 1e3;
/// Rounding takes one in `BATCH_SHARE` of the columns whose fraction is above `NEARLY_WHOLE`, which seldom clash.
pub const BATCH_SHARE: usize = 4;
pub const NEARLY_WHOLE: f64 = 0.6;
/// Among urgent columns, rounding up a smaller fraction leads to dead ends, so the smallest are rounded down instead.
pub const SAFE_TO_ROUND_UP: f64 = 0.95;
/// Urgent columns without a cost share this much, or the simplex method would stall among them. A bound loses no more.
pub const URGENT_COST: f64 = 0.1;
/// Dual ascent gains about one unit of cost in a pass, and enumeration reaches no further than this.
pub const ASCENT_PASSES: usize = 10;
/// A dead end with fewer ways to go on is quicker to find again than to look up.
pub const WIDE: usize = 8;
/// The table of dead ends then takes 16 MiB.
pub const MAX_DEAD_ENDS: usize = 1 << 19;
/// Substituting a column with more entries would make the others longer.
pub const MAX_SUBSTITUTED: usize = 3;
/// Each pass carries an upper bound across one equation, and few lie further apart.
pub const TIGHTENING_PASSES: usize = 3;

// Tuning of estimates: these change how good a bound or a solution is, and never whether it holds.

/// The steps of the first-order method between two restarts. Setting a run up costs as much as ten of them.
pub const ITERATIONS_PER_RUN: usize = 50;
/// Dual values step this much further, and values this much less far. That keeps the values nearly feasible.
pub const DUAL_WEIGHT: f32 = 3.0;
/// A column's step grows with its value from this on, so that the many at 0 don't hold back the rest.
pub const LEAST_SCALE: f32 = 0.3;
/// An inequality with more slack than this many of its largest entry is left out of a run, which seldom breaks it.
pub const WATCHED_SLACK: f32 = 1.5;
/// A column at 0 with a higher reduced cost takes no part in settling, which saves a quarter of the time.
pub const HOPELESS: f32 = 0.3;
/// The first pull only breaks ties.
pub const FIRST_PULL: f32 = 0.01;
/// A value that stays fractional in every run has its pulls grow by this factor, far past any cost on both sides.
pub const PULL_GROWTH: f32 = 1e6;
/// A value this near a whole number isn't pulled harder. The method's own errors are about as large.
pub const SETTLED: f32 = 0.1;
/// The steps of the first search for a fault's path, which are too few to cross a hub.
pub const FIRST_REPAIR: u64 = 300;
/// In a path, each step loses 1. A unit of cost loses this much more, and so does a fault that it leaves.
pub const LOSS_PER_COST: i64 = 2;
pub const LOSS_PER_FAULT: i64 = 10;

// Tuning of peeling: these change how many pieces it finds.

/// The steps for one piece. They fall with each failure and rise with each success, since failures come in rows.
pub const PIECE_STEPS: std::ops::Range<u64> = 10_000..1_000_000;
/// A column counts 1 in a piece's rank, and each unit by which a row is broken this much.
pub const BREACH_RANK: i64 = 16;
/// A column with at most two entries counts this much. It can close any piece, so it is kept for when no other does.
pub const PLAIN_RANK: i64 = 15;

// Tuning of packings: these change how long an answer takes, and never whether it is right.

/// Each loss gets up to this much more at random, since very many are equal and the simplex method would stall.
pub const PACKING_NOISE: f64 = 1e-6;
/// A dual value is rounded to this part of the smallest loss, which moves a bound far less than `MARGIN`.
pub const PACKING_PARTS: i128 = 1 << 16;
/// A pair whose share is this near to 0 or 1 isn't split. It sums many values, so this is above `INTEGRALITY`.
pub const WHOLE_SHARE: f64 = 1e-4;
/// Strong branching tries this many pairs, for so many pivots each. More costs as much as it saves.
pub const PAIRS_PER_BRANCH: usize = 4;
pub const PIVOTS_PER_PAIR: usize = 25;
/// As `LEAST_RISE`, but lower, since most pairs raise the cost by very little.
pub const LEAST_PAIR_RISE: f64 = 0.001;
/// A pair that was never probed is expected to do this much better than the mean, so that new ones get their turn.
pub const OPTIMISM: f64 = 1.5;
/// The cuts that one round adds. More make the rows dense sooner than they raise the bound.
pub const CUTS_PER_ROUND: usize = 20;
/// Cutting ends once this many rounds together have raised the cost by less than `LEAST_PROGRESS`, or than this
/// share of the gap that is left. Further cuts would only slow every branch down.
pub const STALLED_ROUNDS: usize = 4;
pub const LEAST_PROGRESS: f64 = 0.02;
pub const CLOSED_SHARE: f64 = 0.2;
/// A limit with more slack is seldom part of a cut, as all slacks together must stay below 1.
pub const MOST_SLACK: f64 = 0.3;
/// A cut that is broken by less, on a scale of 0 to 1, hardly moves the solution.
pub const LEAST_DEPTH: f64 = 0.05;
/// A limit that allows more isn't summed into a cut, so that no entry can overflow.
pub const MOST_SUMMED: u32 = 1000;
/// Once one column in this many is banned for good, the pivots that are saved pay for starting anew without them.
pub const BANNED_SHARE: usize = 3;
