//! The choice of one series among a file's channels and quantities.

use crate::input::record::request::{Keys, Label};
use crate::input::record::samples::Quantity;
use crate::input::record::trace::Trace;
use crate::input::{listed, quoted};

/// One sensor's series: at most one of each quantity.
struct Channel {
    number: usize,
    traces: Vec<Trace>,
}

impl Channel {
    fn name(&self) -> &str {
        &self.traces[0].name
    }

    fn describe(&self) -> String {
        match self.name() {
            "" => self.number.to_string(),
            name => format!("{} ({})", self.number, quoted(name)),
        }
    }

    fn has_room_for(&self, trace: &Trace) -> bool {
        let differs = |own: &Trace| own.quantity.is_some() && own.quantity != trace.quantity;
        (self.traces[0].number, self.name()) == (trace.number, &trace.name)
            && trace.quantity.is_some()
            && self.traces.iter().all(differs)
    }
}

/// The series that the keys ask for, and a phrase that says which it is.
pub fn choose(traces: Vec<Trace>, keys: &Keys) -> Result<(Trace, String), String> {
    let mut channels = gather(traces);
    let mut channel = channels.swap_remove(find(&channels, keys.channel.as_ref())?);
    let wanted = keys.quantity.unwrap_or(Quantity::Acceleration);
    let place = match &channel.traces[..] {
        [only] if keys.quantity.is_none() || only.quantity.is_none() => 0,
        traces => traces.iter().position(|t| t.quantity == Some(wanted)).ok_or_else(|| {
            let held = traces.iter().filter_map(|trace| Some(trace.quantity?.name().to_owned()));
            format!("the header gives no {}: `quantity` can be {}", wanted.name(), listed(held))
        })?,
    };
    let mut phrase = String::new();
    if !channels.is_empty() || !channel.name().is_empty() {
        phrase += &format!(", channel {}", channel.describe());
    }
    let trace = channel.traces.swap_remove(place);
    phrase.extend(trace.quantity.map(|quantity| format!(", {}", quantity.name())));
    Ok((trace, phrase))
}

/// Channels keep their headers' numbers if those tell them apart, and are otherwise counted.
fn gather(traces: Vec<Trace>) -> Vec<Channel> {
    let mut channels: Vec<Channel> = Vec::new();
    for mut trace in traces {
        // A velocity or a displacement without a header of its own continues a channel.
        if let Some(last) = channels.last().filter(|_| trace.continues) {
            (trace.number, trace.name) = (last.traces[0].number, last.name().to_owned());
        }
        match channels.iter_mut().rfind(|channel| channel.has_room_for(&trace)) {
            Some(channel) => channel.traces.push(trace),
            None => channels.push(Channel { number: channels.len() + 1, traces: vec![trace] }),
        }
    }
    let mut numbers: Vec<usize> = channels.iter().filter_map(|c| c.traces[0].number).collect();
    numbers.sort_unstable();
    numbers.dedup();
    if numbers.len() == channels.len() {
        for channel in &mut channels {
            channel.number = channel.traces[0].number.unwrap_or(channel.number);
        }
    }
    channels
}

fn find(channels: &[Channel], label: Option<&Label>) -> Result<usize, String> {
    let list = |places: &[usize]| listed(places.iter().map(|&at| channels[at].describe()));
    let all: Vec<usize> = (0..channels.len()).collect();
    let matching = |test: &dyn Fn(&Channel) -> bool| -> Vec<usize> {
        all.iter().copied().filter(|&at| test(&channels[at])).collect()
    };
    let (found, shown) = match label {
        None if channels.len() == 1 => return Ok(0),
        None => {
            return Err(format!(
                "there are {} channels; choose a `channel`: {}",
                all.len(),
                list(&all)
            ));
        }
        Some(&Label::Number(number)) => (matching(&|c| c.number == number), number.to_string()),
        Some(Label::Name(name)) => {
            let wanted = parts(name);
            let mut found = matching(&|c| parts(c.name()).concat() == wanted.concat());
            if found.is_empty() && !wanted.is_empty() {
                found = matching(&|c| parts(c.name()).windows(wanted.len()).any(|w| w == wanted));
            }
            (found, quoted(name))
        }
    };
    match found[..] {
        [only] => Ok(only),
        [] => Err(format!("there is no `channel` {shown}; the file has {}", list(&all))),
        _ => Err(format!("`channel` {shown} is ambiguous, so give a number: {}", list(&found))),
    }
}

fn parts(name: &str) -> Vec<String> {
    let parts = name.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty());
    parts.map(str::to_lowercase).collect()
}
