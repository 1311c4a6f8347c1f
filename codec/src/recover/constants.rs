//! Every constant of recovery, with its unit and its origin.
//!
//! The limits that decide whether a reading is called right are not here, but in `decode/trust.rs`.
//!
//! Times are in cells. A cost is a negative log likelihood, in nats. An angle is a fraction of a
//! revolution. Each comment ends with one of these origins:
//!
//! - **Derived**: the reason that is given fixes it, or fixes a limit that it lies safely beyond.
//! - **Bound**: it only limits time or memory, and real tracks seldom reach it.
//! - **Tuned**: it was chosen by trying values on the flux that is named.
//! - **Judgement**: it was chosen while recovery was written, and no measurement shows that it is better
//!   than the values near it. Simulated wear and a few real tracks were at hand, and may have swayed it.

/// The least and the most that a value may be.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub least: f32,
    pub most: f32,
}

impl Bounds {
    const fn new(least: f32, most: f32) -> Self {
        Self { least, most }
    }

    #[inline(always)]
    pub(crate) fn clamp(self, value: f32) -> f32 {
        value.clamp(self.least, self.most)
    }
}

/// How much is tried at each effort.
pub(crate) mod effort {
    use crate::recover::SearchPlan;

    /// The plan for the normal effort. Judgement.
    pub(crate) const NORMAL: SearchPlan = SearchPlan {
        turns: 5,
        fitted_channels: 2,
        tries_unfitted_channels: false,
        joined_rounds: 1,
        refits_to_field: false,
        turns_searched_for_ids: 2,
    };

    /// The plan for the deep effort. Judgement.
    pub(crate) const DEEP: SearchPlan = SearchPlan {
        turns: 16,
        fitted_channels: 3,
        tries_unfitted_channels: true,
        joined_rounds: 3,
        refits_to_field: true,
        turns_searched_for_ids: 6,
    };

    /// Units of work for taking one path past one transition in a search of many paths. Judgement of the
    /// time that it takes, against [`FOLLOWING_WORK`].
    pub(crate) const DETECTING_WORK: usize = 9;

    /// Units of work for following a known path past one transition. Judgement.
    pub(crate) const FOLLOWING_WORK: usize = 3;
}

/// The model of the read channel.
pub(crate) mod channel {
    use super::Bounds;

    /// The cost of a transition that follows no model, in nats. It is taken off every cost, so that flux
    /// which the model explains costs less than zero. It is about ln 2.5, the cost of a transition that may
    /// lie anywhere in a run of MFM, and it is used for every code. Judgement.
    pub(crate) const BACKGROUND: f32 = 0.9;

    /// The standard deviations beyond which a cost grows in line with the error, and not with its
    /// square. Judgement.
    pub(crate) const KNEE: f32 = 2.6;

    /// The cost of a spurious transition before fitting, and of a second one straight after it, in nats.
    /// They stand for 1 in 3,000 and 1 in 4. Judgement.
    pub(crate) const SPURIOUS_COSTS: [f32; 2] = [8.0, 1.5];

    /// The same for a lost transition, which stand for 1 in 22,000 and 1 in 4. Judgement.
    pub(crate) const LOST_COSTS: [f32; 2] = [10.0, 1.5];

    /// The standard deviation that a transition may be given, in cells. Judgement.
    pub(crate) const JITTER: Bounds = Bounds::new(0.03, 0.6);

    /// What the square of the peak shift adds to the variance of an interval, as a factor. Judgement.
    pub(crate) const SPREAD_PER_PEAK_SHIFT: f32 = 0.6;

    /// What the square of the period gain adds to it, in square cells. A high gain is meant for a speed
    /// that wanders. Judgement.
    pub(crate) const SPREAD_PER_PERIOD_GAIN: f32 = 10.0;

    /// What is always added to the variance of an interval, in square cells. Judgement.
    pub(crate) const LEAST_SPREAD: f32 = 0.02;

    /// The error that a path's clock follows, in cells. Judgement.
    pub(crate) const FOLLOWED_ERROR: Bounds = Bounds::new(-0.8, 0.8);

    /// The cell time of a path's clock, relative to the nominal one. Judgement.
    pub(crate) const PERIOD: Bounds = Bounds::new(0.55, 1.7);

    /// A path's noise variance, relative to the usual one. Judgement.
    pub(crate) const NOISE_SCALE: Bounds = Bounds::new(0.15, 30.0);

    /// The most that one squared error counts toward that variance, as a multiple of it. Judgement.
    pub(crate) const MOST_SURPRISE: f32 = 12.0;

