//! Frames to samples of sound, and samples to frames.
