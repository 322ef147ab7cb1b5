//! Sound files, loudspeakers and microphones for tamlink.