    /// The highest gain with which a path follows peak shift, as a share of the error. Judgement.
    pub(crate) const MOST_PEAK_SHIFT_GAIN: f32 = 0.7;

    /// How fast a path's own peak shift decays, as a share of its gain for each transition. Judgement.
    pub(crate) const PEAK_SHIFT_LEAK: f32 = 0.3;

    /// The look-ahead is off near an interval below this share of the shortest run. Judgement.
    pub(crate) const LOOK_AHEAD_SHORTEST: f32 = 0.65;

    /// It is also off near an interval this many cells beyond the longest run. Judgement.
    pub(crate) const LOOK_AHEAD_EXCESS: f32 = 0.8;

    /// The look-ahead's cost for a squared deviation, in nats. A Gaussian would give 0.5, and this is
    /// lower so that it prunes less. Judgement.
    pub(crate) const LOOK_AHEAD_WEIGHT: f32 = 0.4;

    /// The intervals from which the asymmetry is first estimated. Judgement.
    pub(crate) const ASYMMETRY_INTERVALS: usize = 600;

    /// What the difference between two intervals counts toward that estimate, in cells. Judgement.
    pub(crate) const ASYMMETRY_DIFFERENCE: Bounds = Bounds::new(-5.0, 5.0);
}

/// The channels that a track is read with.
pub(crate) mod models {
    /// A channel from which fitting starts. The gains are shares of a transition's error.
    pub(crate) struct Start {
        pub phase_gain: f32,
        pub period_gain: f32,
        pub peak_shift_gain: f32,
        /// In cells of MFM.
        pub peak_shift: f32,
        /// A standard deviation, in cells of MFM.
        pub jitter: f32,
    }

    /// One start for each kind of damage. Tuned on simulated wear, from one simulator.
    pub(crate) const STARTS: [Start; 6] = [
        // Mild damage of every kind. The conservative channels also start from this one.
        Start { phase_gain: 0.10, period_gain: 0.002, peak_shift_gain: 0.01, peak_shift: 0.10, jitter: 0.16 },
        // Strong peak shift, at a steady speed.
        Start {
            phase_gain: 0.04,
            period_gain: 0.0003,
            peak_shift_gain: 0.004,
            peak_shift: 0.45,
            jitter: 0.17,
        },
        // A speed that wanders.
        Start { phase_gain: 0.30, period_gain: 0.02, peak_shift_gain: 0.03, peak_shift: 0.15, jitter: 0.14 },
        // A speed that changes quickly.
        Start { phase_gain: 0.65, period_gain: 0.10, peak_shift_gain: 0.01, peak_shift: 0.10, jitter: 0.14 },
        // Peak shift that comes and goes, as in spots of dirt.
        Start { phase_gain: 0.10, period_gain: 0.002, peak_shift_gain: 0.12, peak_shift: 0.20, jitter: 0.10 },
        // Extreme peak shift.
        Start {
            phase_gain: 0.04,
            period_gain: 0.0003,
            peak_shift_gain: 0.004,
            peak_shift: 0.85,
            jitter: 0.20,
        },
    ];

    /// The gain for asymmetry in every start, as a share of the error. Judgement.
    pub(crate) const START_ASYMMETRY_GAIN: f32 = 0.01;

    /// The gain for the noise variance in every start: it averages over about 25 transitions. Judgement.
    pub(crate) const START_NOISE_GAIN: f32 = 0.04;

    /// The starts, beyond those that will be kept, that get the first round of fitting. Judgement.
    pub(crate) const SPARE_CANDIDATES: usize = 2;

    /// How far a channel may read a sample from the nominal cell time at no cost, as a share. Judgement.
    pub(crate) const FREE_RATE_ERROR: f32 = 0.01;

    /// The cost of going further, in nats for each transition and each unit of that share. Judgement.
    pub(crate) const RATE_ERROR_COST: f32 = 10.0;

    /// Flux is noise if every start costs more than this, in nats for each transition. Judgement.
    pub(crate) const NOISE_COST: f32 = 0.75;

    /// The intervals of each sample that this test looks at. Judgement.
    pub(crate) const NOISE_TEST_INTERVALS: usize = 150;

    /// The angles at which a turn is sampled to score a cell time. Judgement.
    pub(crate) const RATE_SAMPLE_ANGLES: [f64; 3] = [0.2, 0.5, 0.8];

    /// The length of each of those samples, in cells. Judgement.
    pub(crate) const RATE_SAMPLE_CELLS: usize = 1500;

    /// They must hold more intervals than this together, which is a third of what MFM gives. Judgement.
    pub(crate) const RATE_SAMPLE_INTERVALS: usize = 500;

