//! The dates that some containers hold, as seconds since 1970 in UTC.

use time::{Date, Month, UtcDateTime};

/// `None` unless year, month, day, hour, minute and second make a real date.
pub(crate) fn from_parts([year, month, day, hour, minute, second]: [u16; 6]) -> Option<i64> {
    let byte = |value: u16| u8::try_from(value).ok();
    let date = Date::from_calendar_date(year.into(), Month::try_from(byte(month)?).ok()?, byte(day)?).ok()?;
    Some(date.with_hms(byte(hour)?, byte(minute)?, byte(second)?).ok()?.as_utc().unix_timestamp())
}

/// Year, month, day, hour, minute and second.
pub(crate) fn to_parts(seconds: i64) -> [u16; 6] {
    let at = UtcDateTime::from_unix_timestamp(seconds.max(0)).unwrap_or(UtcDateTime::UNIX_EPOCH);
    [
        at.year() as u16,
        u8::from(at.month()).into(),
        at.day().into(),
        at.hour().into(),
        at.minute().into(),
        at.second().into(),
    ]
}

/// The first six numbers in `text`.
pub(crate) fn numbers(text: &str) -> Option<[u16; 6]> {
    let all = text.split(|c: char| !c.is_ascii_digit()).filter_map(|digits| digits.parse().ok());
    all.take(6).collect::<Vec<u16>>().try_into().ok()
}
