//! What an inviter tells their friend.

use crate::{
    pairing::{self, Code, Terms},
    relay::Addresses,
};

/// The lines to show while an invitation stands on these relays, or with none by sound.
pub(crate) fn directions(addresses: Option<&Addresses>, code: &Code, terms: Terms) -> Vec<String> {
    let way = addresses
        .map_or("--sound".to_owned(), |it| format!("--relay {}", shell_word(&it.to_string())));
    let typed = match terms {
        Terms::Keep | Terms::Member => format!("    tamlink join {way} {code}"),
        Terms::Once => format!("    tamlink chat {way} --join {code}"),
    };
    let mut lines = vec!["on the other machine, type:", &typed];
    if terms == Terms::Member {
        lines.push("they join under their login name, unless they add --name NAME");
    }
    if addresses.is_some_and(Addresses::has_login) {
        lines.push(
            "that line leaves out the relay's login: your friend adds one, as in https://USER:PASSWORD@HOST",
        );
    }
    if addresses.is_some_and(Addresses::is_loopback) {
        lines.extend([
            "warning: that relay's address is loopback, so a friend on another machine cannot reach it",
            "start the relay with `--listen 0.0.0.0:7500`, and invite with `--relay NAME-OF-THIS-MACHINE:7500`",
        ]);
    }
    let minutes = pairing::LIFETIME.as_secs() / 60;
    let waiting = format!("waiting; the code is good for one try, within {minutes} minutes");
    lines.into_iter().map(str::to_owned).chain([waiting]).collect()
}

/// The text, in quotes if a shell would read something into it.
fn shell_word(text: &str) -> String {
    let plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "%+,-./:=_".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', "%27")) }
}