    /// A channel that distrusts what fitting has found.
    pub(crate) struct Conservative {
        /// Whether it has the peak shift of its start, or none.
        pub has_peak_shift: bool,
        /// Its least variance between two shortest runs, as a multiple of the fitted one.
        pub variance: f32,
        /// By how much that grows for each further cell in the two runs, as a share of it.
        pub growth: f32,
    }

    /// Tuned on four real damaged tracks. Their sectors are blank, so nothing shows that these values
    /// suit real data.
    pub(crate) const CONSERVATIVE: [Conservative; 2] = [
        Conservative { has_peak_shift: true, variance: 0.6, growth: 3.0 },
        Conservative { has_peak_shift: false, variance: 2.0, growth: 0.8 },
    ];

    /// Their phase gain, as a share of the fitted one. Tuned on the same four blank tracks.
    pub(crate) const CONSERVATIVE_PHASE_GAIN: f32 = 0.4;

    /// Their variance of an interval, as a multiple of the fitted one. Tuned on the same four blank tracks.
    pub(crate) const CONSERVATIVE_SPREAD: f32 = 2.0;

    /// Their knee, in standard deviations. Tuned on the same four blank tracks.
    pub(crate) const CONSERVATIVE_KNEE: f32 = 1.5;
}

/// Fitting a channel to flux that has been detected.
pub(crate) mod fit {
    use super::Bounds;

    /// The most that one transition counts, in nats, so that a few wild ones cannot decide. Judgement.
    pub(crate) const MOST_COST: f32 = 12.0;

    /// The error that counts toward a shift, in cells. Judgement.
    pub(crate) const COUNTED_ERROR: Bounds = Bounds::new(-0.9, 0.9);

    /// The most that one interval counts toward the variance of intervals, in square cells. Judgement.
    pub(crate) const MOST_SQUARED_DEVIATION: f32 = 2.0;

    /// The shift that a context may be given, in cells. Judgement.
    pub(crate) const SHIFT: Bounds = Bounds::new(-1.5, 1.5);

    /// A way to group the contexts: by those of their four runs that `mask` keeps.
    pub(crate) struct Grouping {
        pub mask: usize,
        /// The transitions that it takes for a group's mean error to be half believed.
        pub prior: f32,
    }

    /// First by the two nearest runs, then with each outer run, and then by all four. Judgement.
    pub(crate) const GROUPINGS: [Grouping; 4] = [
        Grouping { mask: 0b00_11_11_00, prior: 3.0 },
        Grouping { mask: 0b11_11_11_00, prior: 8.0 },
        Grouping { mask: 0b00_11_11_11, prior: 8.0 },
        Grouping { mask: 0b11_11_11_11, prior: 20.0 },
    ];

    /// The transitions that it takes for the variance of a pair of runs to be half believed. Judgement.
    pub(crate) const VARIANCE_PRIOR: f32 = 20.0;

    /// The variance of a pair that was never seen, as a multiple of the overall one. Judgement.
    pub(crate) const UNSEEN_VARIANCE: f32 = 2.0;

    /// The chances for a fault that are added to those seen, so that a short sample shows no high rate.
    /// Judgement.
    pub(crate) const PRIOR_CHANCES: f32 = 1000.0;

    /// The spurious and the lost transitions that are added to those seen. Judgement.
    pub(crate) const PRIOR_SPURIOUS: f32 = 1.0;
    pub(crate) const PRIOR_LOST: f32 = 0.3;

    /// The second faults that are added to those seen, against one first fault. Derived: with none seen,
    /// it gives even odds.
    pub(crate) const PRIOR_SECOND_FAULTS: f32 = 0.5;

    /// The probability that a second such fault follows the first. Judgement.
    pub(crate) const SECOND_FAULT: Bounds = Bounds::new(0.05, 0.9);

    /// The factors by which one step raises or lowers a gain. Judgement.
    pub(crate) const GAIN_UP: f32 = 1.6;
    pub(crate) const GAIN_DOWN: f32 = 0.6;

    /// The most steps that one round takes with each gain. Judgement.
    pub(crate) const MOST_STEPS: usize = 3;

    /// What a step must save to be kept, in nats. Judgement.
    pub(crate) const LEAST_SAVING: f32 = 1.0;

    /// What each gain may be, as a share of the error. Judgement.
    pub(crate) const PHASE_GAIN: Bounds = Bounds::new(0.015, 1.0);
    pub(crate) const PERIOD_GAIN: Bounds = Bounds::new(0.00005, 0.25);
    pub(crate) const PEAK_SHIFT_GAIN: Bounds = Bounds::new(0.002, 0.4);
    pub(crate) const ASYMMETRY_GAIN: Bounds = Bounds::new(0.004, 0.3);
    pub(crate) const NOISE_GAIN: Bounds = Bounds::new(0.005, 0.3);

