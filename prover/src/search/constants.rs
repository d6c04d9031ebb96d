//! Every constant of the search and of clearing, with its reason. Work is counted in the steps of a `Budget`.

use super::method::Method;

// Soundness: an answer could be wrong if one of these were too small or too large.

/// A distance that stands for "no way". It is more than any exchange, and safe to add up.
pub const FAR: u32 = 1 << 16;
/// A missing consent explains least, so the judge counts it as this many other faults. It must be above 0.
pub const NO_CONSENT_COST: i32 = 4;

/// The largest exchange that the lookahead knows. It keeps a variant's size and its number of ends within a byte.
pub const LOOKAHEAD_TRANSFERS: usize = 12;

/// The largest entry of a row that counts money. With larger ones, the solver's bounds blur.
pub const MAX_MONEY_ENTRY: u128 = 1 << 14;

/// The sizes past which only a part of a market is looked at. Each may have any value, since a part proves nothing:
/// the code that leaves something out also says that it did. The tests hold it to that with tiny values.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// Up to this many rules, a program takes milliseconds to write, so no sample comes first.
    pub few_rules: usize,
    /// A request on which at most this many users bear is searched among them alone. Finding out costs every other
    /// request in a large market about a microsecond for each.
    pub few_users: usize,
    /// With more rules than this, the whole program would take too much memory.
    pub too_many_rules: usize,
    /// The users that each resource brings into the first sample. With fewer, a sample seldom has an exchange.
    pub first_width: usize,
    /// How many more it takes at the request's own two ends, where users are least interchangeable.
    pub end_factor: usize,
    /// The most rules of a sample for each unit of its width, which bounds it where resources are many.
    pub rules_per_width: usize,
    /// The steps for listing one rule's bindings. A rule that needs more stays lax or is left out.
    pub listing_steps: u64,
    /// The most steps for a rule's first try in a request, after which it is lax until a solution uses it.
    pub first_listing_steps: u64,
    /// Among at most this many users, a binding for each costs so little that no rule is made lax without a try.
    pub few_strangers: usize,
    /// The steps for one rule's variants in the lookahead, which usual rules take a tenth of. With more it is lax there.
    pub variant_steps: u64,
    /// Backtracking decides a spare first if each want has this many times its mends, which is worth one more branch.
    pub narrow_spare: usize,
    /// Lots get pools where that spares at least this many bindings, which take a millisecond to write.
    pub few_bindings: usize,
    /// The most shipments of one user's lots. Each is a column, and rules without a limit have very many.
    pub shipments: usize,
    /// So many users with more may stay out of the pools, each at the cost of a binding for every lot.
    pub few_unpooled: usize,
    /// The most members, in all, that a program lets heads such as `any apes` pass on. Each takes a dozen columns.
    pub passed_members: usize,
    /// The bands of amounts in a request's first program. Each is a column for every ceiling above it.
    pub bands: usize,
    /// The same in a strict program, which loses the solutions that need a part of a band.
    pub strict_bands: usize,
    /// The same in a clearing, which isn't written anew. With more, its relaxation takes too long.
    pub clearing_bands: usize,
    /// The rules of one group in a clearing, which take some ten milliseconds.
    pub group_rules: usize,
    /// The most rules that are cleared by the simplex method, whose relaxation then takes seconds.
    pub clearing_rules: usize,
    /// The most tokens in a clearing, which keeps its counts within 31 bits. Past it, each holding is cut to its share.
    pub clearing_tokens: usize,
    /// The most items and wants of a market that is cleared as a want list. With more, pools are the smaller form.
    pub want_list_size: usize,
    /// The method that a benchmark does without.
    pub switched_off: Option<Method>,
}

