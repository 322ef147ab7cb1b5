//! What a typed line asks for.

use tamlink_core::{Message, MessageError, wire::Channel};

use crate::{cli, conversation::MembersOrder, link::Medium};

const NOISE: &str = "\
/noise            show the room's channel
/noise flip 30%   set it, for everyone;
                  also erase, burst and drop
/noise off        make it clean
";
const HELP: &str = "\
/copies N         give up after N copies
/retry            send failed messages again
/bell on, off     ring for a new message
/help, /quit      show this, leave
//text            send /text";

/// The commands of one kind of room alone.
const NICK: &str = "/nick NAME        change your name";
const MEMBERS: &str = "\
/members          show who is in the room
/invite           get a code for a friend
/remove NAME      shut a member out";

pub(super) const FIXED_NAME: &str = "in a members' room your name is proven, and cannot change";

#[derive(Debug, PartialEq)]
pub(super) enum Command {
    Say(String),
    /// Shows the room's channel, after replacing it if one is given.
    Noise(Option<Channel>),
    Copies(u16),
    Retry,
    Nick(String),
    Members(MembersOrder),
    /// `None` turns it on if it is off, and off if it is on.
    Bell(Option<bool>),
    Help,
    Quit,
}

impl Command {
    /// The error gives the cause and the remedy.
    pub(super) fn parse(line: &str) -> Result<Self, String> {
        // Several lines are a pasted text, whatever they start with.
        let command = line.strip_prefix('/').filter(|_| !line.trim_end().contains('\n'));
        let command = match command {
            Some(rest) if !rest.starts_with('/') => rest,
            _ if line.len() > Message::MAX_TEXT => {
                return Err(MessageError::TextTooLong.to_string());
            }
            escaped => return Ok(Self::Say(escaped.unwrap_or(line).to_owned())),
        };
        if let Some((word, name)) = command.trim_end().split_once(char::is_whitespace)
            && word.eq_ignore_ascii_case("nick")
        {
            let name = name.trim_start();
            Message::new(name, 0, "").map_err(|error| error.to_string())?;
            return Ok(Self::Nick(name.to_owned()));
        }
        if let Some((word, name)) = command.trim_end().split_once(char::is_whitespace)
            && word.eq_ignore_ascii_case("remove")
        {
            return Ok(Self::Members(MembersOrder::Remove(name.trim_start().to_owned())));
        }
        let command = command.to_lowercase();
        let words: Vec<&str> = command
            .split(|c: char| c.is_whitespace() || "=,".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        match words[..] {
            ["noise"] => Ok(Self::Noise(None)),
            ["noise", "off" | "clean" | "none"] => Ok(Self::Noise(Some(Channel::default()))),
            ["noise", rate] if rate.starts_with(|c: char| !c.is_alphabetic()) => {
                noise(&["flip", rate])
            }
            ["noise", ref settings @ ..] => noise(settings),
            ["copies", number] => cli::copies(number)
                .map(Self::Copies)
                .map_err(|cause| format!("{cause}, as in /copies 16")),
            ["copies", ..] => Err("/copies takes one number, as in /copies 16".to_owned()),
            ["retry"] => Ok(Self::Retry),
            ["nick", ..] => Err("/nick takes a name, as in /nick ada".to_owned()),
            ["members"] => Ok(Self::Members(MembersOrder::List)),
            ["invite"] => Ok(Self::Members(MembersOrder::Invite)),
            ["remove", ..] => Err("/remove takes a member's name, as in /remove eve".to_owned()),
            ["bell"] => Ok(Self::Bell(None)),
            ["bell", state @ ("on" | "off")] => Ok(Self::Bell(Some(state == "on"))),
            ["bell", ..] => Err("/bell takes on or off".to_owned()),
            ["help" | "?"] => Ok(Self::Help),
            ["quit" | "exit" | "q"] => Ok(Self::Quit),
            ["invite", ..] => Err("/invite takes no name: it gives a code, and your friend \
                                   chooses a name with `tamlink join --name`"
                .to_owned()),
            ["retry", ..] => Err(bare("retry", "sends all failed messages again")),
            ["members", ..] => Err(bare("members", "shows who is in the room")),
            [word @ ("help" | "?"), ..] => Err(bare(word, "lists all the commands")),
            [word @ ("quit" | "exit" | "q"), ..] => Err(bare(word, "leaves")),
            _ => Err("no such command; /help lists them, and // sends a line that starts with /"
                .to_owned()),
        }
    }
}

pub(super) fn help(has_members: bool, medium: Medium) -> String {
    let noise = if medium == Medium::Relay { NOISE } else { "" };
    let kind = if has_members { MEMBERS } else { NICK };
    noise.to_owned() + &HELP.replace("/bell", &format!("{kind}\n/bell"))
}

/// The words that may end `start`, if that is the start of a command.
pub(super) fn next_words(start: &str, has_members: bool) -> Option<&'static [&'static str]> {
    let command =
        start.strip_prefix('/').filter(|rest| !rest.starts_with('/') && !rest.contains('\n'))?;
    Some(match command.to_lowercase().split_once(' ') {
        None if has_members => &[
            "/bell", "/copies", "/help", "/invite", "/members", "/noise", "/quit", "/remove",
            "/retry",
        ],
        Some(("remove", _)) => return None, // a name follows
        None => &["/bell", "/copies", "/help", "/nick", "/noise", "/quit", "/retry"],
        Some(("noise", _)) => &["flip", "erase", "burst", "drop", "off"],
        Some(("bell", _)) => &["off", "on"],
        Some(_) => &[],
    })
}