    /// The step of each of the two coefficients of the noise's autoregression. Judgement.
    pub(crate) const NOISE_AR_STEPS: [f32; 2] = [0.12, 0.1];

    /// What they may be. The filter is stable while their sizes add up to less than 1. Judgement.
    pub(crate) const NOISE_AR: [Bounds; 2] = [Bounds::new(-0.7, 0.7), Bounds::new(-0.3, 0.3)];
}

/// Sequence detection, and the search among its close decisions.
pub(crate) mod trellis {
    /// A lost and a spurious transition that span at most this many steps are timed as shifted transitions
    /// when a reading is weighed. Derived: with one step between them they are two shifted neighbours, which
    /// is the most that weighing moves at once.
    pub(crate) const MOST_SHIFTED_STEPS: usize = 3;

    /// A path that costs this much more than the best is dropped, in nats: 1 in 60,000. Judgement.
    pub(crate) const BEAM: f32 = 11.0;

    /// The same where only the best path is wanted, in nats. Judgement.
    pub(crate) const NARROW_BEAM: f32 = 8.0;

    /// An alternative is kept if it costs less than this more than the best path, in nats. Judgement.
    pub(crate) const ALTERNATIVE_BEAM: f32 = 9.0;

    /// The cost of a run that only a mark has, where marks may occur, in nats: 1 in 90. Judgement.
    pub(crate) const MARK_COST: f32 = 4.5;

    /// The look-ahead cost of a path that has just passed a spurious transition, in nats. Judgement.
    pub(crate) const SPURIOUS_LOOK_AHEAD: f32 = 2.0;

    /// A transition may be spurious only if it comes this many cells early. Judgement.
    pub(crate) const SPURIOUS_IF_EARLY: f32 = 0.2;

    /// One may have been lost only if the next is late by this share of the shortest run. Judgement.
    pub(crate) const LOST_IF_LATE: f32 = 0.6;

    /// The most transitions in a row that a path may take for lost. Judgement.
    pub(crate) const MOST_LOST: u8 = 4;

    /// No lost transitions are tried once there are this many paths. Bound.
    pub(crate) const MOST_PATHS: usize = 300;

    /// The highest path mass. Derived: sums of such values stay finite in an `f32`.
    pub(crate) const MOST_PATH_MASS: f32 = 1e30;

    /// The nodes that room is made for at the start, for each interval. It affects only speed. Judgement.
    pub(crate) const NODES_PER_INTERVAL: usize = 12;

    /// The nodes that may be visited in tracing alternatives, for each node of the best path. Bound.
    pub(crate) const TRACED_NODES: usize = 16;

    /// The cheapest alternatives that are combined into candidates. Judgement.
    pub(crate) const ALTERNATIVES_SEARCHED: usize = 48;

    /// The cheapest alternatives that are weighed as rivals of a candidate. Judgement.
    pub(crate) const ALTERNATIVES_WEIGHED: usize = 192;

    /// The most combinations of alternatives that one search looks at. Bound.
    pub(crate) const MOST_COMBINATIONS: usize = 1024;
}

/// Finding known cells in the flux.
pub(crate) mod pattern {
    use super::Bounds;

    /// The bytes of preamble that are matched. More might hold a write splice. IBM's shortest preamble
    /// has six. Judgement.
    pub(crate) const PREAMBLE_BYTES: usize = 5;

    /// The fewest transitions that are worth matching. Judgement.
    pub(crate) const LEAST_TRANSITIONS: usize = 8;

    /// The cells after a field that are matched with it. Derived: its last transition is shifted by the
    /// two runs after it, of up to four cells each.
    pub(crate) const TRAILING_CELLS: usize = 8;

    /// A match may begin at every so many transitions of the preamble. Judgement.
    pub(crate) const ENTRY_STEP: usize = 8;

    /// A match may hold one spurious transition for every so many real ones. Judgement.
    pub(crate) const TRANSITIONS_PER_SPURIOUS: usize = 4;

    /// So many idle positions in the pattern count as one followed path, in the count of work. Judgement.
    pub(crate) const IDLE_POSITIONS_PER_PATH: usize = 8;

    /// A match that costs this much more than no model at all is dropped, in nats. Judgement.
    pub(crate) const HOPELESS_MATCH: f32 = 10.0;

    /// Other matches are kept if they cost less than this more than the best, in nats. Judgement.
    pub(crate) const RIVAL_MATCH_COST: f32 = 9.0;

    /// They must also end within this many transitions of it. Judgement.
    pub(crate) const RIVAL_MATCH_DISTANCE: usize = 24;

