//! Dates and clock times as text, read to the nanosecond.

use super::ticks::{Fault, NANOS, scaled};

const DAY: i128 = 86_400 * NANOS;

/// A date, a clock time or both, as written.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    /// The three numbers of the date, in their order.
    date: Option<[i32; 3]>,
    /// The date has the form `4.5.2004`, or is in WFDB's brackets, so its day comes first unless its year does.
    is_day_first: bool,
    /// Nanoseconds from midnight, in UTC if there is an offset.
    pub(super) clock: Option<i128>,
    /// How many digits the seconds have after their point.
    pub(super) digits: i32,
    /// No part of the clock is out of its range.
    is_proper: bool,
}

impl Moment {
    /// Reads `1:02.5`, `[10:44:18.529 04/05/2004]`, `2024-05-04`, `2024-05-04T10:44:18.529+02:00` or `20240504T104418Z`.
    pub(super) fn parse(field: &[u8]) -> Option<Self> {
        Self::parse_beside(field, false)
    }

    /// `has_date` says that another column gives the date.
    fn parse_beside(field: &[u8], has_date: bool) -> Option<Self> {
        let text = str::from_utf8(field).ok()?;
        let extended = extended(text);
        let bare = extended.as_deref().unwrap_or(text).trim_matches(['[', ']', '\'']);
        let bare = ["UTC", "GMT"].iter().find_map(|zone| bare.strip_suffix(zone)).unwrap_or(bare);
        let (mut date, mut is_day_first, mut clock, mut offset, mut afternoon) = (None, false, None, 0, None);
        for word in bare.split([' ', 'T', 't']).filter(|word| !word.is_empty()) {
            let is_zone = |&at: &usize| word[..at].contains(':') || (at == 0 && clock.is_some());
            let (word, zone) = word.split_at(word.find(['+', '-', 'Z', 'z']).filter(is_zone).unwrap_or(word.len()));
            if zone.len() > 1 {
                let digits = zone[1..].replace(':', "");
                let (hours, minutes) = digits.split_at_checked(2).filter(|(_, minutes)| minutes.len() <= 2)?;
                let minutes = if minutes.is_empty() { 0 } else { part(minutes, 60).filter(|&it| it < 3600 * NANOS)? };
                let east = Some(part(hours, 3600)? + minutes).filter(|&east| east < DAY)?;
                offset = if zone.starts_with('+') { east } else { -east };
            }
            if word.contains(':') {
                clock = Some(word);
            } else if word.eq_ignore_ascii_case("am") || word.eq_ignore_ascii_case("pm") {
                afternoon = Some(word.eq_ignore_ascii_case("pm"));
            } else if !word.is_empty() {
                let mut parts = word.split(['-', '/', '.']).map(|part| part.parse().ok());
                date = Some([parts.next()??, parts.next()??, parts.next()??]).filter(|_| parts.next().is_none());
                date?;
                is_day_first = word.contains('.') || text.contains('[');
            }
        }
        let mut moment = Self { date, is_day_first, clock: None, digits: 0, is_proper: true };
        let Some(clock) = clock else { return date.map(|_| moment) };
        // Alone, `10:44` is minutes and seconds.
        let is_time_of_day = has_date || date.is_some() || afternoon.is_some();
        let units: &[i128] = match clock.matches(':').count() {
            1 if is_time_of_day => &[3600, 60],
            1 => &[60, 1],
            2 => &[3600, 60, 1],
            _ => return None,
        };
        let mut nanos = 0;
        for (index, (text, &unit)) in clock.split(':').zip(units).enumerate() {
            let value = part(text, unit)?;
            // A leap second is the 60th.
            moment.is_proper &= index == 0 || value < (60 + i128::from(unit == 1)) * unit * NANOS;
            nanos += value;
        }
        moment.is_proper &= !is_time_of_day || nanos <= DAY + NANOS;
        moment.digits = clock.rfind(['.', ',']).map_or(0, |point| (clock.len() - point - 1) as i32);
        let nanos = afternoon.map_or(nanos, |afternoon| nanos % (DAY / 2) + i128::from(afternoon) * (DAY / 2));
        Some(Self { clock: Some(nanos - offset), ..moment })
    }

    pub(super) fn has_date(&self) -> bool {
        self.date.is_some()
    }

