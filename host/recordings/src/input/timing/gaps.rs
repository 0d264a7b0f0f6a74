//! Tells samples that were lost from samples that came late, by whether the rows after a long step catch up.

use super::JITTER;
use super::clock::{Clock, NOMINAL_DRIFT, Stamp};
use super::spacing::{Step, median, steps};

/// The most stamps that are looked at after a long step.
const MAX_AHEAD: usize = 4096;
/// So many even steps show that the rows have stopped catching up.
const CALM: usize = 4;
/// A receiver may always hold samples back for so many seconds.
const LATENCY: f64 = 0.25;

/// How closely the times follow the samples.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    Even,
    /// Within a period or two.
    Jittery,
    /// They say when a packet arrived. A step of up to `pause` is usual, and a row may be `slack` behind.
    Bursts {
        pause: f64,
        slack: f64,
    },
}

impl Manner {
    /// That of rows which should be `period` apart. `unit` is the seconds in the column's unit.
    pub(super) fn of(stamps: &[Stamp], period: f64, unit: f64) -> Self {
        let Some((steps, clock)) = steps(stamps) else { return Self::Even };
        let allowed = |step: &Step, periods| clock.allowance(step.rows * period, periods);
        let early = steps.iter().filter(|step| -step.excess(period) > allowed(step, 0.25)).count();
        let long = steps.iter().filter(|step| step.excess(period) > JITTER * step.rows * period + clock.resolution);
        let otherwise = if early == 0 { Self::Even } else { Self::Jittery };
        let Some(usual) = median(long.map(|step| step.time).collect()).filter(|_| 4 * early > steps.len()) else {
            return otherwise;
        };
        let pause = (1.5 * usual).max(LATENCY / unit);
        // Over the whole stretch, the bursts must bring as many rows as the rate does. A longer pause may be a loss.
        let lag: f64 = steps.iter().map(|step| if step.time > pause { usual } else { step.time }).sum::<f64>()
            - clock.steps as f64 * period;
        let expected = clock.steps as f64 * period;
        let keeps_up = lag.abs() <= (4.0 * pause).min(0.3 * expected) + NOMINAL_DRIFT * expected;
        if keeps_up { Self::Bursts { pause, slack: 4.0 * pause } } else { otherwise }
    }

    /// What the rows turn out to be after a delay of `excess` that lost none of them.
    pub(super) fn after_delay(self, excess: f64, unit: f64) -> Self {
        let (pause, slack) =
            if let Self::Bursts { pause, slack } = self { (pause, slack) } else { (LATENCY / unit, 0.0) };
        Self::Bursts { pause, slack: slack.max(4.0 * pause).max(excess + pause) }
    }

    /// Whether a step is long enough to hide lost samples.
    #[inline]
    pub(super) fn doubts(self, step: Step, period: f64, clock: &Clock) -> bool {
        match self {
            Self::Even => step.excess(period) > clock.allowance(step.rows * period, 0.5),
            Self::Jittery => step.excess(period) > JITTER * step.rows * period + clock.resolution,
            Self::Bursts { pause, .. } => step.excess(period) > pause,
        }
    }

    /// How many samples were lost before `stamp`. `ahead` gives the stamps after it.
    pub(super) fn lost(
        self,
        clock: &Clock,
        stamp: Stamp,
        period: f64,
        ahead: &mut dyn FnMut() -> Option<Stamp>,
    ) -> f64 {
        let mut clock = clock.clone();
        let first = clock.advance(stamp);
        // How far each row is behind, and how many digits the times have here, which may be fewer than at the start.
        let (mut lags, mut resolution) = (vec![first.excess(period)], stamp.resolution);
        let (mut calm, mut rows) = (0, 0.0);
        while lags.len() < MAX_AHEAD
            && if let Self::Bursts { pause, .. } = self { rows * period < 3.0 * pause } else { calm < CALM }
            && let Some(stamp) = ahead()
        {
            let step = clock.advance(stamp);
            resolution = resolution.min(stamp.resolution);
            if self.doubts(step, period, &clock) {
                break;
            }
            calm = if -step.excess(period) > clock.allowance(step.rows * period, 0.25) { 0 } else { calm + 1 };
            rows += step.rows;
            lags.push(lags[lags.len() - 1] + step.excess(period));
        }
        let (lag, least) = match self {
            Self::Bursts { pause, .. } => (lags.into_iter().fold(f64::INFINITY, f64::min), pause / 2.0),
            _ => (median(lags.split_off(lags.len() - 1 - calm)).unwrap_or(0.0), 0.5 * first.rows * period),
        };
        // A last row may have dropped its trailing zeros.
        let rounding = if rows > 0.0 { resolution } else { clock.resolution };
        if lag > least && first.excess(period) > rounding { (lag / period).round() } else { 0.0 }
    }
}