    /// A transition may be spurious only if it comes this many cells early. Judgement.
    pub(crate) const SPURIOUS_IF_EARLY: f32 = 0.3;

    /// One may have been lost only if the next comes this many cells late. Judgement.
    pub(crate) const LOST_IF_LATE: f32 = 0.6;

    /// The most that a spurious and a lost transition cost in a mark, in nats. The long runs of marks
    /// suffer more often than data does. Judgement.
    pub(crate) const MOST_SPURIOUS_COST: f32 = 5.0;
    pub(crate) const MOST_LOST_COST: f32 = 6.0;

    /// A channel with a lower period gain than this has a steady speed. Judgement.
    pub(crate) const STEADY_PERIOD_GAIN: f32 = 0.004;

    /// Otherwise a match takes its cell time from this many intervals of preamble. Judgement.
    pub(crate) const PERIOD_INTERVALS: usize = 8;

    /// What that cell time may be, relative to the nominal one. Judgement.
    pub(crate) const START_PERIOD: Bounds = Bounds::new(0.7, 1.4);
}

/// Taking intervals from a turn.
pub(crate) mod view {
    /// The most transitions that are taken for each cell. More are noise. Bound.
    pub(crate) const MOST_TRANSITIONS_PER_CELL: f64 = 1.2;

    /// The most transitions in one stretch. Bound.
    pub(crate) const MOST_TRANSITIONS: f64 = 1e6;

    /// A longer interval counts as this many cells. Bound.
    pub(crate) const LONGEST_INTERVAL: f64 = 1e3;

    /// The cells that are taken beyond those asked for, since detection looks ahead. Judgement.
    pub(crate) const SPARE_CELLS: usize = 64;
}

/// Joining turns.
pub(crate) mod join {
    /// A loop that follows the offset in time between two turns.
    pub(crate) struct Follower {
        /// The share of a pair's error that goes to the offset.
        pub offset_gain: f32,
        /// The share that goes to its drift over one mean run.
        pub drift_gain: f32,
        /// The standard deviation that a pair's error is expected to have, in cells.
        pub deviation: f32,
        /// The pairs on each side over which the offset is averaged afterwards.
        pub smoothing: usize,
    }

    /// For a steady speed, one that wanders, and one that changes quickly. Judgement.
    pub(crate) const FOLLOWERS: [Follower; 3] = [
        Follower { offset_gain: 0.05, drift_gain: 0.0005, deviation: 0.35, smoothing: 24 },
        Follower { offset_gain: 0.3, drift_gain: 0.02, deviation: 0.35, smoothing: 5 },
        Follower { offset_gain: 0.7, drift_gain: 0.1, deviation: 0.3, smoothing: 1 },
    ];

    /// The transitions on which the followers are compared. Judgement.
    pub(crate) const TRIAL_TRANSITIONS: usize = 600;

    /// The transitions by which the start of either turn may be out. Judgement.
    pub(crate) const START_SLACK: usize = 2;

    /// The next transitions of the other turn that are tried as a partner. Judgement.
    pub(crate) const PARTNERS: usize = 4;

    /// Two transitions this many cells apart are never paired. Judgement.
    pub(crate) const WIDEST_PAIR: f32 = 2.0;

    /// The cost of a transition without a partner, in nats. Judgement.
    pub(crate) const UNPAIRED_COST: f32 = 4.0;

    /// A pair that lies far apart costs at most this many nats, and [`OUTLIER_SLOPE`] more. Judgement.
    pub(crate) const OUTLIER_COST: f32 = 1.0;

    /// What is added to that, in nats for each standard deviation. Judgement.
    pub(crate) const OUTLIER_SLOPE: f32 = 3.0;

    /// A pairing that costs this much more than the best is dropped, in nats. Judgement.
    pub(crate) const PAIRING_BEAM: f32 = 14.0;

    /// The most pairings that are followed at once. Bound.
    pub(crate) const MOST_PAIRINGS: usize = 12;

    /// A turn is left out if it pairs with less than this share of the first one's transitions. Judgement.
    pub(crate) const LEAST_PAIRED_SHARE: f64 = 0.75;

    /// Unpaired transitions of different turns are the same if they are closer than this, in cells.
    /// Judgement.
    pub(crate) const SAME_TRANSITION: f32 = 0.8;
}

/// Recovering one data field.
pub(crate) mod field {
    /// The least log likelihood ratio, in nats, for a preamble and mark to count as found. Judgement.
    pub(crate) const LEAST_LEAD_GAIN: f32 = 12.0;

    /// The cells of a mark's variable part that count as known after the first round. Judgement.
    pub(crate) const ASSUMED_MARK_CELLS: usize = 4;