pub(super) fn retrying(count: usize) -> String {
    match count {
        0 => "no message has failed".to_owned(),
        1 => "sending 1 message again".to_owned(),
        _ => format!("sending {count} messages again"),
    }
}

pub(super) fn renamed(name: &str) -> String {
    format!("you now write as {name}")
}

pub(super) fn bell_set(on: bool) -> String {
    format!("the bell is {}", if on { "on" } else { "off" })
}

fn bare(word: &str, does: &str) -> String {
    format!("/{word} takes nothing more; on its own it {does}")
}

fn noise(settings: &[&str]) -> Result<Command, String> {
    let usage = || "/noise takes kinds and rates, as in /noise flip 20% erase 60%".to_owned();
    let mut channel = Channel::default();
    for setting in settings.chunks(2) {
        let rate = match setting[0].trim_start_matches('-') {
            "flip" => &mut channel.flip,
            "erase" => &mut channel.erase,
            "burst" => &mut channel.burst,
            "drop" => &mut channel.drop,
            _ => return Err(usage()),
        };
        *rate = setting
            .get(1)
            .ok_or_else(usage)?
            .parse()
            .map_err(|error| format!("{error}; {}", usage()))?;
    }
    Ok(Command::Noise(Some(channel)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_understood_as_people_type_it() {
        for (line, channel) in [
            ("/noise flip 30%", "flip 30%"),
            ("/noise 0.3", "flip 30%"),
            ("/NOISE --flip=0.2, erase 60%", "flip 20%, erase 60%"),
            ("/noise off", "clean"),
        ] {
            let Ok(Command::Noise(Some(parsed))) = Command::parse(line) else { panic!("{line}") };
            assert_eq!(parsed.to_string(), channel);
        }
    }

    #[test]
    fn a_mistyped_command_is_never_sent() {
        for line in [
            "/noise flip",
            "/noise flip 30",
            "/noise hiss 1",
            "/copies 0",
            "/qiut",
            "/",
            "/nick ",
            "/bell loud",
        ] {
            assert!(Command::parse(line).is_err(), "{line}");
        }
    }

    #[test]
    fn every_command_with_wrong_arguments_says_how_it_is_used() {
        let known = [true, false].map(|has_members| next_words("/", has_members).unwrap()).concat();
        for command in known.into_iter().chain(["/exit", "/q", "/?"]) {
            let rests = if ["/nick", "/remove"].contains(&command) {
                &["", "=dee"][..]
            } else {
                &[" dee", " 300", "\tdee and eve", "\u{a0}dee"]
            };
            for line in rests.iter().map(|rest| format!("{command}{rest}")) {
                let error = Command::parse(&line).unwrap_err();
                assert!(error.contains(command) && !error.contains("no such"), "{line}: {error}");
            }
        }
    }

    #[test]
    fn text_may_start_with_a_slash() {
        assert_eq!(Command::parse("//quit"), Ok(Command::Say("/quit".into())));
        assert_eq!(Command::parse("/* a\nb */"), Ok(Command::Say("/* a\nb */".into())));
    }
}
