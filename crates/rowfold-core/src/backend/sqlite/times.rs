//! The forms in which programs write dates and times as text.

use chrono::{Datelike, NaiveDate, NaiveDateTime, TimeDelta};

/// The longest form. Each other is a start of it, and means what it would with zeros for the rest.
const LONGEST: &str = "0000-00-00 00:00:00.000000000";
pub(super) const DATE: usize = 10;
const MINUTES: usize = 16;
pub(super) const SECONDS: usize = 19;
const MILLISECONDS: usize = 23;
const MICROSECONDS: usize = 26;
const NANOSECONDS: usize = 29;

/// One form of a date and time. A value that needs more digits than the form has gets them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TimeFormat {
    separator: char,
    /// How much of [`LONGEST`] it has.
    length: usize,
    zone: String,
    offset: TimeDelta,
}

impl TimeFormat {
    /// With a space and no zone.
    pub(super) fn plain(length: usize) -> Self {
        Self {
            separator: ' ',
            length,
            zone: String::new(),
            offset: TimeDelta::zero(),
        }
    }

    /// The form of the text, and the time in UTC that it spells.
    pub(super) fn parse(text: &str) -> Option<(Self, NaiveDateTime)> {
        let fits = |(found, wanted): &(u8, u8)| match wanted {
            b'0' => found.is_ascii_digit(),
            b' ' => matches!(found, b' ' | b'T'),
            _ => found == wanted,
        };
        let length = text.bytes().zip(LONGEST.bytes()).take_while(fits).count();
        if !matches!(length, DATE | MINUTES | SECONDS) && length < SECONDS + 2 {
            return None;
        }
        let (body, zone) = text.split_at_checked(length)?;
        if length == DATE && !zone.is_empty() {
            return None;
        }
        let offset = offset_of(zone)?;

        let full = [body, &LONGEST[length..]].concat();
        let number = |start: usize, end: usize| full[start..end].parse::<u32>().ok();
        let date = NaiveDate::from_ymd_opt(
            number(0, 4)?.try_into().ok()?,
            number(5, 7)?,
            number(8, 10)?,
        )?;
        let local = date.and_hms_nano_opt(
            number(11, 13)?,
            number(14, 16)?,
            number(17, 19)?,
            number(20, 29)?,
        )?;
        let separator = full[DATE..].chars().next()?;
        Some((
            Self {
                separator,
                length,
                zone: zone.into(),
                offset,
            },
            local.checked_sub_signed(offset)?,
        ))
    }

    pub(super) fn write(&self, utc: NaiveDateTime) -> Option<String> {
        let local = utc.checked_add_signed(self.offset)?;
        if !(0..=9999).contains(&local.year()) {
            return None;
        }
        let full = format!(
            "{}{}{}",
            local.date(),
            self.separator,
            local.format("%H:%M:%S%.9f")
        );
        let length = self.lengths().find(|length| {
            full[*length..]
                .bytes()
                .all(|byte| !matches!(byte, b'1'..=b'9'))
        })?;
        Some([&full[..length], &self.zone].concat())
    }

    /// The form's own length, and those to which it grows.
    fn lengths(&self) -> impl Iterator<Item = usize> {
        let most = if self.has_nanoseconds() {
            NANOSECONDS
        } else {
            MICROSECONDS
        };
        let longer = [SECONDS, MILLISECONDS, MICROSECONDS, NANOSECONDS].into_iter();
        std::iter::once(self.length)
            .chain(longer.filter(move |length| *length > self.length && *length <= most))
    }

    pub(super) fn has_nanoseconds(&self) -> bool {
        self.length > MICROSECONDS
    }

    pub(super) fn has_zone(&self) -> bool {
        !self.zone.is_empty()
    }

    /// Whether its texts sort as their times do. A `Z` sorts after the further digits of a later time.
    pub(super) fn sorts_as_text(&self) -> bool {
        !self.zone.starts_with(char::is_alphabetic) || self.lengths().count() == 1
    }

    /// SQL that tests whether `v` is what this form would write, without its first `skipped` characters.
    pub(super) fn test_sql(&self, skipped: usize) -> String {
        let mut sql = "typeof(v) = 'text' AND CASE length(v)".to_string();
        let mut shorter = None;
        for length in self.lengths() {
            let pattern = LONGEST[skipped..length]
                .replace(' ', &self.separator.to_string())
                .replace('0', "[0-9]");
            sql += &format!(
                " WHEN {} THEN v GLOB '{pattern}{}'",
                length - skipped + self.zone.len(),
                self.zone
            );
            if let Some(shorter) = shorter {
                sql += &format!(
                    " AND substr(v, {}, {}) GLOB '*[1-9]*'",
                    shorter - skipped + 1,
                    length - shorter
                );
            }
            shorter = Some(length);
        }
        sql + " ELSE 0 END"
    }

    /// SQL for the current time, without its first `skipped` characters. SQLite's clock has milliseconds.
    pub(super) fn now_sql(&self, skipped: usize) -> String {
        let date = if skipped == 0 {
            format!("%Y-%m-%d{}", self.separator)
        } else {
            String::new()
        };
        let shift = match self.offset.num_minutes() {
            0 => String::new(),
            minutes => format!(", '{minutes} minutes'"),
        };
        let zone = &self.zone;
        match self.length.checked_sub(MILLISECONDS) {
            Some(zeros) => format!(
                "strftime('{date}%H:%M:%f{}{zone}', 'now'{shift})",
                "0".repeat(zeros)
            ),
            None => format!("replace(strftime('{date}%H:%M:%f{zone}', 'now'{shift}), '.000', '')"),
        }
    }
}

/// The offset of `Z`, `UTC`, `+01`, `+0100`, `+01:00` or `+0100 CET`, perhaps after a space.
fn offset_of(zone: &str) -> Option<TimeDelta> {
    let zone = zone.strip_prefix(' ').unwrap_or(zone);
    if matches!(zone, "" | "Z" | "z" | "UTC") {
        return Some(TimeDelta::zero());
    }
    let (offset, name) = zone.split_once(' ').unwrap_or((zone, ""));
    let digits = offset.strip_prefix(['+', '-'])?.replacen(':', "", 1);
    let is_number =
        matches!(digits.len(), 2 | 4) && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_number || !name.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return None;
    }
    let hours: i64 = digits[..2].parse().ok()?;
    let minutes: i64 = digits[2..].parse().unwrap_or(0);
    let size = TimeDelta::minutes(hours * 60 + minutes);
    (hours < 24 && minutes < 60).then(|| if offset.starts_with('-') { -size } else { size })
}

#[cfg(test)]
mod tests {
    use super::TimeFormat;

    #[test]
    fn a_form_writes_again_what_it_was_read_from() {
        let texts = [
            "2021-03-04",
            "2021-03-04T05:06",
            "2021-03-04 05:06:07.000 +00:00",
            "2021-03-04T00:06:07.1234567-0330",
            "2021-03-04 05:06:07.5 +0100 CET",
        ];
        for text in texts {
            let (format, utc) = TimeFormat::parse(text).expect(text);
            assert_eq!(format.write(utc).as_deref(), Some(text));
        }
        for text in [
            "2021-02-30",
            "2021-03-04T05",
            "2021-03-04 05:06:07.",
            "2021-03-04 05:06:07'",
            "2021-03-0é",
        ] {
            assert_eq!(TimeFormat::parse(text), None, "{text}");
        }
    }
}