    /// Once a lead has been found, later rounds look for it within this many cells. Judgement.
    pub(crate) const FOUND_SLACK_CELLS: usize = 40;

    /// The flux is taken for one further cell in so many, in case the disk ran slowly. Judgement.
    pub(crate) const CELLS_PER_SPARE_CELL: usize = 8;

    /// The new readings that one channel may try, so that a wrong channel cannot use up the share of the
    /// others. Derived: the 128 tries of the normal effort, over its four channels.
    pub(crate) const TRIES_PER_CHANNEL: usize = 32;

    /// An unfitted or refitted channel tries only readings that are this many times likelier than is
    /// otherwise demanded. Judgement.
    pub(crate) const LAST_RESORT: f64 = 8.0;

    /// Detection stops once its probability falls to this share of what a try needs. Judgement.
    pub(crate) const GIVE_UP_SHARE: f32 = 0.1;

    /// The same share, where fitting the channel to the field may still raise the probability. Judgement.
    pub(crate) const GIVE_UP_SHARE_BEFORE_REFIT: f32 = 1e-3;

    /// The probability above which the model counts as sure of a reading. Judgement.
    pub(crate) const SURE: f64 = 0.999;

    /// After this many sure readings with a wrong check, the sector is taken to have been written so.
    /// Judgement.
    pub(crate) const MOST_SURE_FAILURES: usize = 4;

    /// The turns are joined this many times, each time on the clock of another of them. Judgement.
    pub(crate) const JOINS: usize = 3;

    /// An alternative that costs less than this, in nats, makes its bytes doubtful: 1 in 150. Judgement.
    pub(crate) const DOUBTFUL_COST: f32 = 5.0;

    /// Doubtful bytes with no more than this many bytes between them are reported as one range. Judgement.
    pub(crate) const DOUBTFUL_BRIDGE: usize = 2;

    /// The ticks in a cell, when times in cells are handed to the weighing. Derived: the rounding is
    /// under a tenth of the least noise that the weighing assumes.
    pub(crate) const TICKS_PER_CELL: f64 = 256.0;
}

/// Finding and scoring IDs.
pub(crate) mod id {
    /// Once the start of an ID has been found, the whole of it is looked for within this many cells.
    /// Judgement.
    pub(crate) const LOCATED_SLACK_CELLS: usize = 48;

    /// The other cylinders that an ID is compared with. A head that has slipped is seldom further
    /// away. Judgement.
    pub(crate) const NEIGHBOUR_CYLINDERS: [i16; 4] = [-2, -1, 1, 2];

    /// A whole turn is searched for IDs in this many pieces, which keeps the trellis small. Bound.
    pub(crate) const PIECES: u8 = 16;

    /// The cells by which the pieces overlap. Derived: more than the 352 of an IBM ID and its preamble.
    pub(crate) const PIECE_OVERLAP_CELLS: usize = 600;

    /// The best channels that take turns at that search. Judgement.
    pub(crate) const SEARCHING_CHANNELS: usize = 2;
}

/// The odds that each transition of a field belongs in another cell.
pub(crate) mod margins {
    /// An interval is suspect if it is this many cells from a whole number of them. Judgement.
    pub(crate) const SUSPECT_INTERVAL: f32 = 1.0 / 3.0;

    /// A field with no more suspect intervals than this needs no closer look. Derived: the least
    /// error that can pass a check is two neighbours in the wrong cells, which leaves one on each side.
    pub(crate) const MOST_SUSPECTS: u32 = 1;

    /// But one interval that is this many cells out is enough to need it. Judgement.
    pub(crate) const AMBIGUOUS_INTERVAL: f32 = 0.45;

    /// The transitions on each side over which the clock may be averaged. The span that predicts best is
    /// used: a long one under jitter, and a short one where the speed wanders. Judgement.
    pub(crate) const CLOCK_SPANS: [usize; 3] = [4, 16, 64];

    /// The span with which the peak shift is measured first, in transitions. Judgement.
    pub(crate) const ROUGH_CLOCK_SPAN: usize = 16;

    /// The transitions on each side that show whether a spot is noisier than its field. Judgement.
    pub(crate) const NOISE_SPAN: usize = 8;

    /// Noise in such a spot counts only above this multiple of the field's variance. Derived: even noise
    /// stays under it in 19 spots of 20 (chi-squared, with 16 degrees of freedom).
    pub(crate) const NOISY_SPOT: f32 = 1.65;

    /// The transitions on each side that are compared to find a step in the clock's phase. Judgement.
    pub(crate) const SLIP_SPAN: usize = 4;