    /// Whether it is surely meant as a moment, which a mistyped number such as `1.2.3` is not.
    pub(super) fn is_likely(&self) -> bool {
        self.clock.is_some() || self.date.is_some_and(|[first, _, third]| first.max(third) >= 1000)
    }

    /// The days from 1970 to its date, if that has its year first.
    pub(super) fn plain_days(&self) -> Option<i32> {
        self.date.and_then(|[year, month, day]| days(year, month, day))
    }
}

/// The usual form of `20240504T104418Z`.
fn extended(text: &str) -> Option<String> {
    let (date, time) = text.split_once('T').filter(|(date, time)| date.len() == 8 && time.len() >= 6)?;
    let is_basic = date.bytes().chain(time.bytes().take(6)).all(|byte| byte.is_ascii_digit());
    is_basic
        .then(|| format!("{}-{}-{}T{}:{}:{}", &date[..4], &date[4..6], &date[6..], &time[..2], &time[2..4], &time[4..]))
}

/// The nanoseconds in a number of hours, minutes or seconds.
fn part(text: &str, seconds: i128) -> Option<i128> {
    if !text.bytes().all(|byte| byte.is_ascii_digit() || b".,".contains(&byte)) {
        return None;
    }
    scaled(text.as_bytes(), seconds * NANOS)
}

/// The days from 1970 to a date, if there is such a date.
fn days(year: i32, month: i32, day: i32) -> Option<i32> {
    // A year that starts in March ends with its leap day.
    let first = |month: i32| {
        let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
        365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 - 719_468
    };
    let is_month = (1000..10_000).contains(&year) && (1..=12).contains(&month);
    (is_month && (1..=first(month + 1) - first(month)).contains(&day)).then(|| first(month) + day - 1)
}

/// Places the moments of one column, each in the light of those before it.
#[derive(Clone, Debug, Default)]
pub(super) struct Calendar {
    /// The column says when each row was, so a clock that falls by over 12 hours has passed midnight.
    pub(super) follows_midnight: bool,
    /// Some earlier field was a plain number.
    pub(super) has_had_number: bool,
    /// What an earlier date such as `13/01/2024` has proved.
    is_day_first: Option<bool>,
    /// The last clock time that had no date, and the midnight before it.
    last: Option<(i128, i128)>,
}

impl Calendar {
    pub(super) fn new(follows_midnight: bool) -> Self {
        Self { follows_midnight, ..Self::default() }
    }

    /// Nanoseconds from 1970 in UTC, or with no date from the first midnight. `date` is a column of dates beside it.
    pub(super) fn nanos(&mut self, field: &[u8], date: Option<&[u8]>) -> Result<i128, Fault> {
        let moment =
            Moment::parse_beside(field, date.is_some()).filter(|moment| moment.is_proper).ok_or(Fault::Unreadable)?;
        let clock = moment.clock.unwrap_or(0);
        let dated = match date {
            Some(date) if !moment.has_date() => Moment::parse(date).filter(Moment::has_date).ok_or(Fault::NoDate)?,
            _ => moment,
        };
        if let Some(date) = dated.date {
            return Ok(i128::from(self.days(date, dated.is_day_first)?) * DAY + clock);
        }
        let (before, mut midnight) = self.last.unwrap_or((clock, 0));
        if self.follows_midnight && before < DAY && clock < before - DAY / 2 {
            midnight += DAY;
        }
        self.last = Some((clock, midnight));
        Ok(midnight + clock)
    }

    fn days(&mut self, [first, second, third]: [i32; 3], is_day_first: bool) -> Result<i32, Fault> {
        if first >= 1000 {
            return days(first, second, third).ok_or(Fault::Unreadable);
        } else if third < 1000 {
            return Err(Fault::DateOrder);
        }
        let (day_first, month_first) = (days(third, second, first), days(third, first, second));
        if is_day_first {
            return day_first.ok_or(Fault::Unreadable);
        }
        if day_first.is_some() != month_first.is_some() {
            self.is_day_first.get_or_insert(day_first.is_some());
        }
        match self.is_day_first {
            Some(true) => day_first.ok_or(Fault::Unreadable),
            Some(false) => month_first.ok_or(Fault::Unreadable),
            None if day_first == month_first => day_first.ok_or(Fault::Unreadable),
            None => Err(Fault::DateOrder),
        }
    }
}
