//! The rules of one round, and how they change as a phase goes on.

/// While the dates are being met: the step, the heat, and the loyalty that each round adds.
const DATES_STEP: f64 = 0.06;
const DATES_HEAT: f64 = 0.004;
const DATES_LOYALTY: f64 = 0.025;
/// While improving: the step and the heat at the start and at the end of a phase of `USUAL_ROUNDS`.
const STEP: (f64, f64) = (0.04, 0.012);
const HEAT: (f64, f64) = (0.04, 0.004);
const USUAL_ROUNDS: f64 = 200.0;
/// The bidding is open for this share of a phase, if that leaves enough rounds to place every job again.
const OPEN_SHARE: f64 = 0.65;
const CLOSING_ROUNDS: f64 = 15.0;
/// By the end of the closing, steps are so many times longer and loyalty is so high.
const CLOSING_HASTE: f64 = 4.0;
const CLOSING_LOYALTY: f64 = 0.2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Bidding {
    /// Any cell may take any job. Otherwise a job stays with its winner unless another cell undercuts it.
    pub open: bool,
    pub meeting_dates: bool,
    /// How far a ceiling moves, as a share of itself.
    pub step: f64,
    /// How much worse a schedule a cell may explore, as a share of the market's scale.
    pub heat: f64,
    /// How much more than its ceiling a job is worth to its winner, as a share of the market's scale. Without it,
    /// cells in a large network drop jobs as fast as others are placed.
    pub loyalty: f64,
    /// How far the phase has come, from 0 to 1.
    pub progress: f64,
}

impl Bidding {
    pub fn meeting_dates(round: u32) -> Self {
        let loyalty = DATES_LOYALTY * f64::from(round.min(50));
        Self { open: false, meeting_dates: true, step: DATES_STEP, heat: DATES_HEAT, loyalty, progress: 0.0 }
    }

    /// Steps and heat shrink as the phase goes on, and steps are longer if it has few `rounds`.
    pub fn improving(progress: f64, rounds: f64) -> Self {
        let between = |(first, last): (f64, f64)| first * (last / first).powf(progress);
        let closes = OPEN_SHARE.min(1.0 - CLOSING_ROUNDS / rounds).max(0.3);
        let closing = ((progress - closes) / (1.0 - closes)).max(0.0).powi(2);
        let haste = (USUAL_ROUNDS / rounds).powf(0.4).clamp(0.5, 3.0) * (1.0 + (CLOSING_HASTE - 1.0) * closing);
        Self {
            open: progress < closes,
            meeting_dates: false,
            step: between(STEP) * haste,
            heat: between(HEAT),
            loyalty: CLOSING_LOYALTY * closing,
            progress,
        }
    }
}