    /// A smaller step than this, in cells, is no sign of a slip. Judgement.
    pub(crate) const LEAST_SLIP: f32 = 0.2;

    /// No flux is taken to be steadier than this standard deviation, in cells. Judgement.
    pub(crate) const LEAST_NOISE: f32 = 0.04;

    /// The standard deviation of the peak shift of a pattern that the field lacks, in cells. Judgement.
    pub(crate) const UNSEEN_SHIFT: f32 = 0.2;

    /// The transitions of a pattern that it takes for its own shift to be half believed. Judgement.
    pub(crate) const SHIFT_PRIOR: f32 = 2.0;

    /// The same for its own noise. Judgement.
    pub(crate) const NOISE_PRIOR: f32 = 50.0;

    /// The standard deviations beyond which a cost grows in line with the error and not with its square,
    /// since real noise has heavier tails than a Gaussian. Judgement.
    pub(crate) const KNEE: f32 = 3.5;

    /// The cost of a transition that is thrown by a flaw, however steady the rest are, in nats: 1 in
    /// 3,000. Judgement.
    pub(crate) const FLAW_COST: f32 = 8.0;

    /// The standard deviation of such a transition, in cells. Judgement.
    pub(crate) const FLAW_NOISE: f32 = 0.2;

    /// The cost of the spurious transition that a reading needs wherever it has two in one cell, in nats.
    /// Judgement.
    pub(crate) const SPURIOUS_COST: f32 = 6.0;

    /// A transition cannot belong in a neighbouring cell unless it leans this many cells toward it, after
    /// peak shift. Judgement.
    pub(crate) const LEAST_LEAN: f32 = 0.1;

    /// Two neighbours are shifted together only if they lean this far between them, in cells. Derived: with
    /// less, their move costs more than [`HOPELESS_MOVE`] at any noise that a PLO can read through.
    pub(crate) const LEAST_LEAN_OF_PAIR: f32 = 0.4;

    /// A move that costs more than this, in nats, is left out: about 1 in 9 million. Judgement.
    pub(crate) const HOPELESS_MOVE: f32 = 16.0;
}

/// Weighing a reading against its rivals.
pub(crate) mod weigh {
    /// The bytes on each side of a sector that a parser may need. Derived: more than the 12 bytes of
    /// IBM's longest preamble.
    pub(crate) const SURROUNDING_BYTES: usize = 16;

    /// The transitions on each side of a field that are timed with it. Derived: a move looks at two on
    /// each side, and one more may move into the field.
    pub(crate) const NEIGHBOURS: usize = 3;

    /// How many times likelier a rival is for each illegal cell that it does away with. Judgement.
    pub(crate) const ODDS_OF_LEGAL: f64 = 50.0;

    /// Odds below this are not made more exact. They are far under every limit of the verdict. Judgement.
    pub(crate) const NEGLIGIBLE_ODDS: f64 = 1e-6;

    /// Under a strong check, a reading counts as at least this probable before its check is looked at.
    /// Where the timing makes it far less likely and it passes all the same, it is the fit of the timing
    /// that has failed, since noise passes a CRC-16 8,000 times less often. Judgement.
    pub(crate) const LEAST_PRIOR: f64 = 1.0 / 8.0;

    /// The most rivals of one reading that are parsed. The unlikelier ones add next to nothing. Judgement.
    pub(crate) const MOST_RIVALS: usize = 48;

    /// Sets of rivals that hold less than this share of all the odds are not looked at one by one.
    /// Judgement.
    pub(crate) const LEAST_SHARE: f64 = 1e-6;

    /// The most sets that are looked at for one reading, which is about a millisecond of work. Bound.
    pub(crate) const MOST_SETS: usize = 100_000;

    /// Errors within this many transitions of each other may have one cause, such as a speck of dirt.
    /// Derived: it spans the 17 bits of the shortest error that passes a CRC-16.
    pub(crate) const SHARED_CAUSE: usize = 17;
}

/// Choosing the flux that a track's channels are fitted to.
pub(crate) mod sample {
    /// The samples that are taken of damaged flux, and also of the starts of sectors. Judgement.
    pub(crate) const SAMPLES: usize = 6;

    /// The length of a sample of damaged flux, in cells. Judgement.
    pub(crate) const SAMPLE_CELLS: usize = 1400;

    /// A turn is divided into this many steps, at which a sample may start. Judgement.
    pub(crate) const STEPS: u8 = 96;

    /// The steps that are used. The others lie in the gap at the index, which holds only filler. Judgement.
    pub(crate) const USED_STEPS: core::ops::Range<u8> = 2..90;

