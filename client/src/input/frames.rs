//! One file's frames.

use serde::Deserialize;
use serde_json::Value;
use tamlink_core::wire::Frame;

use super::{
    batches::Outlet,
    objects::{self, Objects},
    source::{self, open},
};
use crate::{console, failure::Failure, place::Place};

pub(super) fn read(file: &Place, outlet: &mut Outlet<Frame>) -> Result<(), Failure> {
    let mut source = open(file, "frames")?.into_utf8()?;
    let (name, prefix) = match file {
        Place::Standard => ("the input".to_owned(), String::new()),
        Place::File(_) => (source.name.clone(), format!("{}: ", source.name)),
    };
    let (mut objects, mut count) = (Objects::default(), 0);
    let mut buffer = vec![0; source::BUFFER];
    loop {
        let read = source.fill(&mut buffer)?;
        for found in if read == 0 { objects.finish() } else { objects.feed(&buffer[..read]) } {
            count += 1;
            let frame = found.json.map_err(str::to_owned).and_then(|json| frame(&json));
            let refuse = |cause| {
                let remedy = "give frames as `tamlink encode` writes them";
                Failure::Input(format!("{prefix}line {}: {cause}; {remedy}", found.line))
            };
            outlet.send(frame.map_err(refuse), true);
        }
        if !outlet.flush() || read == 0 {
            break;
        }
    }
    if count == 0 {
        console::note(&format!("{name} holds no frames"));
    }
    Ok(())
}

fn frame(json: &[u8]) -> Result<Frame, String> {
    serde_json::from_slice(json).or_else(|_| reworked(json))
}

/// Reads a frame that a tool has put in a string, or whose numbers it has made decimals or text.
fn reworked(json: &[u8]) -> Result<Frame, String> {
    let cause = |error: serde_json::Error| {
        // The position that serde appends is within the object, not the file.
        let cause = error.to_string();
        cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause).to_owned()
    };
    let mut value: Value = serde_json::from_slice(json).map_err(cause)?;
    if let Value::String(quoted) = &value {
        value = serde_json::from_str(quoted).unwrap_or_default();
    }
    let fields = value.as_object_mut().ok_or(objects::NOT_AN_OBJECT)?;
    for name in ["v", "len"] {
        let Some(field) = fields.get_mut(name) else { continue };
        let number = field.as_f64().or_else(|| field.as_str()?.parse().ok());
        let whole = number.filter(|number| *number == *number as u64 as f64);
        *field = (whole.ok_or(format!("`{name}` is not a whole number"))? as u64).into();
    }
    Frame::deserialize(value).map_err(cause)
}
