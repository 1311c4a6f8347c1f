//! The dates that some containers hold. Elsewhere a date is a number of seconds since 1970, in UTC.

use time::{Date, Month, UtcDateTime};

/// A date and time as a file spells it out. Months and days count from 1.
#[derive(Clone, Copy)]
pub(crate) struct CalendarTime {
    pub year: u16,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
}

impl CalendarTime {
    /// The time so many `seconds` after the start of 1970. One that no calendar holds becomes that start.
    pub(crate) fn from_seconds(seconds: i64) -> Self {
        let at = UtcDateTime::from_unix_timestamp(seconds.max(0)).unwrap_or(UtcDateTime::UNIX_EPOCH);
        Self {
            year: at.year() as u16,
            month: at.month().into(),
            day: at.day(),
            hour: at.hour(),
            minute: at.minute(),
            second: at.second(),
        }
    }

    /// The seconds since 1970; `None` if there is no such date or time.
    pub(crate) fn to_seconds(self) -> Option<i64> {
        let month = Month::try_from(self.month).ok()?;
        let date = Date::from_calendar_date(self.year.into(), month, self.day).ok()?;
        Some(date.with_hms(self.hour, self.minute, self.second).ok()?.as_utc().unix_timestamp())
    }
}