    /// A turn is sampled if the capture covers it up to this angle. Derived: just past the last step.
    pub(crate) const SAMPLED_ANGLE: f64 = 0.95;

    /// Flux within this angle of a right sector is not taken for damaged. Judgement.
    pub(crate) const RIGHT_SECTOR_MARGIN: f64 = 0.01;

    /// The cells that are sampled before the start of a sector. Judgement.
    pub(crate) const CELLS_BEFORE_SECTOR: usize = 64;

    /// The cells that are sampled after it. Derived: an IBM data mark in MFM ends 768 cells after it.
    pub(crate) const CELLS_AFTER_SECTOR: usize = 900;
}

/// Deciding where on a track to look.
pub(crate) mod rescue {
    /// The turns that the recovered fields of one track may add up to, whatever its IDs claim. Bound.
    pub(crate) const MOST_TURNS_OF_FIELDS: f64 = 2.0;

    /// A turn with more cells than this is of no disk. Bound.
    pub(crate) const MOST_CELLS_PER_TURN: usize = 2_100_000;

    /// With fewer sectors than this, a track shows no spacing, and whole turns are searched for IDs.
    /// Derived: it takes two to measure a distance.
    pub(crate) const LEAST_SECTORS_FOR_SPACING: usize = 2;

    /// The histogram's best guesses at the rate that are scored, besides the standard rates. Judgement.
    pub(crate) const SCORED_GUESSES: usize = 2;

    /// A field whose start is known is looked for within this many cells of it. Judgement.
    pub(crate) const KNOWN_SLACK_CELLS: usize = 24;

    /// A field that follows a hole is looked for within this many cells of its usual angle. Judgement.
    pub(crate) const HOLE_SLACK_CELLS: usize = 200;

    /// An ID is looked for within this share of a sector's length, which stops well short of the next
    /// one. Judgement.
    pub(crate) const ID_SLACK_SHARE: f64 = 0.3;

    /// But it is never looked for further away than this angle. Judgement.
    pub(crate) const MOST_ID_SLACK: f64 = 0.012;

    /// The distance from an ID to its data may be out by one cell in so many, if it was measured on the
    /// track, and if it is only the layout's usual one. Judgement.
    pub(crate) const CELLS_PER_SLACK_IF_MEASURED: usize = 4;
    pub(crate) const CELLS_PER_SLACK_IF_ASSUMED: usize = 2;

    /// A data field belongs to the sector before it only if it starts this many bytes before the next
    /// one. That is the length of an IBM mark in MFM. Judgement.
    pub(crate) const LEAST_BYTES_BEFORE_NEXT: usize = 4;

    /// The most vacancies that are searched on one track. Derived: a track holds at most 64 sectors.
    pub(crate) const MOST_VACANCIES: usize = 64;

    /// The most sector numbers that are scored at one vacancy. Bound.
    pub(crate) const MOST_NUMBERS: usize = 80;

    /// The turns on which they are scored. Judgement.
    pub(crate) const TURNS_FOR_ID: usize = 3;

    /// The sectors that must agree with an order before it is followed. Judgement.
    pub(crate) const ORDER_WITNESSES: usize = 3;
}

/// Finding room for sectors that were not seen. The pitch is the angle from one sector to the next.
pub(crate) mod vacancies {
    /// The longest pitch, in lengths of a sector. The gap after a sector is taken to be shorter than the
    /// sector. Judgement.
    pub(crate) const LONGEST_PITCH: f64 = 1.9;

    /// A distance is a whole number of pitches if it is within this many pitches of one. Judgement.
    pub(crate) const PITCH_TOLERANCE: f64 = 0.15;

    /// The share of the distances between sectors that must be so. Judgement.
    pub(crate) const LEAST_REGULAR_SHARE: f64 = 0.75;

    /// The room between two sectors is divided evenly if it is within this many pitches of a whole
    /// number. Judgement.
    pub(crate) const EVEN_TOLERANCE: f64 = 0.2;

    /// The same for the room across the index, which may hold the track's long gap. Judgement.
    pub(crate) const EVEN_TOLERANCE_AT_INDEX: f64 = 0.1;

    /// The share of its length by which the last sector may reach beyond the index. Judgement.
    pub(crate) const INDEX_OVERHANG: f64 = 0.2;

    /// The most sectors that are fitted between two others. Bound.
    pub(crate) const MOST_SLOTS: u16 = 256;

    /// Two vacancies are one if they are less than this many sector lengths apart. Judgement.
    pub(crate) const SAME_VACANCY: f64 = 0.3;

    /// A stray field makes a vacancy if it is this many sector lengths from all others. Judgement.
    pub(crate) const STRAY_CLEARANCE: f64 = 0.9;
}