pub const THRESHOLDS: Thresholds = Thresholds {
    few_rules: 8_000,
    few_users: 300,
    too_many_rules: 120_000,
    first_width: 3,
    end_factor: 32,
    rules_per_width: 2_500,
    listing_steps: 3_000_000,
    first_listing_steps: 3_000_000,
    few_strangers: 30,
    variant_steps: 20_000,
    narrow_spare: 8,
    few_bindings: 2_000,
    shipments: 64,
    few_unpooled: 4,
    passed_members: 20_000,
    bands: 6,
    strict_bands: 16,
    clearing_bands: 24,
    group_rules: 1_500,
    clearing_rules: 8_000,
    clearing_tokens: 1 << 20,
    want_list_size: 8_000_000,
    switched_off: None,
};

// Tuning: these change how long an answer takes, and never whether it is right.

/// Backtracking's first turn, a few milliseconds. Each round has four times the steps of the last.
pub const FIRST_TURN: u64 = 200_000;
/// Among bundles, a step of backtracking takes as long as this many of the program's, so neither waits long in a race.
pub const BACKTRACKING_STEP: u64 = 2;
/// About what it takes to write one rule into a program.
pub const STEPS_PER_RULE: u64 = 150;
/// And one binding.
pub const STEPS_PER_BINDING: u64 = 50;
/// Without gifts and bundles backtracking's estimate is sharp, so it gets this many rounds to itself.
pub const ROUNDS_FOR_BACKTRACKING: u32 = 2;
/// The steps for solving the first sample, which mostly reach an exchange.
pub const FIRST_SAMPLE: u64 = 4_000_000;
/// Only the whole program can prove anything, so it gets this many times the steps of the sample before it.
pub const WHOLE_FACTOR: u64 = 25;
/// A program without its lax rules gets this many times the steps of the one with them, since the player waits for it.
pub const WITHOUT_LAX_FACTOR: u64 = 4;
/// Browsing's steps for each resource, by backtracking and by the program. They are few, since resources are many.
pub const BROWSING_TURN: u64 = 20_000;
pub const BROWSING_SOLVE: u64 = 1_000_000;
/// Its steps for making an exchange smaller, once every resource has its answer.
pub const POLISHING: u64 = 200_000;
/// The steps for following an exchange with a cheaper one in the same program, which spares writing it anew.
pub const CHEAPER_STEPS: u64 = 1_000_000;
/// The steps for trying whether one bid meets a sale, whose size is known by then.
pub const STEPS_PER_BID: u64 = 20_000;
/// More remedies than this would be more than anyone reads.
pub const MAX_REMEDIES: usize = 5;
/// A price whose guard leaves at most this many receivers is indexed under each, which spares everyone else's lookups.
pub const FEW_RECEIVERS: usize = 16;
/// One partial exchange's guards may take one in so many steps of a turn, so that a hard one can't use it up.
pub const GUARD_SHARE: u64 = 8;
/// The steps for testing a new instance's guards together, which are enough for the friends of a user's friends.
pub const GUARD_GLANCE: u64 = 200;
/// Trying one combination of a rule's picks takes about this many steps. So few combinations are always tried.
pub const STEPS_PER_PICK: u64 = 50;
pub const FEW_PICKS: u64 = 64;
/// Looking up one user's entries in the index takes about as long as reading this many in a row.
pub const LOOKUP_STEPS: usize = 8;
/// A flaw counts this much dearer if ranking its mends needs a new table of distances.
pub const NEW_TABLE_PENALTY: usize = 8;
/// Assigning spares exactly takes 2ⁿ steps, so past this many the estimate is a weaker one.
pub const EXACT_SPARES: usize = 6;
/// Tables of distances are dropped when together they have more nodes than this, some 100 MB.
pub const MAX_TABLE_NODES: usize = 1 << 24;
/// The lookahead's dual value for one transfer. It divides evenly among the heads of the usual bundles.
pub const LOOKAHEAD_UNIT: i32 = 12;
/// The most steps for making the lookahead, which usual rules take a fifth of, and as many for its first turn.
pub const LOOKAHEAD_STEPS_PER_RULE: u64 = 300;
/// The most for making it in all, which bounds its memory to some 600 MB. That is enough for so many usual rules.
pub const MAX_LOOKAHEAD_STEPS: u64 = 45_000_000;
pub const MAX_LOOKAHEAD_RULES: usize = 750_000;
/// With fewer rules than this, the program is as quick as the lookahead.
pub const MIN_LOOKAHEAD_RULES: usize = 2_000;
/// Listing a good's clusters takes about this many times as long as trying them.
pub const LISTING_EFFORT: usize = 100;
/// A cluster is held against at most so many that may dominate it, which keeps that from taking quadratic time.
pub const MOST_COMPARED: usize = 32;
/// A dead end that took fewer steps is quicker to find again than to store.
pub const WORTH_REMEMBERING: u64 = 40;
/// The lookahead forgets its clusters and dead ends when they are more than this, some 100 MB.
pub const MAX_REMEMBERED: usize = 1 << 20;
/// The most steps for listing the rules, and again for their columns. It bounds memory to a few hundred megabytes.
pub const MAX_WRITING_STEPS: u64 = 75_000_000;
/// After this many holdings have run out, each at the cost of a new program, all are watched.
pub const MOST_WATCHED: usize = 3;
/// After this many lax rules were needed, each at the cost of a new program, all that can be are written exactly.
pub const MOST_NEEDED: usize = 3;
/// A rule's first try may list this many bindings more than there are users, which is enough in a tiny market.
pub const SPARE_BINDINGS: usize = 200;
/// How many solutions that fail by their amounts are passed over, which is far cheaper than writing a program anew.
pub const INEXACT_TRIES: usize = 12;
/// The lowest prices of a wanted card start bands of their own, since the requester is likely to pay one of them.
pub const LOWEST_PRICES: usize = 2;
/// The least work of a look for a first exchange, without which there is nothing to show, and of one for a better.
pub const FIRST_LOOK: u64 = 6_000_000;
pub const LATER_LOOK: u64 = 300_000;
/// A program with at most so many columns is mostly solved within a tenth of these steps, or else needs totals.
pub const FEW_COLUMNS: usize = 3_000;
pub const STALLING: u64 = 20_000_000;
/// Enumeration then gets half as many, which settle a dozen transfers among so few columns.
pub const AFTER_STALLING: u64 = STALLING / 2;
/// A cut's users keep out of the pools, so one for more users than this is added only when a solution breaks it.
pub const WIDEST_CUT: usize = 8;
/// A node of branch and bound costs more the more columns there are, and a combination doesn't. So enumeration gets
/// the square of the columns, divided by this, in steps.
pub const ENUMERATION_DIVISOR: u64 = 60;
/// The share of a clearing's time that is kept for splitting its solution into exchanges.
pub const SPLITTING: f64 = 0.25;
/// The steps that a clearing plans to take in a second of its time limit. A slower machine reaches the limit sooner.
pub const STEPS_PER_SECOND: f64 = 70e6;
/// About what one column takes, from writing it to the exchanges of its program's estimate.
pub const STEPS_PER_COLUMN: u64 = 2_500;
/// Bands give a rule with money about this many times the columns, and each of those half as many times the steps.
pub const MONEY_WEIGHT: usize = 4;
/// The runs that refine an estimate, after which its bound is within about 0.3% of the relaxation's.
pub const REFINING_RUNS: usize = 12;
/// The runs that settle it. Twice as many gain under 1%.
pub const SETTLING_RUNS: usize = 18;
/// A market within `clearing_rules` can afford this many times those runs, and of bands for its bound.
pub const FINE_DETAIL: usize = 4;
/// The steps for aiming at a want list's bound, a few seconds' worth, before any better result will do.
pub const AIMING_STEPS: u64 = 150_000_000;
/// A clearing's first try at a proof, and each search near its best solution, of which it has a few for each try.
pub const FIRST_ROUND: u64 = 1_000_000;
pub const NEIGHBOURHOODS_PER_ROUND: u64 = 4;
/// The share of the best solution that such a search keeps. It varies, so that neighbourhoods of all sizes are tried.
pub const KEPT_SHARE: std::ops::Range<f64> = 0.3..0.8;
/// Rounding a relaxation seldom takes more than this many times the steps of solving it, unless it is stuck.
pub const ROUNDING_EFFORT: u64 = 8;
