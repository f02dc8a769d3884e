//! What the free text above the numbers says of their unit and quantity.

use super::block::Fields;
use super::request::{Keys, Label, Request};
use super::samples::{Quantity, Record};
use super::trace::words;
use crate::Result;

/// Fills in what no column's heading has said. Skipped lines count too.
pub(super) fn describe(request: Request<'_>, record: &mut Record) -> Result<()> {
    // Of several columns, there is no telling which the text describes.
    if record.unit.is_some()
        || record.motion.is_some()
        || matches!(request.keys.column, Some(Label::Name(_) | Label::Number(3..)))
    {
        return Ok(());
    }
    let head = Request { keys: &Keys::default(), ..request }.head()?;
    let is_text = |text: &str| Fields::Commas.numbers(text).is_none_or(|row| row.len() < 3);
    let (mut units, mut quantities) = (Vec::new(), Vec::new());
    for text in head.iter().map(|line| &line.text).take_while(|text| is_text(text)) {
        let words = words(text.trim_start_matches(['#', '%', '/']));
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let unit = match words[..] {
            ["unit" | "units", unit] | [.., "units", "of", unit] => Some(unit),
            _ => None,
        };
        units.extend(unit.filter(|unit| Quantity::of_unit(unit).is_some()).map(str::to_owned));
        quantities.extend(match words[..] {
            ["data_type" | "datatype" | "type" | "quantity", name]
            | ["data", "type", name]
            | [name, "time", "history" | "series", ..] => Quantity::named(name),
            // A column that is named an acceleration overrules the rest.
            [.., name] if words.len() <= 2 && !text.contains(':') => {
                Quantity::named(name).filter(|&named| named == Quantity::Acceleration)
            }
            _ => None,
        });
    }
    if let [unit] = &units[..] {
        quantities.extend(Quantity::of_unit(unit));
        record.unit = Some(unit.clone());
    }
    if !quantities.contains(&Quantity::Acceleration) {
        record.motion = quantities.first().and_then(|quantity| quantity.as_motion());
    }
    Ok(())
}
